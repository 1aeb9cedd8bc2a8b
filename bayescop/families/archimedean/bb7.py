"""The BB7 copula, whose generator is Clayton's, applied to 1 - (1 - u)^θ.

With t for Joe's generator, that is φ(u) = (exp(δt) - 1) / δ. Textbooks leave out the factor 1/δ,
which changes no copula and keeps the limit δ → 0 finite.
"""

import numpy as np

from bayescop.families.archimedean import parts
from bayescop.families.archimedean.bb1 import BB1
from bayescop.families.archimedean.gumbel import upper_tail_at
from bayescop.families.archimedean.joe import log_sibuya_draws
from bayescop.families.archimedean.pair import ArchimedeanPair, Derivatives, Generated
from bayescop.families.parameters import Parameter
from bayescop.numerics import logs, xp
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array

_LOG_WHERE_GAMMA_IS_ITS_MEAN = 80.0


class BB7(ArchimedeanPair):
    """The BB7 copula, whose generator is (1 - (1 - u)^θ)^-δ - 1.

    λ upper = 2 - 2^(1/θ) and λ lower = 2^(-1/δ).

    Parameters
    ----------
    theta : float, array_like or tensor
        At least 1, which gives Clayton's copula.
    delta : float, array_like or tensor
        Above 0. As it falls to 0, the copula becomes Joe's.

    Examples
    --------
    >>> print(BB7(2, 1).lambda_lower())
    0.5
    """

    description = "Both tails, each of its own strength; from Clayton to Joe"
    similarity_group = BB1.similarity_group

    @classmethod
    def declare(cls, dim: int) -> tuple[Parameter, ...]:
        """Declare ``theta`` and ``delta``."""
        return parts.joe_part("theta", parts.ALONE), parts.clayton_part("delta")

    def _generated(self, u: Unit) -> Generated:
        inner = parts.joe_generated(self.theta, u)
        t = xp.exp(inner.log)
        log = parts.clayton_generated(self.delta, -t, inner.log).log
        return Generated(log, inner.log_slope + self.delta * t)

    def _log_inner(self, log_s: Array) -> Array:
        """Return log t, where t = log(1 + δs) / δ is the argument of Joe's ψ."""
        return logs.log_softplus(log_s + xp.log(self.delta)) - xp.log(self.delta)

    def _inverse(self, log_s: Array) -> Array:
        return parts.joe_inverse(self.theta, self._log_inner(log_s))

    def _derivatives(self, log_s: Array) -> Derivatives:
        log_t = self._log_inner(log_s)
        of_joe, log_base = parts.joe_derivatives(self.theta, log_t), self.delta * xp.exp(log_t)
        log_decay = logs.logaddexp(of_joe.log_decay, xp.log(self.delta))
        return Derivatives(of_joe.log_slope - log_base, log_decay - log_base)

    def _log_frailty(self, rng: np.random.Generator, size: tuple[int, ...]) -> np.ndarray:
        """Draw δ times a gamma variable, whose shape is Joe's frailty over δ."""
        log_shape = log_sibuya_draws(rng, self.theta, size) - np.log(self.delta)
        capped = np.minimum(log_shape, _LOG_WHERE_GAMMA_IS_ITS_MEAN)
        log_gamma = logs.log_gamma_draws(rng, np.exp(capped), size) + (log_shape - capped)
        return log_gamma + np.log(self.delta)

    def _lambda_upper(self) -> Array:
        return upper_tail_at(self.theta)

    def _lambda_lower(self) -> Array:
        return xp.exp(-np.log(2) / self.delta)
