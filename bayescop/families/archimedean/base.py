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


def log_geometric_draws(rng: np.random.Generator, log_success: np.ndarray) -> np.ndarray:
    """Draw the log of the number of trials up to the first success, however large it is."""
    log_wait = np.log(rng.standard_exponential(log_success.shape)) - logs.cloglog(log_success)
    return np.where(log_wait > 40, log_wait, np.log1p(np.floor(np.exp(log_wait))))
