"""Integrals over one common shock that scales each variable by r = √(χ²_ν / ν), for its own ν.

A level w in (0, 1) gives every r as a quantile. Rules are trapezoid rules in log(-log(1 - w)),
on which scale the mass that belongs to a point has about the same width wherever it lies.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special
from scipy.interpolate import make_interp_spline

from bayescop.numerics import logs, xp
from bayescop.numerics.student import stirling_series
from bayescop.numerics.unit import Sample, Unit
from bayescop.numerics.xp import Array

SMALLEST_NU = 0.1
_LONGEST_STEP = 0.25
_FINEST_EXACT_STEP = 0.125
"""Gamma quantiles are slow, and at shorter steps a spline gives them almost to rounding."""

_TERMS = 72
_REACH = 1.001 / (1 + np.sqrt(SMALLEST_NU))
_MOST_NODES = 20_000
_AGREEMENT = 3e-4
_NEGLIGIBLE = 20.0


class Rule(NamedTuple):
    """Levels of the shock: the table of their quantiles in ν, and the logs of their weights."""

    table: Array
    log_weights: Array

    def log_scales(self, nu: Array) -> Array:
        """Return log r at every level, along a new last axis."""
        position = xp.expand(1 / (1 + xp.sqrt(nu)))
        basis = xp.cos(np.arange(float(_TERMS)) * xp.arccos(2 / _REACH * position - 1))
        return basis @ self.table * position / (1 - position) ** 2


@lru_cache(maxsize=64)
@xp.quiet
def _trapezoid_rule(step: float, depth: float, top: float = 3.5) -> Rule:
    """Return a rule that has even steps down to log w = -depth, and ever longer ones beyond."""
    even = _even_steps(step, depth, top)
    stretch = 2 * np.exp(-(even + depth) / 3)
    position = even - stretch
    levels = Unit(log=logs.inverse_cloglog(position), log_complement=-np.exp(position))
    log_weights = position + levels.log_complement + np.log(step * (1 + stretch / 3))
    if step >= _FINEST_EXACT_STEP:
        return Rule(_tabulate(levels), log_weights)
    exact = _trapezoid_rule(_FINEST_EXACT_STEP, depth, top).table
    spline = make_interp_spline(-_even_steps(_FINEST_EXACT_STEP, depth, top), exact, 9, axis=1)
    return Rule(spline(-even), log_weights)


def _even_steps(step: float, depth: float, top: float) -> np.ndarray:
    return np.arange(top, -depth - 16, -step)


@lru_cache(maxsize=4)
def normal_rule(size: int, reach: float) -> Rule:
    """Return a rule with even steps in Φ⁻¹(w), for bounded functions."""
    scores = np.linspace(-reach, reach, size)
    return Rule(_tabulate(Unit.from_normal_score(scores)), special.log_softmax(-(scores**2) / 2))


def _depth_for(log_tail: float) -> float:
    """Return a depth that takes in a point this far out, from a short list, so rules are reused."""
    return 6 * float(np.ceil(max(18, 6 - log_tail) / 6))


def _refine(log_terms: Callable[[Rule], np.ndarray], depth: float) -> np.ndarray:
    """Return the log of the sum of a rule's terms, refining the rule until all results hold.

    The error of the trapezoid rule is about the square of that with every other node left out.
    """
    step, top = _LONGEST_STEP, 3.5
    while True:
        terms = log_terms(_trapezoid_rule(step, depth, top))
        largest = terms.max(axis=-1)
        shares = np.exp(terms - largest[..., None])
        total = shares.sum(axis=-1)
        if terms.shape[-1] > _MOST_NODES:
            break
        if np.any(terms[..., -1] > largest - _NEGLIGIBLE):
            depth *= 2
        elif np.any(terms[..., 0] > largest - _NEGLIGIBLE) and top < 6.5:
            top += 1
        elif np.any(np.abs(2 * shares[..., ::2].sum(axis=-1) - total) > _AGREEMENT * total):
            step /= 2
        else:
            break
    return largest + np.log(total)


def fixed_rule(smallest_eigenvalue: float, log_tail: float) -> Rule:
    """Return a fixed rule, whose steps shorten as the correlations narrow the integrand."""
    wanted = 0.45 * np.sqrt(np.clip(smallest_eigenvalue, 1e-4, 1))
    halvings = max(np.ceil(2 * np.log2(_LONGEST_STEP / wanted)) / 2, 0)
    depth = _depth_for(log_tail)
    return _trapezoid_rule(float(_LONGEST_STEP / 2**halvings), depth)


def smallest_log_tail(u: Unit) -> float:
    """Return the log of the least distance of any point from a face."""
    return float(np.nanmin(np.minimum(u.log, u.log_complement), initial=0))


def _sample_rule(sample: Sample) -> Rule:
    """Return a rule for the correlations that this sample makes plausible."""
    scores = sample.normal_score
    is_informative = len(scores) > 5 * scores.shape[1] and np.all(scores.std(axis=0) > 0)
    eigenvalue = np.linalg.eigvalsh(np.corrcoef(scores.T)).min() if is_informative else 0.1
    # Unequal ν hide some of the correlation from the normal scores, hence the power.
    return fixed_rule(max(eigenvalue, 0) ** 1.5, smallest_log_tail(sample))


def _sample_table(sample: Sample) -> np.ndarray:
    return _sample_rule(sample).table


def _sample_weights(sample: Sample) -> np.ndarray:
    return _sample_rule(sample).log_weights


def integrate_over_shock(log_terms: Callable[[Rule], Array], u: Unit, example: Array) -> Array:
    """Integrate adaptively on numbers. A graph needs its rule now: the data's, if it has data."""
    if not xp.is_tensor(example):
        return _refine(log_terms, _depth_for(smallest_log_tail(u)))
    rule = Rule(u.of_sample(_sample_table), u.of_sample(_sample_weights))
    return logs.logsumexp(log_terms(fixed_rule(0.05, -24) if rule.table is None else rule))


