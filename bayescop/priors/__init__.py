"""Priors, an expert's views, and draws from them."""
