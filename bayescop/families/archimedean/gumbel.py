"""The Gumbel copula, whose generator is φ(u) = (-log u)^θ, with ψ(s) = exp(-s^(1/θ)).

With x_j = -log u_j and A = (Σ x_j^θ)^(1/θ), a pair's density is
C · (x₁x₂)^(θ - 1) · A^(1 - 2θ) · (A + θ - 1) / (u₁u₂). In more variables the last factor is a
polynomial in A and θ - 1, with no negative coefficient. The powers overflow for a large θ, so all
is computed from log x_j.
"""

import numpy as np

from bayescop.families.archimedean.base import TiltedArchimedean
from bayescop.families.archimedean.stable import (
    derivative_counts,
    log_stable_draws,
    log_tilted_stable_draws,
)
from bayescop.numerics import logs, xp
from bayescop.numerics.domains import Interval
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array


class Gumbel(TiltedArchimedean):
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
    similarity_group = "extreme value"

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
        if self.dim == 2:
            high, low = xp.in_order(u.log_neg_log[..., 0], u.log_neg_log[..., 1])
            return high + xp.log(1 + xp.exp(self.theta * (low - high))) / self.theta
        return logs.logsumexp(xp.expand(self.theta) * u.log_neg_log) / self.theta

    def _logpdf(self, u: Unit) -> Array:
        theta, dim, log_norm = self.theta, self.dim, self._log_norm(u)
        log_excess = logs.log_of_vanishing(theta - 1)
        if dim == 2:
            log_sum = logs.logaddexp(log_excess, log_norm)
        else:
            counts = derivative_counts(dim)
            log_counts = np.log(counts, out=np.full(counts.shape, -1e30), where=counts > 0)
            terms = log_counts + np.arange(float(dim)) * xp.expand(log_excess, 2)
            log_sum = logs.log_polynomial(logs.logsumexp(terms), log_norm, dim - 1)
        return (
            log_sum
            + (1 - dim * theta) * log_norm
            - xp.exp(log_norm)
            + (theta - 1) * xp.sum(u.log_neg_log, axis=-1)
            - xp.sum(u.log, axis=-1)
        )

    def _cdf(self, u: Unit) -> Array:
        return xp.exp(-xp.exp(self._log_norm(u)))

    def _conditional(self, u: Unit, v: Unit) -> Unit:
        """Return exp(x - A) (x / A)^(θ - 1), from log(A / x), so that x - A does not cancel."""
        growth = xp.softplus(self.theta * (v.log_neg_log - u.log_neg_log)) / self.theta
        lengthening = xp.exp(u.log_neg_log + growth) * -xp.expm1(-growth)
        return Unit.from_log(-lengthening - (self.theta - 1) * growth)

    def _log_frailty(self, rng: np.random.Generator, size: tuple[int, ...]) -> np.ndarray:
        return log_stable_draws(rng, self.theta, size)

    def _log_generator(self, u: Unit) -> Array:
        return self.theta * u.log_neg_log

    def _log_tilted_frailty(
        self, rng: np.random.Generator, count: int, log_s: np.ndarray
    ) -> np.ndarray:
        return log_tilted_stable_draws(rng, np.broadcast_to(self.theta, log_s.shape), count, log_s)

    def _laplace(self, log_s: Array) -> Unit:
        return Unit.from_log(-xp.exp(log_s / self.theta))

    def _tau(self) -> Array:
        return 1 - 1 / self.theta

    def _lambda_upper(self) -> Array:
        return upper_tail_at(self.theta)


def upper_tail_at(theta: Array) -> Array:
    """Return 2 - 2^(1/θ), the λ upper of Gumbel's and Joe's copulas."""
    return -2 * xp.expm1(np.log(2) * (1 / theta - 1))
