"""What extreme-value copulas share: all follows from Pickands's function."""

from abc import abstractmethod

import numpy as np

from bayescop.families.archimedean.gumbel import Gumbel
from bayescop.families.base import BaseCopula
from bayescop.numerics import logs, xp
from bayescop.numerics.domains import Interval
from bayescop.numerics.quadrature import tanh_sinh
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array

_STEPS = np.linspace(-4.5, 4.5, 91)


class ExtremeValue(BaseCopula):
    """C(u, v) = exp(-ℓ(x, y)), with x = -log u, y = -log v and ℓ = (x + y) A(y / (x + y)).

    A family gives the derivatives of ℓ as functions of r = log(x / y), in logs. ℓ itself is
    x ∂ℓ/∂x + y ∂ℓ/∂y, and the density is C · (∂ℓ/∂x ∂ℓ/∂y - ∂²ℓ/∂x∂y) / (uv), in which no term is
    negative.
    """

    similarity_group = Gumbel.similarity_group
    max_dim = 2

    @classmethod
    def tau_range(cls, dim: int) -> Interval:
        """Return (0, 1)."""
        return Interval(0, 1)

    @abstractmethod
    def _slope(self, r: Array) -> Unit:
        """∂ℓ/∂x."""

    @abstractmethod
    def _log_bend(self, r: Array) -> Array:
        """The log of -√(xy) ∂²ℓ/∂x∂y."""

    @abstractmethod
    def _ridge(self) -> tuple[Array, Array]:
        """The r at which the density peaks, and about how wide that peak is."""

    def _slopes(self, r: Array) -> tuple[Unit, Unit]:
        mirrored = self._margin([1, 0])
        assert isinstance(mirrored, ExtremeValue)
        return self._slope(r), mirrored._slope(-r)

    def _exponent(self, log_x: Array, log_y: Array) -> Array:
        """Return ℓ, by Euler's theorem."""
        first, second = self._slopes(log_x - log_y)
        return xp.exp(log_x + first.log) + xp.exp(log_y + second.log)

    @xp.quiet
    def pickands(self, t: Array) -> Array:
        """Return Pickands's function A at t from 0 to 1, where t = log v / log uv."""
        t = xp.as_array(t)
        if not xp.is_tensor(t):
            Interval(0, 1, "both").check("t", t)
        return self._exponent(logs.log_of_vanishing(1 - t), logs.log_of_vanishing(t))

    def _logpdf(self, u: Unit) -> Array:
        log_x, log_y = u.log_neg_log[..., 0], u.log_neg_log[..., 1]
        first, second = self._slopes(log_x - log_y)
        log_bend = self._log_bend(log_x - log_y) - (log_x + log_y) / 2
        log_excess = -u.log[..., 0] * first.complement - u.log[..., 1] * second.complement
        return log_excess + logs.logaddexp(first.log + second.log, log_bend)

    def _cdf(self, u: Unit) -> Array:
        return xp.exp(-self._exponent(u.log_neg_log[..., 0], u.log_neg_log[..., 1]))

    def _conditional(self, u: Unit, v: Unit) -> Unit:
        first, second = self._slopes(u.log_neg_log - v.log_neg_log)
        beyond_x = xp.maximum(u.log * first.complement - v.log * second.value, logs.TINY)
        return Unit.from_log(first.log - beyond_x)

    def _tau(self) -> Array:
        """Return ∫ t (1 - t) A″ / A dt, as an integral over r."""
        pair = self.expanded()
        centre, width = pair._ridge()
        r, weights = centre + width * np.sinh(_STEPS), width * np.cosh(_STEPS) * np.diff(_STEPS)[0]
        return xp.sum(xp.exp(pair._log_bend(r)) / pair._exponent(r / 2, -r / 2) * weights, axis=-1)

    def _spearman(self) -> Array:
        """Return 12 ∫ (1 + A)^-2 dt - 3, in two pieces that meet at the ridge."""
        (nodes, weights), pair = tanh_sinh(81), self.expanded()
        split = xp.sigmoid(-pair._ridge()[0])
        below = split / (1 + pair.pickands(split * nodes.value)) ** 2
        above = (1 - split) / (1 + pair.pickands(1 - (1 - split) * nodes.value)) ** 2
        return 12 * xp.sum((below + above) * weights, axis=-1) - 3

    def _lambda_upper(self) -> Array:
        first, second = self._slopes(np.zeros(()))
        return first.complement + second.complement
