"""The distributions that default priors are made of."""

from abc import ABC, abstractmethod
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np
from scipy import special

from bayescop.numerics import xp
from bayescop.numerics.correlation import CorrelationMatrices, log_determinant
from bayescop.numerics.domains import Domain, Interval
from bayescop.numerics.xp import Array


class Distribution(ABC):
    """A prior distribution with fixed settings."""

    @property
    @abstractmethod
    def support(self) -> Domain:
        """The values that have density."""

    @abstractmethod
    def logpdf(self, value: np.ndarray) -> np.ndarray:
        """Return the log density of values in the support."""

    @abstractmethod
    def ppf(self, levels: np.ndarray) -> np.ndarray:
        """Turn uniform levels, one for each coordinate of a value, into draws."""


@dataclass(frozen=True)
class Standard(Distribution):
    """A distribution whose class and fields have the same names in PyMC."""

    def __str__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{value:g}' for value in astuple(self))})"


@dataclass(frozen=True)
class Uniform(Standard):
    """Uniform between two bounds."""

    lower: float
    upper: float

    @property
    def support(self) -> Interval:
        """The numbers between the bounds."""
        return Interval(self.lower, self.upper)

    def logpdf(self, value: np.ndarray) -> np.ndarray:
        """Return the constant log density."""
        return np.full(np.shape(value), -np.log(self.upper - self.lower))

    def ppf(self, levels: np.ndarray) -> np.ndarray:
        """Return the quantiles."""
        return self.lower + (self.upper - self.lower) * levels


@dataclass(frozen=True)
class Beta(Standard):
    """The beta distribution."""

    alpha: float
    beta: float

    @property
    def support(self) -> Interval:
        """The unit interval."""
        return Interval(0, 1)

    def logpdf(self, value: np.ndarray) -> np.ndarray:
        """Return the log density."""
        kernel = special.xlogy(self.alpha - 1, value) + special.xlog1py(self.beta - 1, -value)
        return kernel - special.betaln(self.alpha, self.beta)

    def ppf(self, levels: np.ndarray) -> np.ndarray:
        """Return the quantiles."""
        return special.betaincinv(self.alpha, self.beta, levels)


@dataclass(frozen=True)
class Normal(Standard):
    """The normal distribution."""

    mu: float
    sigma: float

    @property
    def support(self) -> Interval:
        """All numbers."""
        return Interval()

    def logpdf(self, value: np.ndarray) -> np.ndarray:
        """Return the log density."""
        return -(((value - self.mu) / self.sigma) ** 2 + np.log(2 * np.pi * self.sigma**2)) / 2

    def ppf(self, levels: np.ndarray) -> np.ndarray:
        """Return the quantiles."""
        return self.mu + self.sigma * special.ndtri(levels)


@dataclass(frozen=True)
class HalfNormal(Standard):
    """The size of a normal variable with mean 0."""

    sigma: float

    @property
    def support(self) -> Interval:
        """The positive numbers."""
        return Interval(0)

    def logpdf(self, value: np.ndarray) -> np.ndarray:
        """Return the log density."""
        return np.log(2) + Normal(0, self.sigma).logpdf(value)

    def ppf(self, levels: np.ndarray) -> np.ndarray:
        """Return the quantiles."""
        return self.sigma * special.ndtri((1 + levels) / 2)


@dataclass(frozen=True)
class LogNormal(Standard):
    """The exponential of a normal variable."""

    mu: float
    sigma: float

    @property
    def support(self) -> Interval:
        """The positive numbers."""
        return Interval(0)

    def logpdf(self, value: np.ndarray) -> np.ndarray:
        """Return the log density."""
        return Normal(self.mu, self.sigma).logpdf(np.log(value)) - np.log(value)

    def ppf(self, levels: np.ndarray) -> np.ndarray:
        """Return the quantiles."""
        return np.exp(Normal(self.mu, self.sigma).ppf(levels))


@dataclass(frozen=True)
class Exponential(Standard):
    """The exponential distribution with the rate ``lam``."""

    lam: float

    @property
    def support(self) -> Interval:
        """The positive numbers."""
        return Interval(0)

    def logpdf(self, value: np.ndarray) -> np.ndarray:
        """Return the log density."""
        return np.log(self.lam) - self.lam * value

    def ppf(self, levels: np.ndarray) -> np.ndarray:
        """Return the quantiles."""
        return -np.log1p(-levels) / self.lam


@dataclass(frozen=True)
class LKJ(Distribution):
    """Correlation matrices with density proportional to det^(eta - 1); eta may be a tensor."""

    dim: int
    eta: Any = 1.0

    def __str__(self) -> str:
        return f"LKJ({self.eta:g})"

    @property
    def support(self) -> CorrelationMatrices:
        """All correlation matrices."""
        return CorrelationMatrices(self.dim)

    @property
    def _beta_shapes(self) -> Array:
        """Each partial correlation is an independent symmetric beta on (-1, 1)."""
        return xp.expand(self.eta) + (self.dim - 2 - self.support.levels) / 2

    def logpdf(self, value: Array) -> Array:
        """Return the log density of the entries above the diagonal."""
        shapes = self._beta_shapes
        log_masses = np.log(np.pi) / 2 + xp.gammaln(shapes) - xp.gammaln(shapes + 0.5)
        kernel = (self.eta - 1) * log_determinant(xp.cholesky(value), self.dim)
        return kernel - xp.sum(log_masses, axis=-1)

    def ppf(self, levels: np.ndarray) -> np.ndarray:
        """Return the matrices whose partial correlations lie at these levels."""
        shares = special.betaincinv(self._beta_shapes, self._beta_shapes, levels)
        return self.support.constrain(special.logit(shares) / 2)

    def rvs(self, rng: np.random.Generator, size: tuple[int, ...]) -> np.ndarray:
        """Draw matrices."""
        return self.ppf(rng.random((*size, *self.support.free_shape)))
