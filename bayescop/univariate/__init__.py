"""Priors and the distributions that they are made of, usable without PyMC."""
