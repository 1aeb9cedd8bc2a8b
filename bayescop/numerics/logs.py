"""Arithmetic on logarithms that neither overflows nor cancels."""

import numpy as np

from bayescop.numerics import xp
from bayescop.numerics.xp import Array

TINY = 1e-300
_HUGE = np.float64(1e300)
"""Not a plain float, which PyTensor 2 would try to narrow, with a warning."""
_NEGLIGIBLE_LOG = -40.0


def logaddexp(a: Array, b: Array) -> Array:
    """Return log(exp(a) + exp(b))."""
    larger, smaller = xp.in_order(a, b)
    return larger + xp.log1p(xp.exp(smaller - xp.maximum(larger, -_HUGE)))


def logsumexp(terms: Array) -> Array:
    """Return the log of the sum of exponentials along the last axis."""
    largest = xp.without_gradient(xp.maximum(xp.max(terms, axis=-1), -_HUGE))
    return largest + xp.log(xp.sum(xp.exp(terms - xp.expand(largest)), axis=-1))


def log_of_vanishing(x: Array) -> Array:
    """Return log(x) for a weight that may be 0, with a gradient that stays right there."""
    return xp.log(xp.maximum(x, 0.0) + TINY)


def log_exprel(x: Array) -> Array:
    """Return log((exp(x) - 1) / x), which is 0 at 0 and finite for any x."""
    positive_part = xp.where(x > 0, x, 0.0)
    return positive_part + xp.log(xp.exprel(x - 2 * positive_part))


def log_softplus(x: Array) -> Array:
    """Return log(log(1 + exp(x)))."""
    capped = xp.maximum(x, _NEGLIGIBLE_LOG)
    return xp.log(xp.softplus(capped)) + (x - capped)


def cloglog(log_p: Array) -> Array:
    """Return log(-log(1 - p)) from log p."""
    return xp.branch(
        log_p < _NEGLIGIBLE_LOG,
        lambda: log_p,
        lambda: xp.log(-xp.log1mexp(xp.maximum(log_p, _NEGLIGIBLE_LOG))),
    )


def inverse_cloglog(x: Array) -> Array:
    """Return log p, where x = log(-log(1 - p))."""
    return xp.branch(
        x < _NEGLIGIBLE_LOG, lambda: x, lambda: xp.log1mexp(-xp.exp(xp.maximum(x, _NEGLIGIBLE_LOG)))
    )


def log_polynomial(log_coefficients: Array, log_x: Array, degree: int) -> Array:
    """Return the log of a polynomial with positive coefficients, constant term first."""
    return logsumexp(log_coefficients + np.arange(degree + 1.0) * xp.expand(log_x))


def log_gamma_draws(rng: np.random.Generator, shape: Array, size: tuple[int, ...]) -> Array:
    """Draw logs of gamma variables, which for a small shape would underflow themselves."""
    if np.all(shape >= 0.2):
        return np.log(rng.standard_gamma(shape, size))
    return np.log(rng.standard_gamma(shape + 1, size)) - rng.standard_exponential(size) / shape
