"""Archimedean copulas of a pair, from the logs of a generator and of its derivatives."""

from abc import abstractmethod
from typing import NamedTuple, Self

import numpy as np

from bayescop.families.base import BaseCopula
from bayescop.numerics import logs, xp
from bayescop.numerics.quadrature import tanh_sinh
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array


class Generated(NamedTuple):
    """The logs of φ(u) and of |φ′(u)|."""

    log: Array
    log_slope: Array

    def to_the_power(self, delta: Array) -> "Generated":
        """Return the same for φ^δ."""
        return Generated(delta * self.log, self.log_slope + (delta - 1) * self.log + xp.log(delta))


class Derivatives(NamedTuple):
    """The logs of |ψ′(s)| and of ψ″(s) / |ψ′(s)|, where ψ is the inverse of φ."""

    log_slope: Array
    log_decay: Array

    def of_root(self, log_s: Array, delta: Array) -> "Derivatives":
        """Return the same for s ↦ ψ(s^(1/δ)), if these are at s^(1/δ)."""
        log_t, log_scale = log_s / delta, log_s + xp.log(delta)
        log_sum = logs.logaddexp(log_t + self.log_decay, logs.log_of_vanishing(delta - 1))
        return Derivatives(self.log_slope + log_t - log_scale, log_sum - log_scale)


class ArchimedeanPair(BaseCopula):
    """C(u, v) = ψ(φ(u) + φ(v)), with the parameters ``theta`` and ``delta``.

    The density is ψ″(s) φ′(u) φ′(v) at s = φ(u) + φ(v), and P(V ≤ v | U = u) is ψ′(s) φ′(u). A
    family gives the logs of these factors, as the factors themselves overflow in the tails.
    """

    max_dim = 2
    theta: Array
    delta: Array

    def __init__(self, theta: Array, delta: Array, dim: int = 2) -> None:
        super().__init__(dim, theta=theta, delta=delta)

    @abstractmethod
    def _generated(self, u: Unit) -> Generated:
        """The generator."""

    @abstractmethod
    def _inverse(self, log_s: Array) -> Array:
        """ψ(s)."""

    @abstractmethod
    def _derivatives(self, log_s: Array) -> Derivatives:
        """The derivatives of ψ."""

    def _log_frailty(self, rng: np.random.Generator, size: tuple[int, ...]) -> np.ndarray | None:
        """Draw the log of the variable whose Laplace transform is ψ, if that is quick."""
        return None

    def _logpdf(self, u: Unit) -> Array:
        log, log_slope = self.expanded()._generated(u)
        at_sum = self._derivatives(logs.logaddexp(log[..., 0], log[..., 1]))
        return at_sum.log_slope + at_sum.log_decay + xp.sum(log_slope, axis=-1)

    def _cdf(self, u: Unit) -> Array:
        log = self.expanded()._generated(u).log
        return self._inverse(logs.logaddexp(log[..., 0], log[..., 1]))

    def _conditional(self, u: Unit, v: Unit) -> Unit:
        given, log_step = self._generated(u), self._generated(v).log
        log = self._derivatives(logs.logaddexp(given.log, log_step)).log_slope + given.log_slope
        # Next to 1 that sum cancels, and the midpoint rule for its integral takes over.
        is_close = (log > -1e-5) & ((log_step < given.log - 9) | (log > -1e-9))

        def by_midpoint() -> Array:
            decay = self._derivatives(logs.logaddexp(given.log, log_step - np.log(2))).log_decay
            return -xp.exp(xp.clip(decay + log_step, -690.0, 0.0))

        return Unit.from_log(xp.branch(is_close, by_midpoint, lambda: log))

    def _margin(self, indices: list[int]) -> Self:
        return self

    def _draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> Unit:
        if (log_frailty := self._log_frailty(rng, size)) is None:
            return super()._draw(rng, size)
        log_shocks = np.log(np.moveaxis(rng.standard_exponential((2, *size)), 0, -1))
        return Unit(value=self.expanded()._inverse(log_shocks - xp.expand(log_frailty)))

    def _tau(self) -> Array:
        nodes, weights = tanh_sinh(49)
        log, log_slope = self.expanded()._generated(nodes)
        return 1 - 4 * xp.sum(xp.exp(log - log_slope) * weights, axis=-1)
