"""Copulas of elliptical distributions."""
