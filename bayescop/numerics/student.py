"""Student's t distribution, accurate for any ν and far into the tails."""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from bayescop.numerics import xp
from bayescop.numerics.xp import Array

_LOG_LARGEST_SCORE = 50.0
_LOG_SMALLEST_TAIL = -600.0
_STIRLING_FROM = 10.0
_STIRLING_SERIES = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360)
_WIDEST_SCORE = 8.5
_PIECES = 2048
_SERIES_TERMS = 56
_MOST_CURVES = 512
_TABLE_TERMS = 28
_TABLE_TOLERANCE = 1e-8


class Scores(NamedTuple):
    """Quantiles ``capped * exp(excess)``, split so that their squares cannot overflow.

    ``excess`` is None where no quantile is large enough to need it.
    """

    capped: Array
    excess: Array | None = None

    def on_common_scale(self) -> tuple[Array, Array]:
        """Return each row's quantiles over one factor, and the log of that factor."""
        if self.excess is None:
            return self.capped, 0.0
        largest = xp.max(self.excess, axis=-1)
        return self.capped * xp.exp(self.excess - xp.expand(largest)), largest


def stirling_series(x: Array) -> Array:
    """Return what log Γ(x) has beyond Stirling's formula, to rounding from x = 10 on."""
    # Starting from 0 would put 0 / x in a graph, on which PyTensor 2's rewriting goes in circles.
    total, inverse_square = _STIRLING_SERIES[-1], 1 / (x * x)
    for coefficient in _STIRLING_SERIES[-2::-1]:
        total = total * inverse_square + coefficient
    return total / x


def log_gamma_ratio(a: Array, b: float) -> Array:
    """Return log(Γ(a + b) / (Γ(a) a^b)), which tends to 0 as a grows.

    It climbs to where Stirling's series holds. A difference of log Γ would cancel for large a, and
    its gradient would keep PyTensor 2 from caching the compiled graph.
    """
    large = a + _STIRLING_FROM
    steps = xp.sum(xp.log1p(b / (xp.expand(a) + np.arange(_STIRLING_FROM))), axis=-1)
    leading = (large + b - 0.5) * xp.log1p(b / large) - b + b * xp.log1p(_STIRLING_FROM / a) - steps
    return leading + stirling_series(large + b) - stirling_series(large)


def _log_tail_constant(nu: Array) -> Array:
    return log_gamma_ratio(nu / 2, 0.5) - xp.log(2 * np.pi * nu) / 2


def _log_tail_factor(nu: Array, nu_over_square: Array) -> Array:
    """Return the log of P(T > x) / (1 + x²/ν)^(-ν/2), less its constant, for large x."""
    series = nu_over_square / (nu + 2) * (3 * nu_over_square / (nu + 4) - 1)
    return xp.log1p(nu_over_square) / 2 + xp.log1p(series)


def log_tail(nu: Array, log_x: Array) -> Array:
    """Return log P(T > x) from log x."""
    tail = xp.stdtr(nu, -xp.exp(xp.minimum(log_x, _LOG_LARGEST_SCORE)))
    is_far = (log_x > _LOG_LARGEST_SCORE) | (tail < np.exp(_LOG_SMALLEST_TAIL))

    def far() -> Array:
        log_ratio = 2 * xp.where(is_far, log_x, _LOG_LARGEST_SCORE) - xp.log(nu)
        leading = _log_tail_constant(nu) - nu / 2 * xp.softplus(log_ratio)
        return leading + _log_tail_factor(nu, xp.exp(-log_ratio))

    return xp.branch(is_far, far, lambda: xp.log(xp.where(is_far, 1.0, tail)))


def upper_quantile(nu: Array, log_p: Array) -> Scores:
    """Return x with log P(T > x) = ``log_p``, for a probability of at most a half."""
    constant = _log_tail_constant(nu)
    log_p_at_cap = constant - nu * xp.maximum(_LOG_LARGEST_SCORE - xp.log(nu) / 2, 1.0)
    far_below = xp.maximum(log_p_at_cap, _LOG_SMALLEST_TAIL)
    is_far = log_p < far_below
    near = -xp.stdtrit(nu, xp.exp(xp.where(is_far, -np.log(2), log_p)))
    if not xp.is_tensor(is_far) and not np.any(is_far):
        return Scores(near)

    far_log_p = xp.where(is_far, log_p, _LOG_SMALLEST_TAIL)
    leading = log_base = 2 * (constant - far_log_p) / nu
    if xp.is_tensor(log_p) or np.any(log_p < _LOG_SMALLEST_TAIL):
        # Solve for log(1 + x²/ν); each pass gains a factor 1/x², and x² exceeds 1,000 here. So
        # the passes hardly move the gradient, and leaving them out of it halves the graph.
        for _ in range(3):
            factor = _log_tail_factor(nu, xp.exp(-log_base) / -xp.expm1(-log_base))
            log_base = leading + xp.without_gradient(2 * factor / nu)
    log_x = (xp.log(nu) + log_base + xp.log1mexp(-log_base)) / 2
    excess = xp.where(is_far, xp.maximum(log_x - _LOG_LARGEST_SCORE, 0.0), 0.0)
    return Scores(xp.where(is_far, xp.exp(xp.minimum(log_x, _LOG_LARGEST_SCORE)), near), excess)


