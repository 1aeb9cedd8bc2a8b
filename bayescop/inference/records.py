"""Posteriors of one family and of an average, as records of draws."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayescop.classical.maximum import Maximum
from bayescop.classical.varying import slope_name, varied
from bayescop.data.labels import entries_of, scalar_entries
from bayescop.data.observations import Observations
from bayescop.errors import InputError
from bayescop.families.base import BaseCopula
from bayescop.inference.criteria import Criteria
from bayescop.inference.prior_draws import FamilyPrior, PriorPredictive
from bayescop.inference.summaries import (
    QUANTITIES,
    Draws,
    Summarised,
    mix,
    origins_of,
    quantities_of,
    summarise,
)
from bayescop.inference.views import ViewEffect
from bayescop.inference.weights import WEIGHTINGS, model_weights

_NIL = 0.005


@dataclass(frozen=True, eq=False, repr=False)
class Record(Summarised):
    """A posterior of τ and both λ, as a mixture of the posteriors of one or more families.

    Attributes
    ----------
    observations
        The data.
    seed
        The seed that reproduces the result, whether it was given or chosen.
    """

    observations: Observations
    seed: int

    @property
    @abstractmethod
    def components(self) -> list[tuple[float, "Posterior"]]:
        """Each family's weight and posterior, the heaviest first."""

    @property
    @abstractmethod
    def prior(self) -> PriorPredictive:
        """The prior of τ and both λ, with the same ``summary`` and ``draws``."""

    @property
    def columns(self) -> tuple[str, ...]:
        """The variables' names."""
        return self.observations.columns

    @property
    def pairs(self) -> dict[str, tuple[int, int]]:
        """The positions of each pair of columns, by the pair's label."""
        return self.observations.pairs

    def widening(self, prob: float = 0.9) -> pd.DataFrame:
        """Say how much the correction widened each interval.

        Parameters
        ----------
        prob : float
            The probability inside the interval.

        Returns
        -------
        DataFrame
            Indexed like ``summary``: ``lower`` and ``upper`` before the correction, and ``factor``,
            the width after it over the width before, which is 1 if both intervals round to 0.00.
        """
        table = self.summary(prob)
        parts = [(w, part.uncorrected_quantities) for w, part in self.components if w > 0]
        before = pd.DataFrame(
            [
                summarise([(weight, draws[name][..., k]) for weight, draws in parts], prob)
                for name in QUANTITIES
                for k in range(len(self.pairs))
            ],
            table.index,
        )[["lower", "upper"]]
        old, new = before.upper - before.lower, table.upper - table.lower
        # Such an interval is the far tail of a family with little weight, and its width is noise.
        is_nil = np.maximum(before.upper, table.upper).between(0, _NIL) & (before.lower == 0)
        return before.assign(factor=(new / old).where((old > 0) & ~is_nil, 1.0))


