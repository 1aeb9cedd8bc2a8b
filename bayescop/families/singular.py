"""Copulas that put mass on a line, and so have no density."""

from typing import Self

import numpy as np

from bayescop.errors import InputError
from bayescop.families.base import BaseCopula, Rotated
from bayescop.families.parameters import Parameter
from bayescop.numerics import logs, xp
from bayescop.numerics.domains import Interval
from bayescop.numerics.logs import TINY
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array
from bayescop.univariate.distributions import Uniform
from bayescop.univariate.priors import Prior, Variable


class Singular(BaseCopula):
    """A copula without a density."""

    has_density = False

    def _logpdf(self, u: Unit) -> Array:
        raise InputError(
            f"{self} has no density: it puts probability on a line, which has no area. Use cdf, "
            "sf or rvs."
        )


class Comonotone(Singular):
    """The upper bound of all copulas, C(u) = min u_j: every variable is the same one.

    Parameters
    ----------
    dim : int
        The number of variables.

    Examples
    --------
    >>> print(Comonotone(3).cdf([0.2, 0.5, 0.9]))
    0.2
    """

    description = "Perfect dependence; no density"

    def __init__(self, dim: int = 2) -> None:
        super().__init__(dim)

    @classmethod
    def declare(cls, dim: int) -> tuple[Parameter, ...]:
        """Declare no parameter."""
        return ()

    @classmethod
    def tau_range(cls, dim: int) -> Interval:
        """Return the single value 1."""
        return Interval(1, 1, "both")

    def _cdf(self, u: Unit) -> Array:
        return xp.min(u.value, axis=-1)

    def _orthant(self, u: Unit, above: np.ndarray) -> Array:
        if above.all() or not above.any():
            return self._cdf(u.flip(above))
        top, bottom = u.value[..., ~above], u.value[..., above]
        return xp.maximum(xp.min(top, axis=-1) - xp.max(bottom, axis=-1), 0.0)

    def _conditional(self, u: Unit, v: Unit) -> Unit:
        return Unit(value=xp.where(v.logit >= u.logit, 1.0, 0.0))

    def _conditional_inverse(self, u: Unit, probability: Unit) -> Unit:
        return u.map(lambda form: form + 0 * probability.value)

    def _margin(self, indices: list[int]) -> Self:
        return self._replace(dim=len(indices))

    def _draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> Unit:
        return Unit(value=np.maximum(rng.random((*size, 1)), TINY).repeat(self.dim, axis=-1))

    def _tau(self) -> Array:
        return 1.0

    _spearman = _lambda_upper = _lambda_lower = _tau


class Countermonotone(Rotated):
    """The lower bound of all copulas of a pair, C(u, v) = max(u + v - 1, 0): V is 1 - U.

    Examples
    --------
    >>> print(Countermonotone().tau())
    -1.0
    """

    description = "Perfect negative dependence; no density"
    has_density = False
    max_dim = 2

    def __init__(self) -> None:
        super().__init__(Comonotone(), (False, True))

    @classmethod
    def template(cls, dim: int, **settings: object) -> Self:
        """Return the only member."""
        return cls()

    @classmethod
    def tau_range(cls, dim: int) -> Interval:
        """Return the single value -1."""
        return Comonotone.tau_range(dim).mirrored()

    def __repr__(self) -> str:
        return "Countermonotone()"


class MarshallOlkin(Singular):
    """The Marshall-Olkin copula of a pair: C(u, v) = min(u^(1 - α₁) v, u v^(1 - α₂)).

    A shock that hits both variables at once puts mass on the curve u^α₁ = v^α₂. λ upper is
    min(α₁, α₂), τ = α₁α₂ / (α₁ + α₂ - α₁α₂), and Spearman's correlation is
    3α₁α₂ / (2α₁ + 2α₂ - α₁α₂).

    Parameters
    ----------
    alpha1, alpha2 : float, array_like or tensor
        From 0 to 1: the common shock's share in each variable.

    Examples
    --------
    >>> print(MarshallOlkin(1, 0.25).tau())
    0.25
    """

    description = "A common shock; no density, but bc.estimate fits it by least squares"
    max_dim = 2
    alpha1: Array
    alpha2: Array

    def __init__(self, alpha1: Array, alpha2: Array, dim: int = 2) -> None:
        super().__init__(dim, alpha1=alpha1, alpha2=alpha2)

    @classmethod
    def declare(cls, dim: int) -> tuple[Parameter, ...]:
        """Declare ``alpha1`` and ``alpha2``."""
        return tuple(
            Parameter(name, Interval(0, 1, "both"), Prior((Variable(name, Uniform(0, 1)),)))
            for name in ("alpha1", "alpha2")
        )

    @classmethod
    def tau_range(cls, dim: int) -> Interval:
        """Return [0, 1]."""
        return Interval(0, 1, "both")

    def _cdf(self, u: Unit) -> Array:
        common = xp.maximum(self.alpha1 * u.log[..., 0], self.alpha2 * u.log[..., 1])
        return xp.exp(xp.sum(u.log, axis=-1) - common)

    def _conditional(self, u: Unit, v: Unit) -> Unit:
        below = logs.log_of_vanishing(1 - self.alpha1) - self.alpha1 * u.log + v.log
        is_below = self.alpha1 * u.log > self.alpha2 * v.log
        return Unit.from_log(
            xp.minimum(xp.where(is_below, below, (1 - self.alpha2) * v.log), -TINY)
        )

    def _margin(self, indices: list[int]) -> Self:
        return self if indices == [0, 1] else self._replace(alpha1=self.alpha2, alpha2=self.alpha1)

    def _draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> Unit:
        shares, common = xp.stack([self.alpha1, self.alpha2]), rng.standard_exponential((*size, 1))
        own = rng.standard_exponential((*size, 2))
        return Unit(value=np.exp(-np.minimum(own / (1 - shares), common / shares)))

    def _tau(self) -> Array:
        product = self.alpha1 * self.alpha2
        return product / xp.maximum(self.alpha1 + self.alpha2 - product, TINY)

    def _spearman(self) -> Array:
        tau = self._tau()
        return 3 * tau / (2 + tau)

    def _lambda_upper(self) -> Array:
        return xp.minimum(self.alpha1, self.alpha2)

    def _lambda_lower(self) -> Array:
        return xp.where(self._lambda_upper() < 1, 0.0, 1.0)
