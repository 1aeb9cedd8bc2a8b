"""Tawn's asymmetric logistic copula."""

from typing import Self

from bayescop.families.archimedean.parts import gumbel_part
from bayescop.families.extreme_value.base import ExtremeValue
from bayescop.families.parameters import Parameter
from bayescop.numerics import logs, xp
from bayescop.numerics.domains import Interval
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array
from bayescop.univariate.distributions import Beta, Uniform
from bayescop.univariate.priors import Prior, Variable

# As θ grows the density becomes a line, which ψ can lay through any row: the likelihood has no top.
_STRONGEST = 0.95


class Tawn(ExtremeValue):
    """Tawn's copula of a pair: -log C = (1 - ψ₁) x + (1 - ψ₂) y + ((ψ₁x)^θ + (ψ₂y)^θ)^(1/θ).

    Here x = -log u and y = -log v. λ upper = ψ₁ + ψ₂ - (ψ₁^θ + ψ₂^θ)^(1/θ), and λ lower is 0.

    Parameters
    ----------
    theta : float, array_like or tensor
        At least 1, which is independence.
    psi1, psi2 : float, array_like or tensor
        From 0 to 1: each variable's share in the dependence. With both at 1 it is Gumbel's copula.

    Examples
    --------
    >>> print(round(Tawn(2, 0.3, 0.4).lambda_upper(), 9))
    0.2
    """

    description = "An extreme-value family in which the two variables differ"
    has_local_maxima = True
    theta: Array
    psi1: Array
    psi2: Array

    def __init__(self, theta: Array, psi1: Array, psi2: Array, dim: int = 2) -> None:
        super().__init__(dim, theta=theta, psi1=psi1, psi2=psi2)

    @classmethod
    def declare(cls, dim: int) -> tuple[Parameter, ...]:
        """Declare ``theta``, ``psi1`` and ``psi2``."""
        shares = (
            Parameter(name, Interval(0, 1, "both"), Prior((Variable(name, Beta(2, 1)),)))
            for name in ("psi1", "psi2")
        )
        return gumbel_part("theta", Uniform(0, _STRONGEST)), *shares

    def _margin(self, indices: list[int]) -> Self:
        return self if indices == [0, 1] else self._replace(psi1=self.psi2, psi2=self.psi1)

    def _ridge(self) -> tuple[Array, Array]:
        return logs.log_of_vanishing(self.psi2) - logs.log_of_vanishing(self.psi1), 1 / self.theta

    def _slope(self, r: Array) -> Unit:
        log_depth = logs.log_softplus(self.theta * (self._ridge()[0] - r))
        log_depth = log_depth + logs.log_of_vanishing(1 - 1 / self.theta)
        log_share = logs.log_of_vanishing(self.psi1)
        log = logs.logaddexp(logs.log_of_vanishing(1 - self.psi1), log_share - xp.exp(log_depth))
        return Unit.from_logit(log - log_share - logs.inverse_cloglog(log_depth))

    def _log_bend(self, r: Array) -> Array:
        z = self.theta * (r - self._ridge()[0])
        log_shares = logs.log_of_vanishing(self.psi1) + logs.log_of_vanishing(self.psi2)
        log_factor = logs.log_of_vanishing(self.theta - 1) + log_shares / 2
        return log_factor + (1 / self.theta - 2) * (xp.softplus(z) - z / 2)
