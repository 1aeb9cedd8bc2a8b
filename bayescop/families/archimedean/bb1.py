"""The BB1 copula, whose generator is Clayton's to a power: φ(u) = ((u^-θ - 1) / θ)^δ.

Textbooks leave out the factor 1/θ. It changes no copula, and keeps the limit θ → 0 finite.
"""

import numpy as np

from bayescop.families.archimedean import parts
from bayescop.families.archimedean.gumbel import upper_tail_at
from bayescop.families.archimedean.pair import ArchimedeanPair, Derivatives, Generated
from bayescop.families.archimedean.stable import log_stable_draws
from bayescop.families.parameters import Parameter
from bayescop.numerics import logs, xp
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array


class BB1(ArchimedeanPair):
    """The BB1 copula: C(u, v) = (1 + ((u^-θ - 1)^δ + (v^-θ - 1)^δ)^(1/δ))^(-1/θ).

    τ = 1 - 2/(δ(θ + 2)), λ upper = 2 - 2^(1/δ) and λ lower = 2^(-1/(θδ)).

    Parameters
    ----------
    theta : float, array_like or tensor
        Above 0. As it falls to 0, the copula becomes Gumbel's.
    delta : float, array_like or tensor
        At least 1, which gives Clayton's.

    Examples
    --------
    >>> print(BB1(0.5, 2).lambda_lower())
    0.5
    """

    description = "Both tails, each of its own strength; from Clayton to Gumbel"
    similarity_group = "two free tails"

    @classmethod
    def declare(cls, dim: int) -> tuple[Parameter, ...]:
        """Declare ``theta`` and ``delta``."""
        return parts.clayton_part("theta"), parts.gumbel_part("delta")

    def _generated(self, u: Unit) -> Generated:
        return parts.clayton_generated(self.theta, u.log, u.log_neg_log).to_the_power(self.delta)

    def _log_base(self, log_s: Array) -> Array:
        """Return log(1 + θ s^(1/δ)), of which ψ(s) is the power -1/θ."""
        return xp.softplus(xp.log(self.theta) + log_s / self.delta)

    def _inverse(self, log_s: Array) -> Array:
        return xp.exp(-self._log_base(log_s) / self.theta)

    def _derivatives(self, log_s: Array) -> Derivatives:
        log_base = self._log_base(log_s)
        of_clayton = Derivatives(-(1 + 1 / self.theta) * log_base, xp.log1p(self.theta) - log_base)
        return of_clayton.of_root(log_s, self.delta)

    def _log_frailty(self, rng: np.random.Generator, size: tuple[int, ...]) -> np.ndarray:
        of_clayton = logs.log_gamma_draws(rng, 1 / self.theta, size) + np.log(self.theta)
        return self.delta * of_clayton + log_stable_draws(rng, self.delta, size)

    def _tau(self) -> Array:
        return 1 - 2 / (self.delta * (self.theta + 2))

    def _lambda_upper(self) -> Array:
        return upper_tail_at(self.delta)

    def _lambda_lower(self) -> Array:
        return xp.exp(-np.log(2) / (self.theta * self.delta))
