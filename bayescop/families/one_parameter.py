"""Families with one parameter, which Kendall's τ determines."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cache, partial
from typing import Any, ClassVar, Self

import numpy as np

from bayescop.families.base import BaseCopula
from bayescop.families.parameters import Parameter
from bayescop.numerics import xp
from bayescop.numerics.domains import Interval
from bayescop.numerics.interpolation import Spline
from bayescop.numerics.xp import Array
from bayescop.univariate.distributions import Uniform
from bayescop.univariate.priors import Prior

_DEEPEST_LOGIT = 12.0


class OneParameter(BaseCopula):
    """An exchangeable family that τ determines. Its default prior is uniform on τ."""

    symbol: ClassVar[str] = "theta"
    """The parameter's name."""
    theta: Array

    def __init__(self, theta: Array, dim: int = 2) -> None:
        super().__init__(dim, **{self.symbol: theta})

    @classmethod
    def _unchecked(cls, theta: Array, dim: int) -> Self:
        return object.__new__(cls)._replace(dim=dim, **{cls.symbol: theta})

    @classmethod
    @abstractmethod
    def theta_range(cls, dim: int) -> Interval:
        """Return the values of ``theta`` that give a copula in ``dim`` variables."""

    @classmethod
    def declare(cls, dim: int) -> tuple[Parameter, ...]:
        """Declare ``theta``."""
        taus = cls.tau_range(dim)
        prior = Prior.on_tau(Uniform(taus.lower, taus.upper), partial(cls._theta_at, dim=dim))
        return (Parameter(cls.symbol, cls.theta_range(dim), prior),)

    @classmethod
    def _theta_at(cls, tau: Array, dim: int) -> Array:
        """Invert τ; a family with a closed form overrides this table."""
        return _tabulate_theta(cls, dim)(tau)

    @classmethod
    def _from_tau(cls, tau: Array, **settings: Any) -> Self:
        dim = settings.get("dim", 2)
        if not xp.is_tensor(tau):
            taus = cls.tau_range(dim)
            taus.check(f"τ of a {cls.__name__} copula", tau)
            wanted = tau
            # Aiming off by the table's own error squares that error.
            for _ in range(2):
                reached = cls._unchecked(cls._theta_at(tau, dim), dim)._tau()
                tau = np.clip(tau + wanted - reached, taus.lower, taus.upper)
        return cls(cls._theta_at(tau, dim), **settings)

    @classmethod
    def strongest_tau(cls, dim: int, weakest: float) -> float:
        """Return ``weakest``: all pairs are alike."""
        return weakest

    def _margin(self, indices: list[int]) -> Self:
        return self._replace(dim=len(indices))


@cache
@xp.quiet
def _tabulate_theta(family: type[OneParameter], dim: int) -> Callable[[Array], Array]:
    """Tabulate theta against τ on scales where the curve ends in straight lines."""
    taus, thetas = family.tau_range(dim), family.theta_range(dim)
    to_theta = xp.sinh if thetas == Interval() else thetas.constrain
    coordinates = np.linspace(-20, 20, 1001)
    levels = taus.unconstrain(family._unchecked(to_theta(coordinates), dim)._tau())
    kept = np.flatnonzero(np.abs(levels) < _DEEPEST_LOGIT)
    kept = kept[np.argsort(levels[kept])]
    spline = Spline(levels[kept], coordinates[kept])
    return lambda tau: to_theta(spline(taus.unconstrain(tau)))
