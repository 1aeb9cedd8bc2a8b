"""What the priors alone say, before any data."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from bayescop.errors import check_count
from bayescop.families.base import BaseCopula
from bayescop.families.space import ParameterSpace
from bayescop.inference.summaries import Draws, Summarised, mix, origins_of, quantities_of
from bayescop.inference.views import PRIOR_POWER, Tilt, resample
from bayescop.univariate.priors import Prior

_POWER = 10
_SHAPE = (1, 2**_POWER)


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
    def of(cls, space: ParameterSpace, tilt: Tilt | None) -> "FamilyPrior":
        """Draw from the priors, and reweight by any views."""
        if tilt is None:
            return _without_views(space.blank, tuple(space.priors.items()))
        copulas = _copulas(space, PRIOR_POWER)
        shape, rng = (1, 2**PRIOR_POWER), np.random.default_rng(0)
        order = rng.permutation(shape[1])
        log_weights = np.broadcast_to(tilt.log_weights(copulas), shape)
        chosen, log_factor = resample(log_weights[:, order], _SHAPE[1], rng)
        return cls(copulas.select(shape, (0, order[chosen])), log_factor)

    @cached_property
    def quantities(self) -> Draws:
        """Draws of τ and both λ, with the pairs on the last axis."""
        return quantities_of(self.copulas, _SHAPE)


def _copulas(space: ParameterSpace, power: int) -> BaseCopula:
    return space.copula_of({name: x[None] for name, x in space.prior_draws(power).items()})


@lru_cache(maxsize=32)
def _without_views(blank: BaseCopula, priors: tuple[tuple[str, Prior], ...]) -> FamilyPrior:
    return FamilyPrior(_copulas(ParameterSpace(blank, dict(priors)), _POWER))


class PriorPredictive(Summarised):
    """The prior of τ and both λ, and the data that it would lead one to expect.

    It has ``summary`` and ``draws`` as a result does.

    Attributes
    ----------
    weights : Series
        Each family's prior weight, after any views.
    """

    def __init__(
        self,
        columns: tuple[str, ...],
        families: Mapping[str, FamilyPrior],
        model_priors: Mapping[str, float] | None = None,
    ) -> None:
        self._columns, self._families = columns, families
        weights = pd.Series(
            {
                name: (model_priors[name] if model_priors else 1.0) * np.exp(prior.log_factor)
                for name, prior in families.items()
            },
            name="weight",
        )
        self.weights = (weights / weights.sum()).rename_axis("family")

    @property
    def columns(self) -> tuple[str, ...]:
        """The variables' names."""
        return self._columns

    @property
    def components(self) -> list[tuple[float, FamilyPrior]]:
        """Each family's weight and prior, the heaviest first."""
        ranked = self.weights.sort_values(ascending=False, kind="stable")
        return [(float(weight), self._families[name]) for name, weight in ranked.items()]

    @cached_property
    def quantities(self) -> Draws:
        """Draws of τ and both λ, with the pairs on the last axis."""
        parts = [prior.quantities for prior in self._families.values()]
        return mix(parts, origins_of(self.weights.to_numpy(), _SHAPE, 0))

    def simulate(self, n: int, samples: int = 1, seed: Any = None) -> pd.DataFrame:
        """Draw samples in the unit cube, each from its own copula out of the prior.

        Parameters
        ----------
        n : int
            The number of rows in each sample.
        samples : int
            The number of samples.
        seed : int or numpy.random.Generator, optional
            The source of randomness.

        Returns
        -------
        DataFrame
            Indexed by sample, family and row.
        """
        rng, frames = np.random.default_rng(seed), {}
        names = rng.choice(self.weights.index, check_count("samples", samples, 1), p=self.weights)
        for sample, name in enumerate(map(str, names)):
            copula = self._families[name].copulas.select(_SHAPE, (0, rng.integers(_SHAPE[1])))
            frames[sample, name] = pd.DataFrame(copula.rvs(n, rng), columns=self.columns)
        return pd.concat(frames, names=["sample", "family", "row"])

    def __repr__(self) -> str:
        weights = ", ".join(f"{name} {weight:.3f}" for name, weight in self.weights.items())
        summary = self.summary().to_string(float_format="{:.3f}".format)
        return f"Prior weights: {weights}\n\n{summary}"
