"""The Farlie-Gumbel-Morgenstern copula, whose density is 1 + θ (1 - 2u)(1 - 2v).

That cancels in a corner when θ is near ±1. So it is written as (1 + θ) a + (1 - θ) b, where
a = uv + (1 - u)(1 - v) and b = 1 - a are both sums of positive terms.
"""

import numpy as np

from bayescop.families.independence import Independence
from bayescop.families.one_parameter import OneParameter
from bayescop.numerics import xp
from bayescop.numerics.domains import Interval
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array


class FGM(OneParameter):
    """The Farlie-Gumbel-Morgenstern copula of a pair: C(u, v) = uv (1 + θ (1 - u)(1 - v)).

    τ = 2θ/9, Spearman's correlation is θ/3, and both λ are 0.

    Parameters
    ----------
    theta : float, array_like or tensor
        From -1 to 1.

    Examples
    --------
    >>> print(FGM(0.9).tau())
    0.2
    """

    description = "Weak dependence of either sign"
    similarity_group = Independence.similarity_group
    max_dim = 2

    @classmethod
    def theta_range(cls, dim: int) -> Interval:
        """Return [-1, 1]."""
        return Interval(-1, 1, "both")

    @classmethod
    def tau_range(cls, dim: int) -> Interval:
        """Return [-2/9, 2/9]."""
        return Interval(-2 / 9, 2 / 9, "both")

    @classmethod
    def _theta_at(cls, tau: Array, dim: int) -> Array:
        return 4.5 * tau

    def _blend(self, concordant: Array, discordant: Array) -> Array:
        """Return 1 + θ (concordant - discordant), for two shares of 1, without cancelling."""
        return (1 + self.theta) * concordant + (1 - self.theta) * discordant

    def _logpdf(self, u: Unit) -> Array:
        return xp.log(self._blend(*_agreement(u[0], u[1].value, u[1].complement)))

    def _cdf(self, u: Unit) -> Array:
        either_low = u[0].value + u[0].complement * u[1].value
        return xp.prod(u.value, axis=-1) * self._blend(1 - either_low / 2, either_low / 2)

    def _orthant(self, u: Unit, above: np.ndarray) -> Array:
        return self._replace(theta=self.theta * (-1) ** int(above.sum()))._cdf(u.flip(above))

    def _conditional(self, u: Unit, v: Unit) -> Unit:
        def below(given: Unit, other: Unit) -> Array:
            half = other.value / 2
            return other.value * self._blend(*_agreement(given, half, 1 - half))

        return Unit(value=below(u, v), complement=below(u.flip(), v.flip()))

    def _conditional_inverse(self, u: Unit, probability: Unit) -> Unit:
        at_zero, at_one = self._blend(u.complement, u.value), self._blend(u.value, u.complement)
        at_root = xp.sqrt(probability.complement * at_zero**2 + probability.value * at_one**2)
        return Unit(
            value=2 * probability.value / (at_zero + at_root),
            complement=2 * probability.complement / (at_one + at_root),
        )

    def _tau(self) -> Array:
        return self.theta / 4.5

    def _spearman(self) -> Array:
        return self.theta / 3


def _agreement(u: Unit, v: Array, v_complement: Array) -> tuple[Array, Array]:
    return u.value * v + u.complement * v_complement, u.value * v_complement + u.complement * v
