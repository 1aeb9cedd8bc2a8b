"""Where in a box to evaluate a copula. The nodes do not depend on the family."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from bayescop.errors import InputError
from bayescop.numerics.quadrature import gauss_legendre, sobol, tanh_sinh
from bayescop.numerics.unit import Unit

_AS_GOOD_AS_A_POINT = 0.05
"""A width, in normal scores, across which the midpoint errs by about 1e-4."""
_NODES_A_SIDE = {1: 12, 2: 8, 3: 6}
_MOST_A_SIDE = {1: 96, 2: 48, 3: 26}
_SOBOL_POWER = 8
_SPREAD = 0.85
"""Of the logistic pilot, in conditional standard deviations: wide enough for any family."""
_MOST_VALUES = 50_000_000


@dataclass(frozen=True, eq=False)
class Nodes:
    """Points inside boxes, in the order of their boxes.

    Attributes
    ----------
    rows
        The row of each.
    logits
        The logit of how far along each interval it lies; None if all cells are points.
    boxes, log_weights
        The number of its box and its weight there; None if nothing is to be summed.
    """

    rows: np.ndarray
    logits: np.ndarray | None = None
    boxes: np.ndarray | None = None
    log_weights: np.ndarray | None = None


class Aim(NamedTuple):
    """The correlations that nodes follow, and how often their number along a side is doubled."""

    pilot: np.ndarray
    level: int


def nodes_along_one_side(lower: Unit, upper: Unit, rows: np.ndarray, side: int) -> Nodes:
    """Spread nodes along one variable of a pair: more where its interval is wider."""
    rules = [_gauss(1), _gauss(4), _gauss(12), (tanh_sinh(61)[0].logit, tanh_sinh(61)[1])]
    widths = upper.logit[rows, side] - lower.logit[rows, side]
    chosen = np.searchsorted([0, 0.2, 1.2], widths)
    sizes = np.array([len(weights) for _, weights in rules])
    boxes = np.repeat(np.arange(len(rows)), sizes[chosen])
    within = np.arange(len(boxes)) - np.searchsorted(boxes, boxes)
    index = (np.cumsum(sizes) - sizes)[chosen[boxes]] + within
    logits, weights = (np.concatenate(part)[index] for part in zip(*rules, strict=True))
    return Nodes(rows[boxes], np.column_stack([logits, logits]), boxes, np.log(weights))


def nodes_throughout(
    lower: Unit, upper: Unit, rows: np.ndarray, counts: np.ndarray, aim: Aim | None
) -> Nodes:
    """Fill each box with nodes, most where a Gaussian copula of the data has most of its mass."""
    if not np.any(lower.logit[rows] < upper.logit[rows]):
        return Nodes(rows)
    # Nothing is placed beyond a thousandth of the smallest rank: see docs/methods.md.
    reach = -special.ndtri(1e-3 / counts.sum())
    middle = special.ndtri(np.clip((lower.value + upper.value) / 2, 1e-15, 1 - 1e-15))
    start = np.maximum(lower.normal_score, np.minimum(-reach, upper.normal_score - 2))
    end = np.minimum(upper.normal_score, np.maximum(reach, lower.normal_score + 2))
    is_wide = end - start > _AS_GOOD_AS_A_POINT
    corr, level = aim or Aim(_pilot_correlation(middle, counts), 0)

    kinds = np.column_stack([is_wide[rows], np.ceil(np.log(counts[rows]) / np.log(4))])
    kinds, kind_of = np.unique(kinds.astype(int), axis=0, return_inverse=True)
    rules = [_unit_rule(int(kind[:-1].sum()), int(kind[-1]), level) for kind in kinds]
    _check_size(int(np.bincount(kind_of) @ [len(weights) for _, weights in rules]) * len(corr))
    # The narrowest variable first, whatever the order of the columns.
    parts, mean_widths = [], counts @ (end - start)
    for number, (kind, (levels, weights)) in enumerate(zip(kinds, rules, strict=True)):
        boxes, wide = np.flatnonzero(kind_of == number), np.flatnonzero(kind[:-1])
        own, wide = rows[boxes], wide[np.argsort(mean_widths[wide], kind="stable")]
        scores, log_slopes = _follow_pilot(corr, middle[own], start[own], end[own], wide, levels)
        logits = np.zeros(scores.shape)
        low, high = (u.value[own][:, None, wide] for u in (lower, upper))
        inside = special.ndtr(scores[..., wide])
        logits[..., wide] = special.logit(np.clip((inside - low) / (high - low), 1e-12, 1 - 1e-12))
        log_weights = np.log(weights) + log_slopes - np.log(high - low).sum(axis=-1)
        parts.append(
            (np.repeat(boxes, len(weights)), logits.reshape(-1, len(corr)), log_weights.ravel())
        )
    boxes, logits, log_weights = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(boxes, kind="stable")
    return Nodes(rows[boxes[order]], logits[order], boxes[order], log_weights[order])


def nodes_for_any_ends(is_interval: np.ndarray, rows: np.ndarray) -> Nodes:
    """Fill each box with nodes that crowd towards its sides, where a density may be singular."""
    if not is_interval[rows].any():
        return Nodes(rows)
    sides, dim = is_interval[rows].sum(axis=1), is_interval.shape[1]
    rules = {count: _unit_rule(count, 1, 0) for count in set(sides.tolist())}
    sizes = [len(rules[count][1]) for count in sides]
    _check_size(sum(sizes) * dim)
    boxes, logits = np.repeat(np.arange(len(rows)), sizes), np.zeros((sum(sizes), dim))
    t = np.concatenate([rules[count][0].ravel() for count in sides])
    logits[is_interval[rows[boxes]]] = special.logit(t**2 * (3 - 2 * t))
    weights = {count: w * np.prod(x * (1 - x), axis=1) for count, (x, w) in rules.items()}
    shares = np.concatenate([weights[count] / weights[count].sum() for count in sides])
    return Nodes(rows[boxes], logits, boxes, np.log(shares))


def _check_size(values: int) -> None:
    if values > _MOST_VALUES:
        raise InputError(
            "There are too many intervals (ties, censored or missing values) to integrate over. "
            "Use fewer rows or columns, ties='average' or missing='drop'."
        )


def _gauss(size: int) -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = gauss_legendre(size)
    return special.logit(nodes), weights


def _pilot_correlation(scores: np.ndarray, counts: np.ndarray) -> np.ndarray:
    covariance = np.cov(scores.T, fweights=counts) + 0.02 * np.eye(scores.shape[1])
    return covariance / np.sqrt(np.outer(*[np.diag(covariance)] * 2))


@cache
def _unit_rule(dim: int, repeats: int, level: int) -> tuple[np.ndarray, np.ndarray]:
    """Return nodes and weights on a cube, for a row that occurs up to 4^repeats times."""
    if not dim:
        return np.empty((1, 0)), np.ones(1)
    if dim not in _NODES_A_SIDE:
        # With their mirror images, so that negating the data changes no error.
        half = sobol(dim, min(_SOBOL_POWER + 2 * (repeats + level), 15) - 1)
        nodes = np.vstack([half, 1 - half])
        return nodes, np.full(len(nodes), 1 / len(nodes))
    usual = min(_NODES_A_SIDE[dim] * (1 + repeats), 24)
    nodes, weights = gauss_legendre(min(usual * 2**level, _MOST_A_SIDE[dim]))
    index = np.indices((len(nodes),) * dim).reshape(dim, -1).T
    return nodes[index], weights[index].prod(axis=1)


def _follow_pilot(
    corr: np.ndarray,
    middle: np.ndarray,
    start: np.ndarray,
    end: np.ndarray,
    wide: np.ndarray,
    levels: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Map the cube into each box, a variable at a time; return normal scores and log du/dlevel."""
    order = np.concatenate([np.setdiff1d(np.arange(len(corr)), wide), wide])
    cholesky = np.linalg.cholesky(corr[np.ix_(order, order)])
    scores = np.repeat(middle[:, None], len(levels), axis=1)
    log_slopes = np.zeros(scores.shape[:2])
    for k, level in enumerate(levels.T, start=len(corr) - len(wide)):
        column = order[k]
        centre = scores[..., order[:k]] @ np.linalg.solve(cholesky[:k, :k].T, cholesky[k, :k])
        spread, low, high = _SPREAD * cholesky[k, k], start[:, column, None], end[:, column, None]
        # Keeping the centre near the interval keeps the logistic's levels apart.
        centre = np.clip(centre, low - 3 * spread, high + 3 * spread)
        first, last = (special.expit((limit - centre) / spread) for limit in (low, high))
        p = first + (last - first) * level
        z = scores[..., column] = centre + spread * special.logit(p)
        log_slopes += (
            np.log(spread * (last - first) / (p * (1 - p) * np.sqrt(2 * np.pi))) - z**2 / 2
        )
    return scores, log_slopes
