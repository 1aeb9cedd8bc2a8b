"""The positive stable frailty, whose Laplace transform is ψ(s) = exp(-s^(1/θ))."""

from functools import cache

import numpy as np
from scipy import special

from bayescop.numerics.xp import Array


def log_stable_draws(rng: np.random.Generator, theta: Array, size: tuple[int, ...]) -> np.ndarray:
    """Draw the log of the frailty, by Kanter's method."""
    angle = np.pi * (1 - rng.random(size))
    return (
        np.log(np.sin(angle / theta))
        - theta * np.log(np.sin(angle))
        + special.xlogy(theta - 1, np.sin((1 - 1 / theta) * angle) / rng.standard_exponential(size))
    )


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
