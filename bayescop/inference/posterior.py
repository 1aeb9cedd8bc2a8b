"""The posterior of one family, as a record of draws."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import ClassVar

import numpy as np
import pandas as pd

from bayescop.data.labels import entries_of, scalar_entries
from bayescop.data.observations import Observations
from bayescop.engines.maximum import Maximum
from bayescop.errors import FitError, InputError
from bayescop.families.base import BaseCopula
from bayescop.families.quantities import Draws, quantities_of
from bayescop.inference.criteria import OF_MAXIMUM, OF_WAIC, Criteria, RoughCriteria
from bayescop.inference.summaries import Summarised
from bayescop.likelihoods.base import Kind
from bayescop.likelihoods.varying import slope_name, varied
from bayescop.margins.base import Margins, Values
from bayescop.priors.draws import FamilyPrior
from bayescop.priors.views import ViewEffect


@dataclass(frozen=True, eq=False)
class Unfinished:
    """The way from a rough posterior to the whole one.

    Attributes
    ----------
    finish
        Returns the whole posterior. It uses up the fit's random numbers, so it runs only once.
    is_quick
        Whether that takes so little time that tables show the whole posterior.
    """

    finish: Callable[[], "Posterior"]
    is_quick: bool

    @cached_property
    def outcome(self) -> "Posterior | Exception":
        """The whole posterior, or why there is none."""
        try:
            return self.finish()
        except (FitError, ArithmeticError, ValueError) as error:
            return error

    def criteria(self, rough: Criteria) -> Criteria:
        """Return those of the whole posterior, or the rough ones if there is none."""
        return self.outcome.criteria if isinstance(self.outcome, Posterior) else rough


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(Summarised):
    """The posterior of one family.

    Attributes
    ----------
    margins
        The data, with their way to the unit cube and back.
    family, template
        Its name, and the family without values.
    method
        The engine's name.
    priors
        Each prior and view, in words.
    family_prior
        Draws from the copula's prior.
    view_effect
        What an expert's views did, if there are any.
    likelihood
        Its kind.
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
    engine_notes
        What it did that weakens nothing.
    unfinished
        Set if the draws are rough, as the family has too little weight. Its maximum is exact.
    """

    has_one_formula: ClassVar[bool] = True
    """Whether all draws are of one density, which is smooth in its parameters."""

    margins: Margins
    family: str
    template: BaseCopula
    method: str
    priors: Mapping[str, str]
    family_prior: FamilyPrior
    view_effect: ViewEffect | None
    likelihood: Kind
    axes: Mapping[str, tuple[str, ...]]
    shape: tuple[int, int]
    variables: Draws
    uncorrected: Draws | None
    sample_stats: Draws
    maximum: Maximum | None
    criteria: Criteria
    engine_warnings: tuple[str, ...]
    engine_notes: tuple[str, ...] = ()
    unfinished: Unfinished | None = None

    def left_rough(self, unfinished: Unfinished) -> "Posterior":
        """Return this posterior marked as rough, with the way to finish it."""
        own = OF_MAXIMUM if unfinished.is_quick else OF_MAXIMUM + OF_WAIC
        criteria = RoughCriteria(self.criteria, own, partial(unfinished.criteria, self.criteria))
        return replace(self, criteria=criteria, unfinished=unfinished)

    @property
    def whole(self) -> "Posterior":
        """The posterior itself, finished first if it is rough."""
        return self._finished if self.unfinished else self

    @property
    def shown(self) -> "Posterior":
        """What a table of the families shows: a rough posterior only if finishing it is slow."""
        return self.whole if self.unfinished and self.unfinished.is_quick else self

    @cached_property
    def _finished(self) -> "Posterior":
        assert self.unfinished
        outcome = self.unfinished.outcome
        if isinstance(outcome, Posterior):
            return replace(outcome, margins=self.margins)
        reason = f"Its posterior is only rough, and could not be finished: {outcome}."
        return replace(self, engine_warnings=(reason,), unfinished=None)

    @property
    def components(self) -> list[tuple[float, "Posterior"]]:
        """The family alone."""
        return [(1.0, self)]

    @property
    def observations(self) -> Observations:
        """The data."""
        return self.margins.observations

    @property
    def columns(self) -> tuple[str, ...]:
        """The variables' names."""
        return self.observations.columns

    def copulas(self, variables: Draws) -> BaseCopula:
        """Return the batch of copulas that draws of the variables give."""
        return self.template.with_parameters(**{p: variables[p] for p in self.template.parameters})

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

    def spread(self, variables: list[int], count: int) -> BaseCopula:
        """Return the copula of some variables in about ``count`` draws that stand for all."""
        strength = sum(x.sum(axis=-1) for x in self.quantities.values())
        return self._spread_by(strength, count).margin(variables)

    def _spread_by(self, strength: np.ndarray | int, count: int) -> BaseCopula:
        """Evenly spaced in the strength of the tails, a few draws give quantiles as many would."""
        order = np.argsort(strength, axis=None)
        chosen = order[((np.arange(count) + 0.5) / count * len(order)).astype(int)]
        return self.copulas(self.variables).select(self.shape, np.unravel_index(chosen, self.shape))

    def shown_variables(self, variables: Draws) -> Draws:
        """Return draws of the variables as ArviZ data holds them."""
        return variables

    def edges(self) -> pd.DataFrame:
        """Refuse: only a vine has edges."""
        raise InputError(f"Only a vine has edges, and this is a fit of {self.family}.")

    @cached_property
    def margin_parameters(self) -> Draws:
        """Draws of named margins' parameters in the data's units, such as ``loss.scale``."""
        return self.margins.parameters(self.variables)

    @property
    def scalar_parameters(self) -> Draws:
        """Draws of each single number among the parameters, such as ``corr[a|b]``."""
        of_copula = scalar_entries(self.template, self.columns, self.variables)
        return {**of_copula, **self.slopes, **self.margin_parameters}

    @property
    def slopes(self) -> Draws:
        """Draws of the change in τ's logit for one unit of each covariate, as ``slope[year]``."""
        covariates = self.observations.covariates
        if not covariates or not self.template.declared:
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

    def margin_values(
        self, draw: np.ndarray | int, number: np.ndarray | int | None = None
    ) -> Values:
        """Return the margins' own unknowns in some of the draws, counted through all chains.

        If only a few draws are in use, ``number`` counts them from 0.
        """
        sampled = {name: x.ravel()[draw] for name, x in self.variables.items() if x.ndim == 2}
        return {**sampled, **self.margins.own_values(draw if number is None else number)}

    def named_draws(self) -> Mapping[str, Draws]:
        """Return τ, both λ and the parameters, by name and then by label."""
        return {
            **super().named_draws(),
            **{
                name: entries_of(self.variables[name], self.axes[name], self.columns)
                for name in self.template.parameters
            },
            **{
                name: {"": draws}
                for name, draws in self.scalar_parameters.items()
                if name in (*self.slopes, *self.margin_parameters)
            },
        }
