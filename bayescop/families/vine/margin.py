"""The copula of those variables of a vine that do not form a vine themselves."""

from typing import Self

import numpy as np

from bayescop.families import derived
from bayescop.families.base import BaseCopula
from bayescop.families.parameters import Parameter
from bayescop.families.vine import integrals
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array


class VineMargin(BaseCopula):
    """Some ``variables`` of a ``vine``, with the others integrated out numerically."""

    has_exact_graph = False
    is_slow_to_draw = True
    vine: Array
    variables: tuple[int, ...]

    def __init__(self, vine: BaseCopula, variables: list[int]) -> None:
        self.__dict__.update(
            vine=vine, variables=tuple(variables), dim=len(variables), cost=vine.cost
        )

    def __repr__(self) -> str:
        return f"{self.vine}.margin({list(self.variables)})"

    @classmethod
    def declare(cls, dim: int) -> tuple[Parameter, ...]:
        """Declare nothing: the parameters are the vine's."""
        return ()

    @property
    def declared(self) -> tuple[Parameter, ...]:
        """The vine's declarations."""
        return self.vine.declared

    @property
    def parameters(self) -> dict[str, Array]:
        """The vine's parameters."""
        return self.vine.parameters

    @property
    def has_quick_cdf(self) -> bool:
        """False: the distribution function is an integral."""
        return False

    def with_parameters(self, **values: Array) -> Self:
        """Return a copy with other values, unchecked."""
        return self._replace(vine=self.vine.with_parameters(**values))

    def _numeric(self, task: str, *points: Unit) -> integrals.PairCopulas:
        derived.require_numbers(self, task, *points)
        return self.vine

    def _logpdf(self, u: Unit) -> Array:
        return integrals.log_density(self._numeric("The density", u), list(self.variables), u)

    def _cdf(self, u: Unit) -> Array:
        return self._orthant(u, np.zeros(self.dim, dtype=bool))

    def _orthant(self, u: Unit, above: np.ndarray) -> Array:
        return integrals.orthant(self._numeric("A probability", u), list(self.variables), u, above)

    def _conditional(self, u: Unit, v: Unit) -> Unit:
        vine, (first, second) = self._numeric("The conditional cdf", u, v), self.variables
        return integrals.conditional(vine, first, second, Unit.stack([u, v]))

    def _margin(self, indices: list[int]) -> BaseCopula:
        chosen = [self.variables[k] for k in indices]
        if len(chosen) < self.dim:
            return self.vine._margin(chosen)
        return self._replace(variables=tuple(chosen))

    def _draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> Unit:
        return self.vine._draw(rng, size)[list(self.variables)]

    def _tau(self) -> Array:
        from scipy.stats import kendalltau

        first, second = sorted(self.variables)
        return integrals.rank_correlation(self._numeric("τ"), first, second, kendalltau)

    def _spearman(self) -> Array:
        from scipy.stats import spearmanr

        vine, (first, second) = self._numeric("Spearman's correlation"), sorted(self.variables)
        return integrals.rank_correlation(vine, first, second, spearmanr)

    def _corner(self, first_high: bool, second_high: bool) -> Array:
        first, second = self.variables
        return integrals.corner(self._numeric("λ"), first, second, (first_high, second_high))
