"""The Gumbel copula."""

from functools import cache

import numpy as np
from scipy import special

from bayescop.families.archimedean.base import Archimedean
from bayescop.numerics import logs, xp
from bayescop.numerics.domains import Interval
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array


class Gumbel(Archimedean):
    """The Gumbel copula: C(u) = exp(-(Σ (-log u_j)^θ)^(1/θ)).

    τ = 1 - 1/θ and λ upper = 2 - 2^(1/θ). λ lower is 0.

    Parameters
    ----------
    theta : float, array_like or tensor
        At least 1, which is independence.
    dim : int
        The number of variables.

    Examples
    --------
    >>> print(round(Gumbel.from_tau(0.5).lambda_upper(), 4))
    0.5858
    """

    description = "Large values come together; the extreme-value family"

    @classmethod
    def theta_range(cls, dim: int) -> Interval:
        """Return [1, ∞)."""
        return Interval(1, closed="lower")

    @classmethod
    def tau_range(cls, dim: int) -> Interval:
        """Return [0, 1)."""
        return Interval(0, 1, "lower")

    @classmethod
    def _theta_at(cls, tau: Array, dim: int) -> Array:
        return 1 / (1 - tau)

    def _log_norm(self, u: Unit) -> Array:
        """Return log(-log C)."""
        return logs.logsumexp(xp.expand(self.theta) * u.log_neg_log) / self.theta

    def _logpdf(self, u: Unit) -> Array:
        theta, dim, log_norm = self.theta, self.dim, self._log_norm(u)
        return (
            logs.log_polynomial(log_stable_coefficients(theta, dim), log_norm, dim - 1)
            + (1 - dim * theta) * log_norm
            - xp.exp(log_norm)
            + (theta - 1) * xp.sum(u.log_neg_log, axis=-1)
            + (dim * xp.log(theta) - xp.sum(u.log, axis=-1))
        )

    def _cdf(self, u: Unit) -> Array:
        return xp.exp(-xp.exp(self._log_norm(u)))

    def _conditional(self, u: Unit, v: Unit) -> Unit:
        growth = xp.softplus(self.theta * (v.log_neg_log - u.log_neg_log)) / self.theta
        lengthening = xp.exp(u.log_neg_log + growth) * -xp.expm1(-growth)
        return Unit.from_log(-lengthening - (self.theta - 1) * growth)

    def _log_frailty(self, rng: np.random.Generator, size: tuple[int, ...]) -> np.ndarray:
        return log_stable_draws(rng, self.theta, size)

    def _laplace(self, log_s: Array) -> Unit:
        return Unit.from_log(-xp.exp(log_s / self.theta))

    def _tau(self) -> Array:
        return 1 - 1 / self.theta

    def _lambda_upper(self) -> Array:
        return -2 * xp.expm1(np.log(2) * (1 / self.theta - 1))


def log_stable_draws(rng: np.random.Generator, theta: Array, size: tuple[int, ...]) -> np.ndarray:
    """Draw the log of the variable with Laplace transform exp(-s^(1/θ)), by Kanter's method."""
    angle = np.pi * (1 - rng.random(size))
    return (
        np.log(np.sin(angle / theta))
        - theta * np.log(np.sin(angle))
        + special.xlogy(theta - 1, np.sin((1 - 1 / theta) * angle) / rng.standard_exponential(size))
    )


def log_stable_coefficients(theta: Array, order: int) -> Array:
    """Return log c_1 ... log c_n, where |ψ⁽ⁿ⁾(s)| = ψ(s) Σ c_r s^(r/θ - n), ψ = exp(-s^(1/θ))."""
    alpha = xp.expand(1 / theta)
    powers = np.arange(float(order))
    log_beta = logs.log_of_vanishing(1 - alpha)
    if order == 2:
        return (1 + powers) * xp.log(alpha) + (1 - powers) * log_beta
    terms = (order - powers) * xp.log(alpha) + powers * log_beta
    return logs.logsumexp(_log_counts(order) + terms[..., None, :])


@cache
def _log_counts(order: int) -> np.ndarray:
    """Return log M, where c_r = Σ_k M[r - 1, k] α^(n - k) β^k, with α = 1/θ and β = 1 - α.

    In c(n + 1, r) = α c(n, r - 1) + ((n - r) α + n β) c(n, r) no term is negative. Solving it
    here, for all θ at once, keeps the graph the same size in any dimension.
    """
    counts = np.zeros((order + 1, order))
    counts[0, 0] = 1
    for n in range(order):
        previous = counts
        counts = (n - np.arange(order + 1))[:, None] * previous
        counts[1:] += previous[:-1]
        counts[:, 1:] += n * previous[:, :-1]
    return np.log(counts[1:], out=np.full((order, order), -1e30), where=counts[1:] > 0)
