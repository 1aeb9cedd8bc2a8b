"""The Ali-Mikhail-Haq copula, whose generator is φ(u) = log((1 - θ (1 - u)) / u).

As θ nears 1 and u nears 0, each 1 - θ (...) cancels. So it is written as a sum of positive terms.
"""

import numpy as np

from bayescop.families.independence import Independence
from bayescop.families.one_parameter import OneParameter
from bayescop.numerics import xp
from bayescop.numerics.domains import Interval
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array


class AMH(OneParameter):
    """The Ali-Mikhail-Haq copula of a pair: C(u, v) = uv / (1 - θ (1 - u)(1 - v)).

    τ runs from -0.182 to 1/3, and both λ are 0.

    Parameters
    ----------
    theta : float, array_like or tensor
        From -1 to below 1.

    Examples
    --------
    >>> print(round(AMH(0.5).tau(), 5))
    0.12876
    """

    description = "Weak dependence, closer among small values"
    similarity_group = Independence.similarity_group
    max_dim = 2

    @classmethod
    def theta_range(cls, dim: int) -> Interval:
        """Return [-1, 1)."""
        return Interval(-1, 1, "lower")

    @classmethod
    def tau_range(cls, dim: int) -> Interval:
        """Return [(5 - 8 log 2) / 3, 1/3)."""
        return Interval((5 - 8 * np.log(2)) / 3, 1 / 3, "lower")

    def _base(self, u: Unit, v: Unit) -> Array:
        """Return 1 - θ (1 - u)(1 - v), as a sum of positive terms."""
        return u.value + u.complement * (v.value + (1 - self.theta) * v.complement)

    def _slopes(self, u: Unit) -> tuple[Array, Array]:
        """Return 1 - θ (1 - u) and 1 - θ (1 - 2u), as sums of positive terms."""
        low = (1 - self.theta) * u.complement
        return low + u.value, low + (1 + self.theta) * u.value

    def _logpdf(self, u: Unit) -> Array:
        first, second = self._slopes(u[0])
        numerator = (1 - self.theta) * first * u[1].complement + second * u[1].value
        return xp.log(numerator / self._base(u[0], u[1]) ** 3)

    def _cdf(self, u: Unit) -> Array:
        return xp.prod(u.value, axis=-1) / self._base(u[0], u[1])

    def _conditional(self, u: Unit, v: Unit) -> Unit:
        first, second = self._slopes(u)
        odds = self._slopes(v)[0] / (first**2 * v.complement + second * v.value)
        return Unit.from_logit(v.logit + xp.log(odds))

    def _tau(self) -> Array:
        """Return 1 - 2 (θ + (1 - θ)² log(1 - θ)) / (3θ²), or its series where that is near 0/0."""
        is_small = xp.abs(self.theta) < 0.05
        small, large = xp.where(is_small, self.theta, 0.0), xp.where(is_small, 0.5, self.theta)
        series = sum(4 / 3 * small**k / (k * (k + 1) * (k + 2)) for k in range(1, 10))
        closed = 1 - 2 * (large + (1 - large) ** 2 * xp.log1p(-large)) / (3 * large**2)
        return xp.where(is_small, series, closed)
