"""Checked observations: their ranks, ties, censoring and covariates, and their empirical copula."""
