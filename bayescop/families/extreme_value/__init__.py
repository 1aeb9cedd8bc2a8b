"""Extreme-value copulas of a pair."""
