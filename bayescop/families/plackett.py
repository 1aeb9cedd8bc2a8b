"""The Plackett copula: C(u, v) = (S - √D) / (2 (θ - 1)).

Here S = 1 + (θ - 1)(u + v) and D = S² - 4θ (θ - 1) uv. That is 0/0 at θ = 1, and cancels where S is
positive, so there it is computed as 2θuv / (S + √D). D is rewritten as a sum of positive terms.
"""

from functools import cache

import numpy as np

from bayescop.families import derived
from bayescop.families.archimedean.frank import Frank
from bayescop.families.one_parameter import OneParameter
from bayescop.numerics import xp
from bayescop.numerics.domains import Interval
from bayescop.numerics.interpolation import Spline
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array


class Plackett(OneParameter):
    """The Plackett copula of a pair, in which every cut into quadrants has the odds ratio θ.

    Both λ are 0.

    Parameters
    ----------
    theta : float, array_like or tensor
        Above 0. At 1 it is independence, and below that the dependence is negative.

    Examples
    --------
    >>> print(Plackett(9).cdf([0.5, 0.5]))
    0.375
    """

    description = "A constant odds ratio: dependence in the body, and little in the tails"
    similarity_group = Frank.similarity_group
    max_dim = 2

    @classmethod
    def theta_range(cls, dim: int) -> Interval:
        """Return (0, ∞)."""
        return Interval(0)

    def _leanings(self, u: Unit) -> tuple[Array, Array]:
        """Return a and b, whose ratio is the odds of the other variable's conditional median."""
        return self.theta * u.value + u.complement, self.theta * u.complement + u.value

    def _discriminant(self, u: Unit, v: Unit) -> Array:
        a, b = self._leanings(u)
        return (a * v.complement - b * v.value) ** 2 + 4 * self.theta * v.value * v.complement

    def _logpdf(self, u: Unit) -> Array:
        (a, b), v = self._leanings(u[0]), u[1]
        numerator = self.theta * (a * v.complement + b * v.value)
        return xp.log(numerator) - 1.5 * xp.log(self._discriminant(u[0], v))

    def _cdf(self, u: Unit) -> Array:
        both, neither = (xp.prod(x, axis=-1) for x in (u.value, u.complement))
        linear = self.theta * xp.sum(u.value, axis=-1) + neither - both
        size, is_positive = xp.sqrt(self._discriminant(u[0], u[1])) + xp.abs(linear), linear > 0
        of_negative = size / xp.where(is_positive, 1.0, 2 * (1 - self.theta))
        return xp.where(is_positive, 2 * self.theta * both / size, of_negative)

    def _orthant(self, u: Unit, above: np.ndarray) -> Array:
        return self._replace(theta=self.theta ** (-1) ** int(above.sum()))._cdf(u.flip(above))

    def _conditional(self, u: Unit, v: Unit) -> Unit:
        a, b = self._leanings(u)
        return Unit.from_logit(_stretched(v.logit - xp.log(a / b), a * b / self.theta))

    def _conditional_inverse(self, u: Unit, probability: Unit) -> Unit:
        a, b = self._leanings(u)
        return Unit.from_logit(xp.log(a / b) + _stretched(probability.logit, self.theta / (a * b)))

    def _tau(self) -> Array:
        return xp.tanh(_tau_table()(xp.log(self.theta)))


def _stretched(logit: Array, factor: Array) -> Array:
    return 2 * xp.arcsinh(xp.sqrt(factor) * xp.sinh(logit / 2))


@cache
@xp.quiet
def _tau_table() -> Spline:
    """Tabulate artanh τ, which has no closed form and is odd in log θ."""
    log_thetas = np.linspace(0, 20, 81)
    members = Plackett(np.exp(log_thetas[1:]))
    curve = np.arctanh(derived.concordance(members, members))
    return Spline(np.r_[-log_thetas[:0:-1], log_thetas], np.r_[-curve[::-1], 0, curve])