def check_result(result: object) -> None:
    """Refuse anything but a result."""
    if not isinstance(result, Record):
        raise InputError(
            f"This takes a result of bc.fit or bc.average, not a {type(result).__name__}."
        )


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(Record):
    """The posterior of one family.

    Attributes
    ----------
    family, blank
        Its name, and the family without values.
    method
        The engine: ``"grid"``, ``"metropolis"`` or ``"nuts"``.
    options
        The arguments of ``fit`` that concern neither the data nor the priors.
    priors
        Each prior and view, in words.
    family_prior
        Draws from the copula's prior.
    view_effect
        What an expert's views did, if there are any.
    likelihood
        ``"full"``, ``"pairwise"`` or ``"rank"``.
    axes
        What the further axes of each of ``variables`` run over.
    shape
        The numbers of chains and of draws in each.
    variables
        Draws of the parameters and of the variables under their priors.
    uncorrected
        The same before the correction, if that was made.
    sample_stats
        The sampler's statistics.
    maximum
        The maximum of the likelihood; the rank likelihood has none that can be computed.
    criteria
        The information criteria.
    engine_warnings
        What the engine could not do well.
    """

    family: str
    blank: BaseCopula
    method: str
    options: Mapping[str, Any]
    priors: Mapping[str, str]
    family_prior: FamilyPrior
    view_effect: ViewEffect | None
    likelihood: str
    axes: Mapping[str, tuple[str, ...]]
    shape: tuple[int, int]
    variables: Draws
    uncorrected: Draws | None
    sample_stats: Draws
    maximum: Maximum | None
    criteria: Criteria
    engine_warnings: tuple[str, ...]

    @property
    def components(self) -> list[tuple[float, "Posterior"]]:
        """The family alone."""
        return [(1.0, self)]

    @cached_property
    def prior(self) -> PriorPredictive:
        """The prior of τ and both λ, with the same ``summary`` and ``draws``."""
        return PriorPredictive(self.columns, {self.family: self.family_prior})

    def copulas(self, variables: Draws) -> BaseCopula:
        """Return the batch of copulas that draws of the variables give."""
        return self.blank.with_parameters(**{p: variables[p] for p in self.blank.parameters})

    def quantities_of(self, variables: Draws) -> Draws:
        """Return τ and both λ for draws of the variables."""
        return quantities_of(self.copulas(variables), self.shape)

    @cached_property
    def quantities(self) -> Draws:
        """Draws of τ and both λ, with the pairs on the last axis."""
        return self.quantities_of(self.variables)

    @cached_property
    def uncorrected_quantities(self) -> Draws:
        """The same before the correction."""
        return self.quantities_of(self.uncorrected) if self.uncorrected else self.quantities

    @cached_property
    def margin_parameters(self) -> Draws:
        """Draws of named margins' parameters in the data's units, such as ``loss.scale``."""
        return {
            f"{self.columns[margin.column]}.{name}": draws
            for margin in self.observations.named_margins
            for name, draws in margin.on_data_scale(self.variables).items()
        }

    @property
    def scalar_parameters(self) -> Draws:
        """Draws of each single number among the parameters, such as ``corr[a|b]``."""
        of_copula = scalar_entries(self.blank, self.columns, self.variables)
        return {**of_copula, **self.slopes, **self.margin_parameters}

    @property
    def slopes(self) -> Draws:
        """Draws of the change in τ's logit for one unit of each covariate, as ``slope[year]``."""
        covariates = self.observations.covariates
        if not covariates or not self.blank.declared:
            return {}
        return {
            f"slope[{name}]": self.variables[slope_name(k)] / scale
            for k, (name, scale) in enumerate(zip(covariates.names, covariates.scales, strict=True))
        }

    def by_row(self, variables: Draws, rows: np.ndarray) -> BaseCopula:
        """Return the copulas that draws of the variables give these rows, on a new last axis."""
        copulas, covariates = self.copulas(variables).expanded(), self.observations.covariates
        if not covariates or not self.slopes:
            return copulas
        return varied(copulas, variables, covariates.standard[rows])

    def losses(self, u: np.ndarray, draw: np.ndarray | int) -> np.ndarray:
        """Bring points to the data's scale, with the margins of the given flat draws.

        Rank margins never pass the largest value of the sample.
        """
        observations = self.observations
        if observations.margins == "uniform":
            return u
        if not observations.named_margins:
            return np.stack([r.quantile(u[..., j]) for j, r in enumerate(observations.ranks)], -1)
        values = {name: x.ravel()[draw] for name, x in self.variables.items() if x.ndim == 2}
        return np.stack([m.ppf(u[..., m.column], values) for m in observations.named_margins], -1)

    @cached_property
    def has_mean(self) -> np.ndarray:
        """Whether each column has a finite mean, of shape (flat draws, columns)."""
        finite = np.ones((*self.shape, self.observations.dim), dtype=bool)
        for named in self.observations.named_margins:
            finite[..., named.column] = (
                named.margin.tail_index(**named.parameters(self.variables)) > 1
            )
        return finite.reshape(-1, self.observations.dim)

    def _named_draws(self) -> Mapping[str, Draws]:
        return {
            **super()._named_draws(),
            **{
                name: entries_of(self.variables[name], self.axes[name], self.columns)
                for name in self.blank.parameters
            },
            **{
                name: {"": draws}
                for name, draws in self.scalar_parameters.items()
                if name in (*self.slopes, *self.margin_parameters)
            },
        }


@dataclass(frozen=True, eq=False, repr=False)
class Averaged(Record):
    """The average of several families' posteriors.

    Attributes
    ----------
    fits
        Each family's posterior, by name.
    weighting
        The kind of weights.
    model_priors
        Each family's prior weight before any views, unless they are equal.
    failures
        The reason why each family that was left out failed.
    """

    fits: Mapping[str, Posterior]
    weighting: str
    model_priors: Mapping[str, float] | None
    failures: Mapping[str, str]

    @cached_property
    def prior(self) -> PriorPredictive:
        """The prior of τ and both λ, with the same ``summary`` and ``draws``."""
        families = {name: fit.family_prior for name, fit in self.fits.items()}
        return PriorPredictive(self.columns, families, self.model_priors)

    @cached_property
    def _weights(self) -> pd.Series:
        if len(self.fits) == 1:
            return pd.Series(1.0, pd.Index(self.fits, name="family"), name="weight")
        criterion = WEIGHTINGS[self.weighting].criterion
        scores = {
            name: fit.criteria.leave_one_out.elpd
            if self.weighting == "stacking"
            else fit.criteria[criterion]
            for name, fit in self.fits.items()
        }
        priors: Any = self.model_priors and {name: self.model_priors[name] for name in self.fits}
        if self.weighting == "evidence":
            priors = self.prior.weights
        elif WEIGHTINGS[self.weighting].factor is None:
            priors = None
        return model_weights(scores, self.weighting, priors).rename_axis("family")

    @property
    def weights(self) -> pd.Series:
        """Each family's weight, in the order in which the families were given."""
        return self._weights.copy()

    @property
    def components(self) -> list[tuple[float, Posterior]]:
        """Each family's weight and posterior, the heaviest first."""
        ranked = self._weights.sort_values(ascending=False, kind="stable")
        return [(float(weight), self.fits[name]) for name, weight in ranked.items()]

    @cached_property
    def origins(self) -> np.ndarray:
        """The position in ``fits`` of the family behind each draw; counts follow the weights."""
        shape = next(iter(self.fits.values())).shape
        return origins_of(self._weights.to_numpy(), shape, self.seed)

    @cached_property
    def quantities(self) -> Draws:
        """Draws of τ and both λ from the mixture, with the pairs on the last axis."""
        return mix([fit.quantities for fit in self.fits.values()], self.origins)
