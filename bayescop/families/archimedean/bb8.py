"""The BB8 copula, whose generator is φ(u) = t(δu) - t(δ), where t is Joe's.

That difference cancels as u nears 1. So it is computed as log(1 + 1/odds), from the odds of
exp(-φ), which are a ratio of positive terms.
"""

from bayescop.families.archimedean import parts
from bayescop.families.archimedean.frank import Frank
from bayescop.families.archimedean.gumbel import upper_tail_at
from bayescop.families.archimedean.joe import log_one_minus_power
from bayescop.families.archimedean.pair import ArchimedeanPair, Derivatives, Generated
from bayescop.families.parameters import Parameter
from bayescop.numerics import logs, xp
from bayescop.numerics.domains import Interval
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array
from bayescop.univariate.distributions import Beta
from bayescop.univariate.priors import Prior, Variable


class BB8(ArchimedeanPair):
    """The BB8 copula, whose generator is -log((1 - (1 - δu)^θ) / (1 - (1 - δ)^θ)).

    Both λ are 0, except at δ = 1.

    Parameters
    ----------
    theta : float, array_like or tensor
        At least 1, which is independence. As it grows with θδ fixed, the copula becomes Frank's.
    delta : float, array_like or tensor
        Above 0 and at most 1, which gives Joe's copula.

    Examples
    --------
    >>> print(BB8(3, 0.9).lambda_upper())
    0.0
    """

    description = "Large values are closer than small ones, but part in the limit"
    similarity_group = Frank.similarity_group

    @classmethod
    def declare(cls, dim: int) -> tuple[Parameter, ...]:
        """Declare ``theta`` and ``delta``."""
        delta = Parameter("delta", Interval(0, 1, "upper"), Prior((Variable("delta", Beta(2, 1)),)))
        return parts.joe_part("theta", Beta(2, 1)), delta

    @property
    def _top(self) -> Unit:
        """δ, which is where Joe's generator is cut off."""
        return Unit.from_logit(xp.log(self.delta) - logs.log_of_vanishing(1 - self.delta))

    def _generated(self, u: Unit) -> Generated:
        theta, top = self.theta, self._top
        log_gap = top.log + u.log_complement
        scaled = Unit.from_logit(top.log + u.log - logs.logaddexp(top.log_complement, log_gap))
        of_gap = log_one_minus_power(theta, Unit.from_logit(log_gap - top.log_complement))
        log_odds = log_one_minus_power(theta, scaled) - theta * scaled.log_complement - of_gap
        log_slope = parts.joe_generated(theta, scaled).log_slope + top.log
        return Generated(logs.log_softplus(-log_odds), log_slope)

    def _log_inner(self, log_s: Array) -> Array:
        return logs.logaddexp(log_s, parts.joe_generated(self.theta, self._top).log)

    def _inverse(self, log_s: Array) -> Array:
        return parts.joe_inverse(self.theta, self._log_inner(log_s)) / self.delta

    def _derivatives(self, log_s: Array) -> Derivatives:
        of_joe = parts.joe_derivatives(self.theta, self._log_inner(log_s))
        return Derivatives(of_joe.log_slope - xp.log(self.delta), of_joe.log_decay)

    def _lambda_upper(self) -> Array:
        return xp.where(self.delta < 1, 0.0, upper_tail_at(self.theta))
