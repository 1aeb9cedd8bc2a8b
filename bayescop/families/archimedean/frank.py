"""The Frank copula, whose generator is φ(u) = -log r, with r = (1 - exp(-θu)) / (1 - exp(-θ)).

With p = 1 - exp(-θ) and R = Π r_j, a pair's density is θ exp(-θ Σ u_j) / (p (1 - pR)²). More
variables add a polynomial in pR, whose coefficients are the Eulerian numbers. For a large θ, 1 - pR
cancels, so it is summed as (1 - R) + R exp(-θ). At θ = 0, r is 0/0, and ``exprel`` gives its limit.
"""

from functools import cache
from math import comb

import numpy as np
from scipy import special

from bayescop.families.archimedean.base import Archimedean, log_geometric_draws
from bayescop.numerics import logs, unit, xp
from bayescop.numerics.domains import Interval
from bayescop.numerics.quadrature import gauss_legendre
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array

_DEBYE_VANISHES_FROM = 45.0
_MODERATE = (0.05, 200.0)


class Frank(Archimedean):
    """The Frank copula: C(u) = -log(1 - p Π r_j) / θ.

    Here p = 1 - exp(-θ) and r_j = (1 - exp(-θ u_j)) / p. With D_k the Debye functions,
    τ = 1 + 4 (D₁(θ) - 1) / θ and Spearman's correlation is 1 - 12 (D₁(θ) - D₂(θ)) / θ.
    Both λ are 0.

    Parameters
    ----------
    theta : float, array_like or tensor
        At least 0, which is independence. A pair may have any θ.
    dim : int
        The number of variables.

    Examples
    --------
    >>> print(round(Frank(5.0).tau(), 5))
    0.4567
    """

    description = "Dependence in the body, and little in the tails"
    similarity_group = "the body alone"

    @classmethod
    def theta_range(cls, dim: int) -> Interval:
        """Return all numbers for a pair, and [0, ∞) for more variables."""
        return Interval() if dim == 2 else Interval(0, closed="lower")

    @classmethod
    def tau_range(cls, dim: int) -> Interval:
        """Return (-1, 1) for a pair, and [0, 1) for more variables."""
        return Interval(-1, 1) if dim == 2 else Interval(0, 1, "lower")

    def _ratio_product(self, u: Unit) -> tuple[Array, Array]:
        """Return log R and log(1 - R), where R = Π r_j."""
        theta = xp.expand(self.theta)
        log_ratio, log_rest = _ratio(theta, u)
        return unit.product(log_ratio, log_rest, self.dim)

    def _logpdf(self, u: Unit) -> Array:
        # A graph would have to compile both sides of the branch, and evaluate both.
        if self.dim > 2 or xp.is_tensor(self.theta):
            return self._logpdf_in_logs(u)
        size = xp.abs(self.theta)
        is_moderate = (size > _MODERATE[0]) & (size < _MODERATE[1])

        def without_logs() -> Array:
            """Where nothing overflows or cancels, a pair's terms can be multiplied out."""
            theta = xp.where(is_moderate, self.theta, 1.0)
            a, b = (xp.exp(-theta / 2 * u.value[..., j]) for j in (0, 1))
            both = a * b
            root = (a * a + b * b - xp.exp(-theta)) / both - both
            return xp.log(-theta * xp.expm1(-theta) / (root * root))

        return xp.branch(is_moderate, without_logs, lambda: self._logpdf_in_logs(u))

    def _logpdf_in_logs(self, u: Unit) -> Array:
        theta, dim = self.theta, self.dim
        log_ratio, log_rest = self._ratio_product(u)
        log_scale = logs.log_exprel(-theta)
        log_density = (
            -theta * xp.sum(u.value, axis=-1)
            - dim * logs.logaddexp(log_rest, log_ratio - theta)
            - (dim - 1) * log_scale
        )
        if dim == 2:
            return log_density
        product = -xp.expm1(-theta) * xp.exp(log_ratio)
        polynomial: Array = 1.0
        for coefficient in _eulerian_numbers(dim - 1)[1:]:
            polynomial = polynomial * product + coefficient
        return log_density + xp.log(polynomial)

    def _cdf(self, u: Unit) -> Array:
        return _from_ratio(self.theta, *self._ratio_product(u))

    def _conditional(self, u: Unit, v: Unit) -> Unit:
        log_ratio, log_rest = _ratio(self.theta, v)
        return Unit.from_logit(log_ratio - log_rest - self.theta * u.value)

    def _conditional_inverse(self, u: Unit, probability: Unit) -> Unit:
        return self._unit_from_ratio(Unit.from_logit(probability.logit + self.theta * u.value))

    def _unit_from_ratio(self, ratio: Unit) -> Unit:
        return Unit(
            value=_from_ratio(self.theta, ratio.log, ratio.log_complement),
            complement=_from_ratio(-self.theta, ratio.log_complement, ratio.log),
        )

    def _log_frailty(self, rng: np.random.Generator, size: tuple[int, ...]) -> np.ndarray:
        """Draw the logarithmic distribution, a geometric whose success rate is exp(-θU)."""
        return log_geometric_draws(rng, -self.theta * rng.random(size))

    def _laplace(self, log_s: Array) -> Unit:
        return Unit(value=_from_ratio(self.theta, -xp.exp(log_s), logs.inverse_cloglog(log_s)))

    def _debye_remainder(self, order: int) -> Array:
        """Return ∫₀¹ x^(order - 1) (θx / (exp(θx) - 1) - 1 + θx/2) dx / θ, which is odd in θ."""
        is_small = xp.abs(self.theta) < 0.1
        small, large = xp.where(is_small, self.theta, 0.0), xp.where(is_small, 1.0, self.theta)
        bernoulli = special.bernoulli(8)
        series = sum(
            bernoulli[n] / (special.factorial(n) * (n + order)) * small ** (n - 1)
            for n in (2, 4, 6, 8)
        )
        size = xp.abs(large)
        reach = xp.minimum(size, _DEBYE_VANISHES_FROM)
        nodes, weights = gauss_legendre(48)
        t = xp.expand(reach) * nodes
        integral = reach * xp.sum(t**order / xp.expm1(t) * weights, axis=-1) / size**order
        return xp.where(is_small, series, (integral - 1 / order + size / (2 * order + 2)) / large)

    def _tau(self) -> Array:
        return 4 * self._debye_remainder(1)

    def _spearman(self) -> Array:
        return 24 * self._debye_remainder(2) - 12 * self._debye_remainder(1)


