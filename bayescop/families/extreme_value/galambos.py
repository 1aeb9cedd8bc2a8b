"""The Galambos copula."""

from bayescop.families.extreme_value.symmetric import Symmetric
from bayescop.numerics import logs, xp
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array


class Galambos(Symmetric):
    """The Galambos copula of a pair: C(u, v) = uv exp((x^-δ + y^-δ)^(-1/δ)).

    Here x = -log u and y = -log v. λ upper = 2^(-1/δ), and λ lower is 0.

    Parameters
    ----------
    delta : float, array_like or tensor
        Above 0. As it falls to 0, the variables become independent.

    Examples
    --------
    >>> print(Galambos(1).lambda_upper())
    0.5
    """

    description = "An extreme-value family, very near Gumbel's"

    def _slope(self, r: Array) -> Unit:
        log_depth = xp.log1p(1 / self.delta) + logs.log_softplus(self.delta * r)
        return Unit(log=logs.inverse_cloglog(log_depth), log_complement=-xp.exp(log_depth))

    def _log_bend(self, r: Array) -> Array:
        log_sum = xp.softplus(self.delta * r) - self.delta * r / 2
        return xp.log1p(self.delta) - (2 + 1 / self.delta) * log_sum
