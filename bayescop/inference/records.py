"""The posteriors of one or more families, and their weights."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayescop.data.observations import Observations
from bayescop.errors import InputError
from bayescop.families.quantities import Draws
from bayescop.inference.model_error.allowance import Allowance, posterior_allowance
from bayescop.inference.model_error.editions import LATEST, Edition
from bayescop.inference.model_error.summarised import WithAllowance
from bayescop.inference.pairs_alone import PairsAlone
from bayescop.inference.posterior import Posterior
from bayescop.inference.prior_draws import PriorPredictive
from bayescop.inference.reserve import Reserve
from bayescop.inference.summaries import Parts, mix, origins_of
from bayescop.inference.weights import WEIGHTINGS, Weighting, model_weights
from bayescop.margins.base import Margins
from bayescop.priors.views import ExpertView


class Choices(NamedTuple):
    """The arguments of ``fit`` that neither the data nor the draws bear witness to."""

    method: str
    calibrate: bool
    groups: tuple[int, ...] | None
    structure: str


class _OnDemand(Mapping[str, Posterior]):
    """One family's posterior, which is finished or fitted when it is first read."""

    def __init__(self, family: str, record: "Record") -> None:
        self._family, self._rough, self._reserve = family, record.posteriors, record.reserve

    def __getitem__(self, family: str) -> Posterior:
        if family != self._family:
            raise KeyError(family)
        if self._reserve and family in self._reserve.names:
            return self._reserve.posterior(family)
        return self._rough[family].whole

    def __iter__(self) -> Iterator[str]:
        return iter([self._family])

    def __len__(self) -> int:
        return 1


