"""Numerical routes to whatever a family has no closed form for."""

from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np
from scipy.optimize.elementwise import find_root

from bayescop.errors import InputError
from bayescop.numerics import xp
from bayescop.numerics.quadrature import tanh_sinh, tanh_sinh_square
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array

if TYPE_CHECKING:
    from bayescop.families.base import BaseCopula

_MOST_UPPER_TAILS = 16
_CANCELS_BELOW = 1e-5
_WIDEST_LOGIT = 1500.0


def require_numbers(copula: "BaseCopula", task: str, *points: Unit) -> None:
    """Refuse tensors for a task that has no formula to build a graph from."""
    if copula.is_symbolic or xp.is_tensor(*(u.value for u in points)):
        raise InputError(f"{task} of {copula} is computed numerically: give numbers, not tensors.")


def invert_conditional(copula: "BaseCopula", u: Unit, probability: Unit) -> Unit:
    """Solve P(V ≤ v | U = u) = probability for v, on the logit scale to keep both tails."""
    require_numbers(copula, "The conditional quantile", u, probability)
    shape = np.broadcast_shapes(copula.batch_shape, np.shape(u.log), np.shape(probability.log))
    flat = copula.select(shape, np.ones(shape, dtype=bool))
    given, target = (np.broadcast_to(x.logit, shape).ravel() for x in (u, probability))

    def shortfall(logit: np.ndarray, rows: np.ndarray) -> np.ndarray:
        pairs = flat.select(given.shape, rows)
        reached = pairs._conditional(Unit.from_logit(given[rows]), Unit.from_logit(logit)).logit
        return np.arcsinh(np.clip(reached - target[rows], -1e300, 1e300))

    bracket = (-_WIDEST_LOGIT, _WIDEST_LOGIT)
    root = find_root(shortfall, bracket, args=(np.arange(given.size),), tolerances={"xatol": 1e-14})
    return Unit.from_logit(root.x.reshape(shape))


def orthant(copula: "BaseCopula", u: Unit, above: np.ndarray) -> Array:
    """Return an orthant's probability from the distribution functions of the margins."""
    upper, lower = np.flatnonzero(above).tolist(), np.flatnonzero(~above).tolist()
    if len(upper) > _MOST_UPPER_TAILS:
        raise InputError(
            f"This probability needs 2^{len(upper)} terms; the limit is {_MOST_UPPER_TAILS} "
            "variables. Estimate it from rvs instead."
        )

    def all_below(indices: list[int]) -> Array:
        if len(indices) < 2:
            return u[indices[0]].value if indices else 1.0
        return copula._margin(indices)._cdf(u[indices])

    total = sum(
        (-1) ** size * all_below(lower + list(subset))
        for size in range(len(upper) + 1)
        for subset in combinations(upper, size)
    )
    if copula.dim > 2 or xp.is_tensor(total):
        return total
    total = np.array(total)
    cancels = total < _CANCELS_BELOW * all_below(lower)
    if cancels.any():
        points = u.map(lambda form: np.broadcast_to(form, (*total.shape, 2))[cancels])
        total[cancels] = _integrate_orthant(copula.select(total.shape, cancels), points, above)
    return total


def _integrate_orthant(pair: "BaseCopula", u: Unit, above: np.ndarray) -> np.ndarray:
    """Integrate the conditional cdf along the shorter side, which involves no subtraction."""
    nodes, weights = tanh_sinh(129)
    sides = u.flip(above)
    integrals = []
    for along, across in ((0, 1), (1, 0)):
        side = sides[along].map(xp.expand)
        rest = side.complement + side.value * nodes.complement
        given = Unit(value=np.maximum(side.value * nodes.value, 5e-324), complement=rest)
        ordered = pair._margin([along, across]).expanded()
        below = ordered._conditional(given.flip(above[along]), u[across].map(xp.expand))
        integrals.append(below.flip(above[across]).value @ weights * sides[along].value)
    return np.where(sides[0].value <= sides[1].value, *integrals)


def _quadrature_points(pair: "BaseCopula") -> tuple[Unit, Unit, np.ndarray]:
    """Return weighted points that follow the pair's mass, however narrow its ridge."""
    nodes, weights = tanh_sinh_square(81)
    return nodes[0], pair.expanded()._conditional_inverse(nodes[0], nodes[1]), weights


def kendall_tau(pair: "BaseCopula") -> Array:
    """Return 4 E[C(U, V)] - 1."""
    u, v, weights = _quadrature_points(pair)
    return 4 * xp.sum(pair.expanded()._cdf(Unit.stack([u, v])) * weights, axis=-1) - 1


def spearman(pair: "BaseCopula") -> Array:
    """Return 12 Cov(U, V)."""
    u, v, weights = _quadrature_points(pair)
    return 12 * xp.sum((u.value - 0.5) * (v.value - 0.5) * weights, axis=-1)
