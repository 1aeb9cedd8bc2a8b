"""The Joe copula, whose generator is φ(u) = -log(1 - (1 - u)^θ).

Its inverse is ψ(s) = 1 - (1 - exp(-s))^(1/θ). With P = Π (1 - (1 - u_j)^θ), a pair's density is
Π (1 - u_j)^(θ - 1) · (1 - P)^(1/θ - 1) · (1 + (θ - 1) / (1 - P)). In the upper tail P rounds to 1,
so 1 - P is summed from the powers (1 - u_j)^θ themselves, in logs.
"""

import numpy as np
from scipy import special

from bayescop.families.archimedean.base import Archimedean, log_geometric_draws
from bayescop.families.archimedean.clayton import Clayton
from bayescop.families.archimedean.gumbel import upper_tail_at
from bayescop.numerics import logs, unit, xp
from bayescop.numerics.domains import Interval
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array

_DIGAMMA_SERIES = [special.polygamma(k, 2.0) / special.factorial(k) for k in range(1, 7)]


class Joe(Archimedean):
    """The Joe copula: C(u) = 1 - (1 - Π (1 - (1 - u_j)^θ))^(1/θ).

    λ upper = 2 - 2^(1/θ), which for the same τ is larger than Gumbel's. λ lower is 0.

    Parameters
    ----------
    theta : float, array_like or tensor
        At least 1, which is independence.
    dim : int
        The number of variables.

    Examples
    --------
    >>> print(round(Joe.from_tau(0.5).lambda_upper(), 4))
    0.7253
    """

    description = "Large values come together, and small ones hardly at all"
    similarity_group = Clayton.similarity_group

    @classmethod
    def theta_range(cls, dim: int) -> Interval:
        """Return [1, ∞)."""
        return Interval(1, closed="lower")

    @classmethod
    def tau_range(cls, dim: int) -> Interval:
        """Return [0, 1)."""
        return Interval(0, 1, "lower")

    def _product(self, u: Unit) -> tuple[Array, Array]:
        """Return log P and log(1 - P), where P = Π (1 - (1 - u_j)^θ)."""
        log_powers = xp.expand(self.theta) * u.log_complement
        return unit.product(log_one_minus_power(xp.expand(self.theta), u), log_powers, self.dim)

    def _logpdf(self, u: Unit) -> Array:
        theta, dim = self.theta, self.dim
        if dim == 2:
            high, low = xp.in_order(u.log_complement[..., 0], u.log_complement[..., 1])
            log_rest = theta * high + xp.log(1 + xp.exp(theta * (low - high)) - xp.exp(theta * low))
            log_sum = logs.logaddexp(logs.log_of_vanishing(theta - 1) - log_rest, 0.0)
        else:
            log_product, log_rest = self._product(u)
            # Hofert, Mächler and McNeil (2012): coefficient k is S(d, k + 1) Π_{i≤k} (i - 1/θ).
            log_factors = logs.log_of_vanishing(np.arange(1.0, dim) - xp.expand(1 / theta))
            log_terms = xp.sum(log_factors[..., None, :] * np.tri(dim, dim - 1, -1), axis=-1)
            log_terms += np.log(special.stirling2(dim, np.arange(1, dim + 1), exact=False))
            log_sum = logs.log_polynomial(log_terms, log_product - log_rest, dim - 1)
            log_sum = log_sum + (dim - 1) * xp.log(theta)
        return (
            log_sum + (1 / theta - 1) * log_rest + (theta - 1) * xp.sum(u.log_complement, axis=-1)
        )

    def _cdf(self, u: Unit) -> Array:
        log_product, log_rest = self._product(u)
        log_rest = xp.where(log_product < -1, xp.log1mexp(xp.minimum(log_product, -1.0)), log_rest)
        return -xp.expm1(log_rest / self.theta)

    def _conditional(self, u: Unit, v: Unit) -> Unit:
        theta = self.theta
        log_odds = theta * (v.log_complement - u.log_complement) + log_one_minus_power(theta, u)
        return Unit.from_log(
            log_one_minus_power(theta, v) - (1 - 1 / theta) * xp.softplus(log_odds)
        )

    def _log_frailty(self, rng: np.random.Generator, size: tuple[int, ...]) -> np.ndarray:
        return log_sibuya_draws(rng, self.theta, size)

    def _laplace(self, log_s: Array) -> Unit:
        return Unit.from_log(logs.inverse_cloglog(log_s) / self.theta).flip()

    def _tau(self) -> Array:
        # The divided difference of the digamma function is 0/0 at θ = 2.
        step = 2 / self.theta - 1
        is_near = xp.abs(step) < 0.01
        far = xp.where(is_near, 1.0, step)
        series = sum(term * step**power for power, term in enumerate(_DIGAMMA_SERIES))
        slope = xp.where(is_near, series, (xp.digamma(2 + far) - special.digamma(2.0)) / far)
        return xp.maximum(1 - 2 / self.theta * slope, 0.0)

    def _lambda_upper(self) -> Array:
        return upper_tail_at(self.theta)


def log_sibuya_draws(rng: np.random.Generator, theta: Array, size: tuple[int, ...]) -> np.ndarray:
    """Draw logs of a geometric variable whose success rate is Beta(1/θ, 1 - 1/θ)."""
    first, second = (logs.log_gamma_draws(rng, shape, size) for shape in (1 / theta, 1 - 1 / theta))
    return log_geometric_draws(rng, -xp.softplus(second - first))


def log_one_minus_power(theta: Array, u: Unit) -> Array:
    """Return log(1 - (1 - u)^θ), also where u itself underflows."""
    underflows = u.log < -600
    return xp.branch(
        underflows,
        lambda: xp.log(theta) + u.log,
        lambda: xp.log1mexp(theta * xp.where(underflows, -1.0, u.log_complement)),
    )
