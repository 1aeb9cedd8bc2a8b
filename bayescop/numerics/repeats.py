"""Runs of equal draws, on which a function need be evaluated only once."""

import numpy as np


def runs_of(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return where each run of equal entries along the first axis starts, and its length."""
    rows = draws.reshape(len(draws), -1)
    starts = np.flatnonzero(np.append(True, (rows[1:] != rows[:-1]).any(axis=1)))
    return starts, np.diff(starts, append=len(draws))