def interpolated_quantiles(nu: np.ndarray, normal_scores: np.ndarray) -> np.ndarray | None:
    """Return t quantiles from normal ones, or None unless there are many rows for each ν ≥ 1."""
    is_shared = normal_scores.ndim == 2 and all(length == 1 for length in nu.shape[-2:])
    if not is_shared or not np.all(nu >= 1) or nu.size > _MOST_CURVES // 4:
        return None
    position = np.abs(normal_scores.T) * (_PIECES / _WIDEST_SCORE)
    if not position.max() < _PIECES:
        return None
    piece, ratios = position.astype(np.intp), np.empty((nu.size, *position.shape))
    offset = position - piece
    for one, ratio in zip(nu.ravel().tolist(), ratios, strict=True):
        cubic, square, linear, constant = (row.take(piece) for row in _ratio_curve(one))
        ratio[:] = np.exp(((cubic * offset + square) * offset + linear) * offset + constant)
    return normal_scores * ratios.reshape(nu.shape[:-2] + position.shape).swapaxes(-1, -2)


def _ratio_series(nu: Array) -> np.ndarray:
    """Expand log(t quantile / normal quantile) in even Chebyshev polynomials of the latter."""
    scores, to_terms = _series_nodes()
    return np.log(-special.stdtrit(nu, special.ndtr(-scores)) / scores) @ to_terms


def _series_basis(scores: np.ndarray) -> np.ndarray:
    return chebyshev.chebvander(2 * (scores / _WIDEST_SCORE) ** 2 - 1, _SERIES_TERMS - 1)


@cache
def _series_nodes() -> tuple[np.ndarray, np.ndarray]:
    scores = _WIDEST_SCORE * chebyshev.chebpts1(2 * _SERIES_TERMS)[_SERIES_TERMS:]
    return scores, np.linalg.inv(_series_basis(scores)).T


@cache
def _knot_basis() -> np.ndarray:
    """Return the polynomials at the ends of every piece, and one step beyond."""
    return _series_basis(np.arange(-1, _PIECES + 2) * (_WIDEST_SCORE / _PIECES))


@lru_cache(maxsize=_MOST_CURVES)
def _ratio_curve(nu: float) -> np.ndarray:
    """Return cubic pieces of log(t quantile / normal quantile) in the latter, true to 1e-9."""
    knots = _knot_basis() @ _ratio_series(nu)
    before, start, end, after = (knots[k : k + _PIECES] for k in range(4))
    cubic, square = (after - before) / 6 + (start - end) / 2, (before + end) / 2 - start
    return np.array([cubic, square, end - start - cubic - square, start])


@cache
def _series_by_nu() -> np.ndarray:
    nodes = chebyshev.chebpts1(_TABLE_TERMS)
    series = _ratio_series(2 / (nodes[:, None] + 1))
    return np.linalg.solve(chebyshev.chebvander(nodes, _TABLE_TERMS - 1), series)


def tabulate_quantiles(tails: np.ndarray) -> np.ndarray | None:
    """Expand log(t quantile / normal quantile) at each tail probability in 1/ν on [0, 1].

    Returns the Chebyshev coefficients, one column a probability, or None if a probability is
    too small for the series to converge.
    """
    scores = -special.ndtri(tails)
    if not np.all(scores < _WIDEST_SCORE):
        return None
    table = _series_by_nu() @ _series_basis(scores).T
    return table if np.all(np.abs(table[-2:]) < _TABLE_TOLERANCE) else None


def tabulated_ratios(table: Array, nu: Array) -> Array:
    """Return t quantile over normal quantile for each column of the table; needs ν ≥ 1."""
    basis = xp.cos(np.arange(float(_TABLE_TERMS)) * xp.expand(xp.arccos(2 / nu - 1)))
    return xp.exp(basis @ table)
