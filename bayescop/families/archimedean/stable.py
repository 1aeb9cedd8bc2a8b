"""The positive stable frailty, whose Laplace transform is ψ(s) = exp(-s^(1/θ))."""

from functools import cache

import numpy as np
from scipy import special

from bayescop.numerics import logs
from bayescop.numerics.xp import Array


def log_stable_draws(rng: np.random.Generator, theta: Array, size: tuple[int, ...]) -> np.ndarray:
    """Draw the log of the frailty, by Kanter's method."""
    angle = np.pi * (1 - rng.random(size))
    return (
        np.log(np.sin(angle / theta))
        - theta * np.log(np.sin(angle))
        + special.xlogy(theta - 1, np.sin((1 - 1 / theta) * angle) / rng.standard_exponential(size))
    )


def log_tilted_stable_draws(
    rng: np.random.Generator, theta: np.ndarray, power: int, log_s: np.ndarray
) -> np.ndarray:
    """Draw the log of the frailty V whose density is tilted by V^power exp(-sV).

    It is the sum of one that is tilted by exp(-sV) alone and of a gamma variable, whose shape picks
    a term of ``derivative_counts``. The former is a sum of pieces, so small that each is accepted
    with a chance of at least 1/e (Hofert, 2011).
    """
    log_x, powers = log_s / theta, np.arange(power)
    pieces = np.maximum(np.ceil(np.exp(log_x)), 1).astype(int)
    log_piece = log_s - theta * np.log(pieces)
    tilted, waiting = np.zeros(len(log_s)), np.arange(len(log_s))
    while waiting.size:
        drawn = np.exp(log_stable_draws(rng, theta[waiting], waiting.shape) + log_piece[waiting])
        is_kept = drawn < rng.standard_exponential(waiting.size)
        tilted[waiting] += np.where(is_kept, drawn, 0.0)
        pieces[waiting] -= is_kept
        waiting = waiting[pieces[waiting] > 0]

    terms = (theta[:, None] - 1) ** powers @ derivative_counts(power).T
    log_terms = np.log(terms) + powers * log_x[:, None]
    blocks = 1 + np.argmax(log_terms + rng.gumbel(size=terms.shape), axis=1)
    log_gamma = logs.log_gamma_draws(rng, np.maximum(power - blocks / theta, 1e-12), log_s.shape)
    return np.logaddexp(np.log(tilted), log_gamma) - log_s


@cache
def derivative_counts(order: int) -> np.ndarray:
    """Return M, for which |ψ⁽ⁿ⁾(s)| = ψ(s) x (θs)^-n Σ M[r, k] x^r (θ - 1)^k, with x = s^(1/θ).

    No entry is negative, so nothing cancels. Solving the recursion in n here, for all θ at once,
    keeps a graph the same size in any dimension.
    """
    counts = np.zeros((order + 1, order))
    counts[0, 0] = 1
    for n in range(order):
        previous = counts
        counts = (n - np.arange(order + 1))[:, None] * previous
        counts[1:] += previous[:-1]
        counts[:, 1:] += n * previous[:, :-1]
    return counts[1:]
