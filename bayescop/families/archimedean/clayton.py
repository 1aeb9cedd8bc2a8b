"""The Clayton copula, whose generator is φ(u) = (u^-θ - 1) / θ, with ψ(s) = (1 + θs)^(-1/θ).

Its density is Π_{k<d} (1 + kθ) · Π u_j^-(1 + θ) · (Σ u_j^-θ - d + 1)^-(d + 1/θ). As printed, u^-θ
overflows for a large θ, and the power is 1^∞ at θ = 0. So the largest term is taken out of the sum,
and every ratio that tends to 0/0 goes through ``exprel`` or ``log1prel``, which know their limits.
"""

from dataclasses import replace

import numpy as np

from bayescop.families.archimedean.base import TiltedArchimedean
from bayescop.families.parameters import Parameter
from bayescop.numerics import logs, xp
from bayescop.numerics.domains import Interval
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array
from bayescop.univariate.distributions import Uniform
from bayescop.univariate.priors import Prior

_NEAR_ZERO = 1e-100
_CLEAR_OF_ZERO = 0.05


class Clayton(TiltedArchimedean):
    """The Clayton copula: C(u) = max(Σ u_j^-θ - d + 1, 0)^(-1/θ).

    τ = θ/(θ + 2). For θ > 0, λ lower = 2^(-1/θ). λ upper is 0.

    Parameters
    ----------
    theta : float, array_like or tensor
        At least 0, which is independence. A pair may have any θ above -1.
    dim : int
        The number of variables.

    Examples
    --------
    >>> print(Clayton(1.0).lambda_lower())
    0.5
    """

    description = "Small values come together"
    similarity_group = "one heavy tail"

    @classmethod
    def theta_range(cls, dim: int) -> Interval:
        """Return (-1, ∞) for a pair, and [0, ∞) for more variables."""
        return Interval(-1) if dim == 2 else Interval(0, closed="lower")

    @classmethod
    def tau_range(cls, dim: int) -> Interval:
        """Return (-1, 1) for a pair, and [0, 1) for more variables."""
        return Interval(-1, 1) if dim == 2 else Interval(0, 1, "lower")

    @classmethod
    def declare(cls, dim: int) -> tuple[Parameter, ...]:
        """Declare ``theta``. Posteriors keep it positive: below 0 the support moves with it."""
        (theta,) = super().declare(dim)
        prior = Prior.on_tau(Uniform(0, 1), theta.prior.to_parameter)
        # Below θ = -1/2 the density, and so the likelihood, is unbounded at the support's edge.
        searched = Prior.on_tau(Uniform(-1 / 3, 1), prior.to_parameter) if dim == 2 else None
        return (replace(theta, prior=prior, posterior_domain=Interval(0), search_range=searched),)

    @classmethod
    def _theta_at(cls, tau: Array, dim: int) -> Array:
        return 2 * tau / (1 - tau)

    def _factored_sum(self, u: Unit) -> tuple[Array, Array]:
        """Return m = min log u and t, for which Σ u^-θ - d + 1 = exp(-θm) (1 + θt).

        Each variable but the smallest adds exp(θm) φ(u) to t, which is finite for any θ.
        """

        def share(theta: Array, smallest: Array, log: Array) -> Array:
            return xp.exp(theta * (smallest - log)) * -log * xp.exprel(theta * log)

        if self.dim == 2:
            larger, smaller = xp.in_order(u.log[..., 0], u.log[..., 1])
            return smaller, share(self.theta, smaller, larger)
        smallest = xp.without_gradient(xp.min(u.log, axis=-1))
        shares = share(xp.expand(self.theta), xp.expand(smallest), u.log)
        return smallest, smallest * xp.exprel(self.theta * smallest) + xp.sum(shares, axis=-1)

    def _logpdf(self, u: Unit) -> Array:
        theta = self.theta
        if self.dim > 2 or xp.is_tensor(theta) or not np.all(theta > _CLEAR_OF_ZERO):
            return self._logpdf_with_limits(u)
        # Away from θ = 0 nothing cancels, and a pair's sum can be taken as it stands.
        larger, smaller = xp.in_order(u.log[..., 0], u.log[..., 1])
        log_ratio = theta * (smaller - larger)
        log_sum = xp.log(1 + xp.exp(log_ratio) - xp.exp(theta * smaller))
        return xp.log1p(theta) + log_ratio - larger - (2 + 1 / theta) * log_sum

    def _logpdf_with_limits(self, u: Unit) -> Array:
        theta, dim = self.theta, self.dim
        smallest, rest = self._factored_sum(u)
        is_outside = theta * rest <= -1
        rest = xp.where(is_outside, 0.0, rest)
        log_density = (
            xp.sum(xp.log1p(xp.expand(theta) * np.arange(1.0, dim)), axis=-1)
            + (1 + dim * theta) * (smallest - rest * xp.log1prel(theta * rest))
            - (1 + theta) * xp.sum(u.log, axis=-1)
        )
        return xp.where(is_outside, -np.inf, log_density)

    def _cdf(self, u: Unit) -> Array:
        smallest, rest = self._factored_sum(u)
        return xp.exp(smallest - rest * xp.log1prel(xp.maximum(self.theta * rest, -1.0)))

    def _log1p_over_theta(self, log_x: Array) -> Array:
        """Return log(1 + θx) / θ, for any size of x and either sign of θ."""
        is_large = (log_x > 300) & (self.theta > 0)

        def large() -> Array:
            theta = xp.where(is_large, self.theta, 1.0)
            return xp.softplus(xp.log(theta) + log_x) / theta

        def moderate() -> Array:
            x = xp.exp(xp.minimum(log_x, 700.0))
            return x * xp.log1prel(xp.maximum(self.theta * x, -1.0))

        return xp.branch(is_large, large, moderate)

    def _conditional(self, u: Unit, v: Unit) -> Unit:
        """Return (1 + θx)^-(1 + 1/θ), where x = u^θ φ(v)."""
        log_x = self._log_generator(v) + self.theta * u.log
        return Unit.from_log(-(1 + self.theta) * self._log1p_over_theta(log_x))

    def _conditional_inverse(self, u: Unit, probability: Unit) -> Unit:
        theta = self.theta
        log_x = logs.log_exprel(-theta / (1 + theta) * probability.log) - theta * u.log
        return Unit.from_log(
            -self._log1p_over_theta(log_x + probability.log_neg_log - xp.log1p(theta))
        )

    def _log_frailty(self, rng: np.random.Generator, size: tuple[int, ...]) -> np.ndarray:
        theta = np.maximum(self.theta, _NEAR_ZERO)
        return logs.log_gamma_draws(rng, 1 / theta, size) + np.log(theta)

    def _log_generator(self, u: Unit) -> Array:
        return u.log_neg_log + logs.log_exprel(-self.theta * u.log)

    def _log_tilted_frailty(
        self, rng: np.random.Generator, count: int, log_s: np.ndarray
    ) -> np.ndarray:
        theta = np.maximum(self.theta, _NEAR_ZERO)
        log_gamma = logs.log_gamma_draws(rng, 1 / theta + count, log_s.shape)
        return log_gamma - np.logaddexp(-np.log(theta), log_s)

    def _laplace(self, log_s: Array) -> Unit:
        return Unit.from_log(-self._log1p_over_theta(log_s))

    def _tau(self) -> Array:
        return self.theta / (self.theta + 2)

    def _lambda_lower(self) -> Array:
        return xp.exp(-np.log(2) / xp.maximum(self.theta, _NEAR_ZERO))
