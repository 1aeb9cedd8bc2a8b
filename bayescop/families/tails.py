"""The functions that describe a copula's tails, for a model and for data alike."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from bayescop.families.parameters import as_numbers
from bayescop.numerics import xp
from bayescop.numerics.domains import Interval
from bayescop.numerics.xp import Array

MARKED_SHARE = 0.01
"""The share of a tail at which pairs are compared: R(0.99) and L(0.01)."""
TAIL_FUNCTIONS = ("upper_tail", "lower_tail", "chi", "cumulative_tau", "kendall_function")


class TailFunctions(ABC):
    """Functions of all ``dim`` variables at a level z. For a pair, take ``margin`` first."""

    dim: int

    @abstractmethod
    def cdf(self, u: Array) -> Array:
        """Return the probability that every variable is at most ``u``."""

    @abstractmethod
    def sf(self, u: Array) -> Array:
        """Return the probability that every variable is above ``u``."""

    @abstractmethod
    def _mean_cdf_below(self, z: np.ndarray) -> np.ndarray:
        """Return E[C(U) | U ≤ z]."""

    @abstractmethod
    def _kendall_function(self, z: np.ndarray) -> np.ndarray:
        """Return P(C(U) ≤ z)."""

    def _diagonal(self, z: Array) -> Array:
        return xp.expand(z) * np.ones(self.dim)

    def upper_tail(self, z: Array) -> Array:
        """Return R(z), the chance that all variables pass their z quantile given that one does.

        Parameters
        ----------
        z : float or array_like
            Strictly between 0 and 1. As it rises to 1, a pair's R tends to λ upper.
        """
        z = _levels(z)
        return self.sf(self._diagonal(z)) / (1 - z)

    def lower_tail(self, z: Array) -> Array:
        """Return L(z), the chance that all variables are below their z quantile given that one is.

        Parameters
        ----------
        z : float or array_like
            Strictly between 0 and 1. As it falls to 0, a pair's L tends to λ lower.
        """
        z = _levels(z)
        return self.cdf(self._diagonal(z)) / z

    @xp.quiet
    def chi(self, z: Array) -> Array:
        """Return χ(z) = (d - log C(z, ..., z) / log z) / (d - 1), which is 0 under independence.

        Parameters
        ----------
        z : float or array_like
            Strictly between 0 and 1. As it rises to 1, a pair's χ tends to λ upper.
        """
        z = _levels(z)
        return (self.dim - xp.log(self.cdf(self._diagonal(z))) / xp.log(z)) / (self.dim - 1)

    @xp.quiet
    def cumulative_tau(self, z: Array) -> Array:
        """Return J(z) = (2^d E[C(U) | U ≤ z] - z^d) / (2^(d - 1) - 1): 0 under independence.

        Parameters
        ----------
        z : float or array_like
            Above 0 and at most 1, where J is ``multivariate_tau``.
        """
        z = _levels(z, "upper")
        return ((2**self.dim * self._mean_cdf_below(z) - z**self.dim) / (2 ** (self.dim - 1) - 1))[
            ()
        ]

    @xp.quiet
    def kendall_function(self, z: Array) -> Array:
        """Return K(z), the probability that C(U) is at most z.

        Parameters
        ----------
        z : float or array_like
            Strictly between 0 and 1.
        """
        return self._kendall_function(_levels(z))[()]

    def multivariate_tau(self) -> Array:
        """Return (2^d E C(U) - 1) / (2^(d - 1) - 1), which for a pair is Kendall's τ."""
        return self.cumulative_tau(1.0)


def _levels(z: Array, closed: Any = "neither") -> Array:
    z = as_numbers("z", z)
    if not xp.is_tensor(z):
        Interval(0, 1, closed).check("z", z)
    return z
