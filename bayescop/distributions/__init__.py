"""The PyMC side: copulas, correlation matrices and priors as PyMC distributions."""
