"""Archimedean copulas: one generator, and exchangeable in any dimension."""
