"""The figures that every family has, and that results report: τ and both λ."""

from collections.abc import Mapping

import numpy as np

from bayescop.families.base import BaseCopula

QUANTITIES = ("tau", "lambda_upper", "lambda_lower")

Draws = Mapping[str, np.ndarray]
"""Arrays by name, whose first two axes are chains and draws."""


def quantities_of(copulas: BaseCopula, shape: tuple[int, ...]) -> Draws:
    """Return τ and both λ of a batch of copulas, with the pairs on a new last axis."""
    pairs = list(zip(*np.triu_indices(copulas.dim, 1), strict=True))
    return {
        name: np.stack([np.broadcast_to(getattr(copulas, name)(*p), shape) for p in pairs], -1)
        for name in QUANTITIES
    }
