"""What the priors alone say, before any data."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayescop.errors import MOST_SIMULATED_ROWS, MOST_SIMULATED_VALUES, check_count, generator_of
from bayescop.families.quantities import Draws
from bayescop.inference.model_error.allowance import Allowance, prior_allowance
from bayescop.inference.model_error.editions import LATEST, Edition
from bayescop.inference.model_error.summarised import WithAllowance
from bayescop.inference.summaries import mix, origins_of
from bayescop.numerics.floating import methods_with_numpy_defaults
from bayescop.priors.draws import PRIOR_SHAPE, FamilyPrior
from bayescop.priors.views import ExpertView

_MOST_SAMPLES = 100_000


@methods_with_numpy_defaults
class PriorPredictive(WithAllowance):
    """The prior of τ and both λ, and the data that it would lead one to expect.

    It has ``summary`` and ``draws`` as a result does.

    Attributes
    ----------
    weights : Series
        Each family's prior weight, after any views.
    """

    weights: pd.Series

    def __init__(
        self,
        columns: tuple[str, ...],
        families: Mapping[str, FamilyPrior],
        model_priors: Mapping[str, float] | None = None,
        model_error: bool = False,
        views: Sequence[ExpertView] = (),
        edition: Edition = LATEST,
    ) -> None:
        self.model_error, self._views, self._edition = model_error, views, edition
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

    def _allowance(self, pair: str) -> Allowance:
        parts, views = tuple(self.components), tuple(self._views)
        return prior_allowance(parts, self.pairs[pair], views, self._edition)

    @property
    def _of_families(self) -> Draws:
        parts = [prior.quantities for prior in self._families.values()]
        return mix(parts, origins_of(self.weights.to_numpy(), PRIOR_SHAPE, 0))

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
        rng, frames = generator_of(seed), {}
        names = rng.choice(
            self.weights.index, check_count("samples", samples, 1, _MOST_SAMPLES), p=self.weights
        )
        values = check_count("n", n, 0, MOST_SIMULATED_ROWS) * samples * len(self.columns)
        check_count("rows times columns", values, 0, MOST_SIMULATED_VALUES)
        for sample, name in enumerate(map(str, names)):
            copula = self._families[name].copulas.select(
                PRIOR_SHAPE, (0, rng.integers(PRIOR_SHAPE[1]))
            )
            frames[sample, name] = pd.DataFrame(copula.rvs(n, rng), columns=self.columns)
        return pd.concat(frames, names=["sample", "family", "row"])

    def __repr__(self) -> str:
        weights = ", ".join(f"{name} {weight:.3f}" for name, weight in self.weights.items())
        summary = self.summary().to_string(float_format="{:.3f}".format)
        return f"Prior weights: {weights}\n\n{summary}"
