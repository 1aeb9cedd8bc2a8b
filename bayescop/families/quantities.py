"""The figures that every family has, and that results report: τ and both λ."""

from collections.abc import Mapping
from math import prod

import numpy as np

from bayescop.families.base import BaseCopula
from bayescop.numerics.repeats import runs_of

QUANTITIES = ("tau", "lambda_upper", "lambda_lower")

Draws = Mapping[str, np.ndarray]
"""Arrays by name, whose first two axes are chains and draws."""


def quantities_of(copulas: BaseCopula, shape: tuple[int, ...]) -> Draws:
    """Return τ and both λ of a batch of copulas, with the pairs on a new last axis."""
    if copulas.declared and copulas.batch_shape == shape and prod(shape) > 1:
        values = [
            np.broadcast_to(copulas.parameters[p.name], shape + p.shape).reshape(prod(shape), -1)
            for p in copulas.declared
        ]
        starts, lengths = runs_of(np.hstack(values))
        if len(starts) < prod(shape):
            distinct = copulas.select(shape, np.unravel_index(starts, shape))
            return {
                name: np.repeat(x, lengths, axis=0).reshape(*shape, -1)
                for name, x in _of_each(distinct, starts.shape).items()
            }
    return _of_each(copulas, shape)


def _of_each(copulas: BaseCopula, shape: tuple[int, ...]) -> Draws:
    pairs = list(zip(*np.triu_indices(copulas.dim, 1), strict=True))
    return {
        name: np.stack([np.broadcast_to(getattr(copulas, name)(*p), shape) for p in pairs], -1)
        for name in QUANTITIES
    }
