"""MM2, which extends the Clayton copula."""

import numpy as np

from bayescop.families.archimedean.clayton import Clayton
from bayescop.families.archimedean.parts import clayton_generated
from bayescop.families.mm.base import MM
from bayescop.families.mm.shocks import GalambosShock
from bayescop.numerics import xp
from bayescop.numerics.domains import Interval
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array


class MM2(MM):
    """Joe's MM2 copula: C(u) = (1 + F)^(-1/θ), with y_j = u_j^-θ - 1.

    F = Σ y_j - Σ ((p_i y_i)^-δ_ij + (p_j y_j)^-δ_ij)^(-1/δ_ij), the second sum being over pairs.
    Each pair has λ upper = (p_i^-δ + p_j^-δ)^(-1/δ) and λ lower = (2 - λ upper)^(-1/θ).

    Parameters
    ----------
    theta, delta, p, dim
        As for ``MM1``, except that ``theta`` and ``delta`` may be any positive numbers.

    Examples
    --------
    >>> print(MM2(1, 1, [0.5, 0.5]).lambda_upper().round(3))
    0.25
    """

    description = "Both tails, of unequal strength, and different for each pair"
    _archimedean = Clayton
    _theta_range = Interval(0)
    _shock = GalambosShock()

    # As in Clayton's copula, y is divided by θ, so that ψ(s) = (1 + θs)^(-1/θ) has a limit at 0.
    def _log_generator(self, theta: Array, u: Unit) -> tuple[Array, Array]:
        return clayton_generated(theta, u.log, u.log_neg_log)

    def _log_derivatives(self, log_s: Array, orders: np.ndarray) -> Array:
        theta, steps = xp.expand(self.theta), np.arange(float(orders.max()))
        log_rising = xp.log1p(theta * steps) @ (steps[:, None] < orders).astype(float)
        return log_rising - (1 / theta + orders) * xp.softplus(xp.log(theta) + xp.expand(log_s))

    def _lambda_upper(self) -> Array:
        return xp.maximum(2 - xp.exp(self._log_extremal_coefficient()), 0.0)

    def _lambda_lower(self) -> Array:
        return xp.exp(-self._log_extremal_coefficient() / self.theta)
