"""Quasi-random draws from a family's prior."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from bayescop.families.base import BaseCopula
from bayescop.families.quantities import Draws, quantities_of
from bayescop.families.space import ParameterSpace
from bayescop.priors.views import PRIOR_POWER, ViewWeights, resample
from bayescop.univariate.priors import Prior

_POWER = 10
PRIOR_SHAPE = (1, 2**_POWER)


@dataclass(frozen=True, eq=False)
class FamilyPrior:
    """Quasi-random draws from one family's prior.

    Attributes
    ----------
    copulas
        A batch of shape (1, draws).
    log_factor
        The log of the factor that an expert's views put on the family's weight.
    """

    copulas: BaseCopula
    log_factor: float = 0.0

    @classmethod
    def of(cls, space: ParameterSpace, view_weights: ViewWeights | None) -> "FamilyPrior":
        """Draw from the priors, and reweight by any views."""
        if view_weights is None:
            return _without_views(space.template, tuple(space.priors.items()))
        copulas = _copulas(space, PRIOR_POWER)
        shape, rng = (1, 2**PRIOR_POWER), np.random.default_rng(0)
        order = rng.permutation(shape[1])
        log_weights = np.broadcast_to(view_weights.log_weights(copulas), shape)
        chosen, log_factor = resample(log_weights[:, order], PRIOR_SHAPE[1], rng)
        return cls(copulas.select(shape, (0, order[chosen])), log_factor)

    @cached_property
    def quantities(self) -> Draws:
        """Draws of τ and both λ, with the pairs on the last axis."""
        return quantities_of(self.copulas, PRIOR_SHAPE)


def _copulas(space: ParameterSpace, power: int) -> BaseCopula:
    return space.copula_of({name: x[None] for name, x in space.prior_draws(power).items()})


@lru_cache(maxsize=32)
def _without_views(template: BaseCopula, priors: tuple[tuple[str, Prior], ...]) -> FamilyPrior:
    return FamilyPrior(_copulas(ParameterSpace(template, dict(priors)), _POWER))