def _ratio(theta: Array, u: Unit) -> tuple[Array, Array]:
    """Return log r and log(1 - r), where r = (1 - exp(-θu)) / (1 - exp(-θ))."""
    log_scale = logs.log_exprel(-theta)
    return (
        u.log + logs.log_exprel(-theta * u.value) - log_scale,
        u.log_complement + logs.log_exprel(-theta * u.complement) - theta * u.value - log_scale,
    )


def _from_ratio(theta: Array, log_ratio: Array, log_rest: Array) -> Array:
    """Return the u that has a given r."""
    log_first_order = log_ratio + logs.log_exprel(-theta)
    is_small = log_first_order + logs.log_of_vanishing(xp.abs(theta)) < -1

    def small() -> Array:
        first_order = xp.exp(xp.where(is_small, log_first_order, -np.inf))
        return first_order * xp.log1prel(-theta * first_order)

    def large() -> Array:
        return -logs.logaddexp(log_rest, log_ratio - theta) / xp.where(is_small, 1.0, theta)

    return xp.branch(is_small, small, large)


@cache
def _eulerian_numbers(n: int) -> list[float]:
    return [
        float(sum((-1) ** i * comb(n + 1, i) * (k + 1 - i) ** n for i in range(k + 1)))
        for k in range(n)
    ]
