"""Numerical routes to whatever a family has no closed form for."""

from functools import cache
from itertools import combinations

import numpy as np

from bayescop.errors import InputError
from bayescop.families.formulas import Formulas
from bayescop.numerics import xp
from bayescop.numerics.quadrature import tanh_sinh, tanh_sinh_square
from bayescop.numerics.roots import rising_root
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array

_MOST_UPPER_TAILS = 16
_CANCELS_BELOW = 1e-5
_WIDEST_LOGIT = 1400.0
_BLOCK_ELEMENTS = 30_000


def require_numbers(copula: Formulas, task: str, *points: Unit) -> None:
    """Refuse tensors for a task that has no formula to build a graph from."""
    if copula.is_symbolic or xp.is_tensor(*(u.value for u in points)):
        raise InputError(f"{task} of {copula} is computed numerically: give numbers, not tensors.")


def invert_conditional(copula: Formulas, u: Unit, probability: Unit) -> Unit:
    """Solve P(V ≤ v | U = u) = probability for v, on the logit scale to keep both tails."""
    require_numbers(copula, "The conditional quantile", u, probability)
    shape = np.broadcast_shapes(copula.batch_shape, np.shape(u.log), np.shape(probability.log))
    is_batch = bool(copula.batch_shape)
    flat = copula.select(shape, np.ones(shape, dtype=bool)) if is_batch else copula
    logs, log_complements, target = (
        np.broadcast_to(x, shape).ravel() for x in (u.log, u.log_complement, probability.logit)
    )

    def excess(logit: np.ndarray, rows: np.ndarray) -> np.ndarray:
        pairs = flat.select(target.shape, rows) if is_batch else flat
        given = Unit(log=logs[rows], log_complement=log_complements[rows])
        return pairs._conditional(given, Unit.from_logit(logit)).logit - target[rows]

    def solve(rows: np.ndarray) -> np.ndarray:
        # The answer is the probability itself under independence, and u under perfect dependence.
        starts = target[rows], logs[rows] - log_complements[rows]
        return rising_root(lambda logit, some: excess(logit, rows[some]), starts, _WIDEST_LOGIT)

    blocks = np.array_split(np.arange(target.size), 1 + target.size // _BLOCK_ELEMENTS)
    return Unit.from_logit(np.concatenate([solve(rows) for rows in blocks]).reshape(shape))


def orthant(copula: Formulas, u: Unit, above: np.ndarray) -> Array:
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


def _integrate_orthant(pair: Formulas, u: Unit, above: np.ndarray) -> np.ndarray:
    """Integrate the conditional cdf along the shorter side, which involves no subtraction."""
    nodes, weights = tanh_sinh(129)
    sides = u.flip(above)
    integrals = []
    for along, across in ((0, 1), (1, 0)):
        side = sides[along].map(xp.expand)
        # Strong negative dependence puts a step where the two sides sum to 1, so split there.
        step = np.minimum(side.value, xp.expand(sides[across].complement))
        beyond = side.value - step
        value = np.hstack([step * nodes.value, step + beyond * nodes.value])
        rest = np.hstack([beyond + step * nodes.complement, beyond * nodes.complement])
        given = Unit(value=np.maximum(value, 5e-324), complement=side.complement + rest)
        ordered = pair._margin([along, across]).expanded()
        below = ordered._conditional(given.flip(above[along]), u[across].map(xp.expand))
        widths = np.hstack([step * weights, beyond * weights])
        integrals.append(np.sum(below.flip(above[across]).value * widths, axis=-1))
    return np.where(sides[0].value <= sides[1].value, *integrals)


@cache
def square_rule(size: int = 49) -> tuple[Unit, np.ndarray]:
    """Return a rule on the four triangles between the diagonals, where strong copulas fold."""
    nodes, weights = tanh_sinh_square(size)
    height, width = nodes[0].value / 2, nodes[0].complement
    along = Unit(
        value=height + width * nodes[1].value, complement=height + width * nodes[1].complement
    )
    low = Unit(value=height, complement=1 - height)
    triangles = [(along, low), (along, low.flip()), (low, along), (low.flip(), along)]
    forms = {
        form: np.concatenate([getattr(Unit.stack(triangle), form) for triangle in triangles])
        for form in ("value", "complement")
    }
    return Unit(**forms), np.tile(weights * width / 2, 4)


def concordance(first: Formulas, second: Formulas, size: int = 49) -> Array:
    """Return 1 - 4 ∫∫ ∂C₁/∂u ∂C₂/∂v, which for a pair with itself is Kendall's τ."""
    u, weights = square_rule(size)

    def integral(first: Formulas, second: Formulas) -> Array:
        by_first = first.expanded()._conditional(u[0], u[1]).value
        by_second = second._margin([1, 0]).expanded()._conditional(u[1], u[0]).value
        return 1 - 4 * xp.sum(by_first * by_second * weights, axis=-1)

    if first.is_symbolic or second.is_symbolic:
        return integral(first, second)
    shape = np.broadcast_shapes(first.batch_shape, second.batch_shape)
    result, step = np.empty(shape), max(_BLOCK_ELEMENTS // len(weights), 1)
    for start in range(0, result.size, step):
        block = np.arange(start, min(start + step, result.size))
        index = np.unravel_index(block, shape) if shape else ()
        result[index] = integral(first.select(shape, index), second.select(shape, index))
    return result


def spearman(pair: Formulas) -> Array:
    """Return 12 ∫∫ (C - uv)."""
    u, weights = square_rule()
    return 12 * xp.sum((pair.expanded()._cdf(u) - u.value.prod(axis=-1)) * weights, axis=-1)