@dataclass(frozen=True, eq=False, repr=False)
class Record(WithAllowance):
    """All that an analysis found. Checks, risk measures and reports are functions of it.

    Attributes
    ----------
    posteriors
        Each family's posterior, by name.
    seed
        The seed that reproduces the result, whether it was given or chosen.
    choices
        Other arguments that it was fitted with.
    weighting
        The kind of weights, or None for the fit of one family.
    model_priors
        Each family's prior weight before any views, unless they are equal.
    failures
        The reason why each family that was left out failed.
    inflation
        How many rows count as one independent row in the weights: more than 1 under a block.
    unfiltered
        With a volatility filter, the same analysis of the values as they were given.
    model_error
        Whether λ and a pair's tail functions allow for no family being true.
    views
        An expert's views.
    pairs_alone
        With three or more columns, each pair's own average.
    reserve
        Default families that have no part in the average, and are fitted only if asked for.
    edition
        The allowance's settings: the latest, unless the record was saved with others.
    """

    posteriors: Mapping[str, Posterior]
    seed: int
    choices: Choices
    weighting: str | None = None
    model_priors: Mapping[str, float] | None = None
    failures: Mapping[str, str] = field(default_factory=dict)
    inflation: float = 1.0
    unfiltered: "Record | None" = None
    model_error: bool = False
    views: tuple[ExpertView, ...] = ()
    pairs_alone: PairsAlone | None = None
    reserve: Reserve | None = None
    edition: Edition = LATEST

    @property
    def families(self) -> list[str]:
        """The names of all families, with those in reserve."""
        return [*(self.reserve.names if self.reserve else ()), *self.posteriors]

    def alone(self, family: str, model_error: bool = False) -> "Record":
        """Return the record of one of the families, as if no other had been fitted."""
        plain = self.unfiltered
        plain = plain.alone(family, model_error) if plain and family in plain.posteriors else None
        return Record(
            _OnDemand(family, self),
            self.seed,
            self.choices,
            unfiltered=plain,
            model_error=model_error,
            views=self.views,
            pairs_alone=self.pairs_alone,
            edition=self.edition,
        )

    @cached_property
    def within_families(self) -> "Record":
        """The same record without the allowance for model error."""
        if not self.model_error:
            return self
        plain = self.unfiltered and self.unfiltered.within_families
        return replace(self, model_error=False, unfiltered=plain)

    @property
    def pair_by_pair(self) -> PairsAlone | None:
        """The pairs' own averages, if each pair's figures come from there."""
        alone = self.pairs_alone
        return alone if alone and self.model_error and alone.model.allows_model_error else None

    def for_pair(self, pair: str) -> "Record":
        """Return the record that has the figures of the pair with this label: its own, or this."""
        return self.pair_by_pair.record(pair) if self.pair_by_pair else self

    def parts(self, name: str, pair: str) -> Parts:
        """Return τ or a λ of the pair with this label, as the weights and draws of a mixture."""
        if self.pair_by_pair:
            return self.for_pair(pair).parts(name, pair)
        return super().parts(name, pair)

    def figures(self, name: str, pair: str, prob: float) -> dict[str, float]:
        """Return one row of ``summary``."""
        if self.pair_by_pair:
            return self.pair_by_pair.summaries.figures(name, self._positions[pair], prob)
        return super().figures(name, pair, prob)

    @cached_property
    def quantities(self) -> Draws:
        """Draws of τ and both λ, with the pairs on the last axis."""
        if self.pair_by_pair:
            return self.pair_by_pair.summaries.quantities(self.shape)
        return super().quantities

    def finished(self) -> "Record":
        """Return the record in which no posterior is rough."""
        return replace(self, posteriors={name: x.whole for name, x in self.posteriors.items()})

    @property
    def _first(self) -> Posterior:
        return next(iter(self.posteriors.values()))

    @property
    def margins(self) -> Margins:
        """The data, with their way to the unit cube and back."""
        return self._first.margins

    @property
    def observations(self) -> Observations:
        """The data."""
        return self._first.observations

    @property
    def columns(self) -> tuple[str, ...]:
        """The variables' names."""
        return self._first.columns

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of chains and of draws in each."""
        return self._first.shape

    @property
    def weighting_rule(self) -> Weighting | None:
        """What the weights rest on, in an average."""
        return WEIGHTINGS[self.weighting] if self.weighting else None

    @cached_property
    def prior(self) -> PriorPredictive:
        """The prior of τ and both λ, with the same ``summary`` and ``draws``."""
        families = {name: one.family_prior for name, one in self.posteriors.items()}
        has_allowance = self.model_error and not self.pair_by_pair
        return PriorPredictive(
            self.columns, families, self.model_priors, has_allowance, self.views, self.edition
        )

    @cached_property
    def weights(self) -> pd.Series:
        """Each family's weight, in the order in which the families were given."""
        if not self.weighting or len(self.posteriors) == 1:
            return pd.Series(1.0, pd.Index(self.posteriors, name="family"), name="weight")
        rule = WEIGHTINGS[self.weighting]
        scores = {
            name: one.criteria.leave_one_out.elpd if rule.by_row else one.criteria[rule.criterion]
            for name, one in self.posteriors.items()
        }
        if self.inflation > 1:
            scores = {
                name: rule.discounted(scores[name], one.criteria["max_loglik"], self.inflation)
                for name, one in self.posteriors.items()
            }
        priors: Any = self.model_priors and {name: self.model_priors[name] for name in scores}
        if rule.counts_views:
            priors = self.prior.weights
        elif rule.factor is None:
            priors = None
        return model_weights(scores, self.weighting, priors).rename_axis("family")

    @cached_property
    def components(self) -> list[tuple[float, Posterior]]:
        """Each family's weight and posterior, the heaviest first."""
        ranked = self.weights.sort_values(ascending=False, kind="stable")
        return [(float(weight), self.posteriors[name]) for name, weight in ranked.items()]

    @property
    def best(self) -> Posterior:
        """The posterior of the heaviest family."""
        return self.components[0][1]

    @cached_property
    def origins(self) -> np.ndarray:
        """The position in ``posteriors`` of each draw's family; counts follow the weights."""
        return origins_of(self.weights.to_numpy(), self.shape, self.seed)

    def allowance(self, pair: str) -> Allowance:
        """Return the allowance of the pair with this label, whether or not it is in use."""
        return self.for_pair(pair).allowance(pair) if self.pair_by_pair else super().allowance(pair)

    def mixed_allowance(self, pair: str) -> Allowance:
        """Return that of a pair's mixed corners, each named by the side of the first column."""
        own, key = self.for_pair(pair), f"{pair}, mixed"
        if key not in own._allowances:
            given = own.components, own.prior.weights, own.pairs[pair], own.inflation, own.edition
            own._allowances[key] = posterior_allowance(*given, is_mixed=True)
        return own._allowances[key]

    def _allowance(self, pair: str) -> Allowance:
        ends, prior = self.pairs[pair], self.prior
        found = posterior_allowance(
            self.components, prior.weights, ends, self.inflation, self.edition
        )
        if not self.views:
            return found
        return replace(found, view_factors=prior.allowance(pair).view_factors)

    @property
    def _of_families(self) -> Draws:
        return mix([one.quantities for one in self.posteriors.values()], self.origins)


def held_record(result: object) -> Record | None:
    """Return the record inside a result, or None if it is something else."""
    # Looked up in the instance itself, as a data frame answers with any column of that name.
    record = getattr(result, "__dict__", {}).get("record", result)
    return record if isinstance(record, Record) else None


def record_of(result: object) -> Record:
    """Return the record inside a result, and refuse anything else."""
    if (record := held_record(result)) is None:
        raise InputError(
            f"This takes a result of bc.fit or bc.average, not a {type(result).__name__}."
        )
    return record
