"""What users are given: tables, the verdict and the closing text. Workflow and API share them."""
