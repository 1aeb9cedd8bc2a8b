"""The BB6 copula, whose generator is Joe's to the power δ. The chain rule gives the rest."""

import numpy as np

from bayescop.families.archimedean import parts
from bayescop.families.archimedean.gumbel import upper_tail_at
from bayescop.families.archimedean.joe import Joe, log_sibuya_draws
from bayescop.families.archimedean.pair import ArchimedeanPair, Derivatives, Generated
from bayescop.families.archimedean.stable import log_stable_draws
from bayescop.families.parameters import Parameter
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array


class BB6(ArchimedeanPair):
    """The BB6 copula, whose generator is (-log(1 - (1 - u)^θ))^δ.

    λ upper = 2 - 2^(1/(θδ)), and λ lower is 0.

    Parameters
    ----------
    theta : float, array_like or tensor
        At least 1, which gives Gumbel's copula.
    delta : float, array_like or tensor
        At least 1, which gives Joe's.

    Examples
    --------
    >>> print(round(BB6(1, 2).tau(), 9))
    0.5
    """

    description = "Large values come together; from Gumbel to Joe"
    similarity_group = Joe.similarity_group

    @classmethod
    def declare(cls, dim: int) -> tuple[Parameter, ...]:
        """Declare ``theta`` and ``delta``."""
        return parts.joe_part("theta", parts.ONE_OF_TWO), parts.gumbel_part("delta")

    def _generated(self, u: Unit) -> Generated:
        return parts.joe_generated(self.theta, u).to_the_power(self.delta)

    def _inverse(self, log_s: Array) -> Array:
        return parts.joe_inverse(self.theta, log_s / self.delta)

    def _derivatives(self, log_s: Array) -> Derivatives:
        return parts.joe_derivatives(self.theta, log_s / self.delta).of_root(log_s, self.delta)

    def _log_frailty(self, rng: np.random.Generator, size: tuple[int, ...]) -> np.ndarray:
        of_joe = log_sibuya_draws(rng, self.theta, size)
        return self.delta * of_joe + log_stable_draws(rng, self.delta, size)

    def _lambda_upper(self) -> Array:
        return upper_tail_at(self.theta * self.delta)
