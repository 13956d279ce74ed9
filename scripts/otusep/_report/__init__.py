"""The report page. Its templates are in resources/report."""
