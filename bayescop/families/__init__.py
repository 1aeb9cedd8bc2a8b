"""Copulas as mathematics: each formula serves NumPy and PyTensor alike."""