@xp.quiet
def _tabulate(levels: Unit) -> np.ndarray:
    """Expand log r in 1 / (1 + √ν), having divided out how it behaves at both ends."""
    nodes = chebyshev.chebpts1(_TERMS)
    position = (nodes[:, None] + 1) / 2 * _REACH
    shape = (1 / position - 1) ** 2 / 2
    scaled = _log_gamma_quantile(shape, levels) / 2 * (1 - position) ** 2 / position
    return np.linalg.solve(chebyshev.chebvander(nodes, _TERMS - 1), scaled)


def _log_gamma_quantile(shape: np.ndarray, levels: Unit) -> np.ndarray:
    """Return log(quantile / shape), also where the level or the quantile underflows."""
    shape, log_level, above = np.broadcast_arrays(shape, levels.log, levels.complement)
    is_low = log_level < -0.7
    quantile = np.empty(shape.shape)
    quantile[~is_low] = special.gammainccinv(shape[~is_low], above[~is_low])
    quantile[is_low] = special.gammaincinv(
        shape[is_low], np.exp(np.maximum(log_level[is_low], -600))
    )
    result = np.log(quantile / shape)

    # SciPy's lower tail is inexact for a huge shape, so Newton's method polishes all of it.
    a, target = shape[is_low], log_level[is_low]
    ratio = np.maximum(result[is_low], -1e3)
    log_peak = -np.log(2 * np.pi * a) / 2 - _stirling_remainder(a)
    for _ in range(12):
        series = special.hyp1f1(1, a + 1, a * np.exp(ratio))
        excess = log_peak + a * (ratio - np.expm1(ratio)) + np.log(series) - target
        ratio = ratio - excess * series / a
        if np.all(np.abs(excess) < 1e-7):
            break
    result[is_low] = ratio
    return result


def _stirling_remainder(a: np.ndarray) -> np.ndarray:
    direct = special.gammaln(a + 1) - (a + 0.5) * np.log(a) + a - np.log(2 * np.pi) / 2
    return np.where(a < 50, direct, stirling_series(a))
