"""Which columns the joint model puts beyond their 1-in-100 levels together, by one simulation.

Rows are drawn given that each column in turn is extreme. One with N extreme columns can then arise
in N ways, so it gets the weight 1/N (Owen, Maximov and Chertkov, 2019).
"""

from collections.abc import Callable
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from bayescop.diagnostics.bands import spread_of_copulas
from bayescop.families.base import BaseCopula
from bayescop.families.tails import MARKED_SHARE
from bayescop.inference.records import Record
from bayescop.numerics import xp
from bayescop.numerics.unit import Unit

SIDES = ("upper", "lower")
Parts = list[tuple[float, np.ndarray]]
"""Each family's weight, and a figure for some of its draws along the first axis."""

_DRAWS = 48
_EFFORT = 1_200_000
"""Rows times the cost of one, in all the draws of a family."""
_FEWEST_ROWS, _MOST_ROWS = 8, 200
_PLAIN_ROWS = 10_000


class _Rows(NamedTuple):
    """Which columns are extreme, of shape (draws, rows, columns), and each row's probability."""

    is_extreme: np.ndarray
    weights: np.ndarray


_known: WeakKeyDictionary[Record, list[tuple[float, dict[str, _Rows]]]] = WeakKeyDictionary()


def joint_pair_tails(record: Record, side: str) -> Parts:
    """Return every pair's R(0.99) or L(0.01) under the joint model, the pairs on the last axis."""
    first, second = np.triu_indices(len(record.columns), 1)

    def of_pairs(is_extreme: np.ndarray, weights: np.ndarray) -> np.ndarray:
        both = np.swapaxes(is_extreme * weights[..., None], 1, 2) @ is_extreme
        return both[:, first, second] / MARKED_SHARE

    return [(weight, np.minimum(x, 1.0)) for weight, x in _estimates(record, side, of_pairs)]


def chance_of_at_least(record: Record, side: str, count: int) -> Parts:
    """Return the chance that ``count`` or more columns are beyond their 1-in-100 levels."""
    return _estimates(record, side, lambda x, weights: np.sum(weights * (x.sum(-1) >= count), -1))


def _estimates(
    record: Record, side: str, total: Callable[[np.ndarray, np.ndarray], np.ndarray]
) -> Parts:
    """Apply a weighted total to each draw's rows, and take the simulation's noise out of it.

    The noise shows in the difference between the even rows and the odd ones.
    """
    if record not in _known:
        rng, columns = np.random.default_rng(record.seed), list(range(len(record.columns)))
        spread = spread_of_copulas(record, columns, _DRAWS)
        _known[record] = [(weight, _simulate(copulas, rng)) for weight, copulas in spread]
    parts = []
    for weight, by_side in _known[record]:
        even, odd = (total(*(x[:, start::2] for x in by_side[side])) for start in (0, 1))
        draws, noise = even + odd, np.mean((even - odd) ** 2, axis=0)
        mean, variance = draws.mean(axis=0), draws.var(axis=0)
        real = np.maximum(variance - noise, variance / 4) / np.maximum(variance, 1e-300)
        parts.append((weight, mean + (draws - mean) * np.sqrt(real)))
    return parts


@xp.quiet
def _simulate(copulas: BaseCopula, rng: np.random.Generator) -> dict[str, _Rows]:
    dim, count = copulas.dim, int(np.prod(copulas.batch_shape))
    if not copulas._can_draw_given(1):
        u = copulas.expanded().rvs((count, _PLAIN_ROWS), rng)
        weights = np.full(u.shape[:2], 1 / _PLAIN_ROWS)
        return {
            "upper": _Rows(u > 1 - MARKED_SHARE, weights),
            "lower": _Rows(u <= MARKED_SHARE, weights),
        }
    each = _EFFORT // (2 * count * dim * copulas.unrotated.cost)
    each = int(np.clip(each, _FEWEST_ROWS, _MOST_ROWS)) // 2 * 2
    shape, is_upper = (2, count, each), np.repeat([True, False], count * each)[:, None]
    by_row = copulas.select((count,), np.indices(shape)[1].ravel())
    is_extreme = np.ones((2, count, dim, each, dim), dtype=bool)
    for column in range(dim):
        depths = MARKED_SHARE * (np.arange(each) + rng.random(shape)) / each
        known = Unit(value=depths.reshape(-1, 1)).flip(is_upper)
        others = by_row._draw_given(rng, [column], known).flip(is_upper).value <= MARKED_SHARE
        is_extreme[:, :, column][..., np.arange(dim) != column] = others.reshape(*shape, -1)
    rows = is_extreme.reshape(2, count, -1, dim)
    weights = MARKED_SHARE / each / rows.sum(axis=-1)
    return dict(zip(SIDES, map(_Rows, rows, weights), strict=True))
