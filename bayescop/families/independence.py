"""The independence copula."""

from typing import Any, Self

import numpy as np

from bayescop.families.base import BaseCopula
from bayescop.families.parameters import Parameter
from bayescop.numerics import xp
from bayescop.numerics.domains import Interval
from bayescop.numerics.logs import TINY
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array


class Independence(BaseCopula):
    """Independent variables: C(u) = Π u_j.

    Parameters
    ----------
    dim : int
        The number of variables.

    Examples
    --------
    >>> print(Independence(dim=3).cdf([0.5, 0.5, 0.5]))
    0.125
    """

    description = "No dependence at all"
    similarity_group = "weak"

    def __init__(self, dim: int = 2) -> None:
        super().__init__(dim)

    @classmethod
    def declare(cls, dim: int) -> tuple[Parameter, ...]:
        """Declare no parameter."""
        return ()

    @classmethod
    def tau_range(cls, dim: int) -> Interval:
        """Return the single value 0."""
        return Interval(0, 0, "both")

    @classmethod
    def _from_tau(cls, tau: Array, **settings: Any) -> Self:
        cls.tau_range(2).check("τ of the independence copula", tau)
        return cls(**settings)

    def _logpdf(self, u: Unit) -> Array:
        return xp.sum(0 * u.value, axis=-1)

    def _cdf(self, u: Unit) -> Array:
        return xp.prod(u.value, axis=-1)

    def _orthant(self, u: Unit, above: np.ndarray) -> Array:
        return self._cdf(u.flip(above))

    def _conditional(self, u: Unit, v: Unit) -> Unit:
        return v.map(lambda form: form + 0 * u.value)

    def _conditional_inverse(self, u: Unit, probability: Unit) -> Unit:
        return self._conditional(u, probability)

    def _margin(self, indices: list[int]) -> Self:
        return self._replace(dim=len(indices))

    def _draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> Unit:
        return Unit(value=np.maximum(rng.random((*size, self.dim)), TINY))

    def _can_draw_given(self, count: int) -> bool:
        return True

    def _draw_given(self, rng: np.random.Generator, given: list[int], known: Unit) -> Unit:
        return self._draw(rng, (len(known.value),))[self._others(given)]

    def _tau(self) -> Array:
        return 0.0

    def _spearman(self) -> Array:
        return 0.0
