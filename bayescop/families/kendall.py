"""The distribution of C(U): by quadrature for a pair, and by a fixed simulation for more."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from bayescop.families.derived import require_numbers, square_rule
from bayescop.numerics import xp
from bayescop.numerics.dominance import count_below
from bayescop.numerics.quadrature import tanh_sinh
from bayescop.numerics.unit import Unit

Copula: TypeAlias = Any
"""A ``BaseCopula``. That class is built on this file, which therefore cannot import it."""

_BISECTIONS = 9
_NEWTON_STEPS = 3
_DRAWS = 2**17
_COUNTED_DRAWS = 2**14


def mean_cdf_below(copula: Copula, z: np.ndarray) -> np.ndarray:
    """Return E[C(U) | U ≤ z]. For a pair, by parts, it is C/2 - ∫∫ ∂C/∂u ∂C/∂v / C."""
    require_numbers(copula, "J", Unit(value=z))
    if _is_simulated(copula):
        return _by_simulation(
            copula, z, lambda top, levels, z: levels @ (top <= z) / np.sum(top <= z)
        )
    nodes, weights = square_rule(33)
    u = np.clip(xp.expand(z, 2) * nodes.value, 1e-300, 1 - 1e-16)
    by_first, by_second = (copula.expanded().conditional_cdf(u, given) for given in (0, 1))
    mass = copula.cdf(np.stack([z, z], axis=-1))
    return mass / 2 - z**2 * ((by_first * by_second) @ weights) / mass


def kendall_function(copula: Copula, z: np.ndarray) -> np.ndarray:
    """Return P(C(U) ≤ z). For a pair it is z + ∫ P(V ≤ v | u) du, along the curve C(u, v) = z."""
    require_numbers(copula, "K", Unit(value=z))
    if _is_simulated(copula):
        return _by_simulation(copula, z, lambda top, levels, z: np.mean(levels <= z))
    (nodes, weights), level, pair = tanh_sinh(61), xp.expand(z), copula.expanded()
    u, depth = level**nodes.value, 0.5
    # The curve's v is z to a power between 0 and 1.
    for step in 0.5 ** np.arange(2, 2 + _BISECTIONS):
        depth = depth + np.where(pair.cdf(xp.stack([u, level**depth])) > level, step, -step)
    for _ in range(_NEWTON_STEPS):
        points = xp.stack([u, level**depth])
        slope = pair.conditional_cdf(points, given=1) * points[..., 1] * np.log(level)
        move = np.clip(np.nan_to_num((level - pair.cdf(points)) / slope), -step, step)
        depth = np.clip(depth + move, 0, 1)
    return z - np.log(z) * ((u * pair.conditional_cdf(xp.stack([u, level**depth]))) @ weights)


def _is_simulated(copula: Copula) -> bool:
    """Beyond a pair there is no formula, and a pair deep in a vine has only slow integrals."""
    return copula.dim > 2 or copula.unrotated.is_slow_to_draw


def _by_simulation(
    copula: Copula,
    z: np.ndarray,
    measure: Callable[[np.ndarray, np.ndarray, float], xp.Array],
) -> np.ndarray:
    shape = np.broadcast_shapes(copula.batch_shape, z.shape)
    result = np.empty(shape)
    for index, level in np.ndenumerate(np.broadcast_to(z, shape)):
        result[index] = measure(*_simulated(copula.select(shape, index)), level)
    return result


@lru_cache(maxsize=1)
def _simulated(copula: Copula) -> tuple[np.ndarray, np.ndarray]:
    """Return the largest value of each draw, and C there: by counting, if the cdf is slow."""
    if copula.unrotated.has_quick_cdf:
        u = copula.rvs(_DRAWS, seed=0)
        return u.max(axis=1), copula.cdf(u)
    u = copula.rvs(_COUNTED_DRAWS, seed=0)
    u = (u.argsort(axis=0).argsort(axis=0) + 0.5) / len(u)
    return u.max(axis=1), count_below(u, u, strictly=True) / (len(u) - 1)
