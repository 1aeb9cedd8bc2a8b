"""Posteriors as plain records, and the engines, corrections and criteria that make them."""
