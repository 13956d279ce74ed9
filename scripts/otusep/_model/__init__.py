"""What is asked of a prepared table: the outcome, factors, covariates, units and contrasts."""
