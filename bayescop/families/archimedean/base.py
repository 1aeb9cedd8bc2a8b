"""What Archimedean families share: draws through a common frailty."""

from abc import abstractmethod

import numpy as np

from bayescop.families.one_parameter import OneParameter
from bayescop.numerics import logs, xp
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array


class Archimedean(OneParameter):
    """A family C(u) = ψ(Σ φ(u_j)) of one parameter, in any number of variables.

    Throughout the package, the generator is φ, which falls from ∞ at 0 to 0 at 1. Its inverse ψ is
    the Laplace transform of a positive frailty, from which draws follow.
    """

    @abstractmethod
    def _log_frailty(self, rng: np.random.Generator, size: tuple[int, ...]) -> np.ndarray:
        """Draw the log of the frailty."""

    @abstractmethod
    def _laplace(self, log_s: Array) -> Unit:
        """ψ(s), from log s."""

    def _draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> Unit:
        """Marshall and Olkin's method. Negative dependence has no frailty, so it is inverted."""
        if self.dim == 2 and np.any(self.theta <= 0):
            return super()._draw(rng, size)
        log_shocks = np.log(np.moveaxis(rng.standard_exponential((self.dim, *size)), 0, -1))
        return self.expanded()._laplace(log_shocks - xp.expand(self._log_frailty(rng, size)))


class TiltedArchimedean(Archimedean):
    """A family whose frailty can be drawn given some of the variables, and with it the others.

    Given k variables whose generators sum to s, the frailty's density is tilted by v^k exp(-sv).
    """

    @abstractmethod
    def _log_generator(self, u: Unit) -> Array:
        """Return log φ(u)."""

    @abstractmethod
    def _log_tilted_frailty(
        self, rng: np.random.Generator, count: int, log_s: np.ndarray
    ) -> np.ndarray:
        """Draw the log of the frailty, given ``count`` variables."""

    def _can_draw_given(self, count: int) -> bool:
        return True

    def _draw_given(self, rng: np.random.Generator, given: list[int], known: Unit) -> Unit:
        if self.dim == 2:
            return super()._draw_given(rng, given, known)
        log_s = logs.logsumexp(self.expanded()._log_generator(known))
        log_frailty = self._log_tilted_frailty(rng, len(given), log_s)
        log_shocks = np.log(rng.standard_exponential((len(log_s), self.dim - len(given))))
        return self.expanded()._laplace(log_shocks - xp.expand(log_frailty))


def log_geometric_draws(rng: np.random.Generator, log_success: np.ndarray) -> np.ndarray:
    """Draw the log of the number of trials up to the first success, however large it is."""
    log_wait = np.log(rng.standard_exponential(log_success.shape)) - logs.cloglog(log_success)
    return np.where(log_wait > 40, log_wait, np.log1p(np.floor(np.exp(log_wait))))
