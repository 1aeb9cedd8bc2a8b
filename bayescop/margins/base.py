"""What the rest of the package may ask of any kind of margins."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

import numpy as np

from bayescop.combinations import Feature, present
from bayescop.data import checks
from bayescop.data.cells import Cells, cells_of_ranks
from bayescop.data.observations import Observations
from bayescop.data.resolution import resolved
from bayescop.data.serial import serial_warnings
from bayescop.errors import InputError
from bayescop.likelihoods.base import FULL, Kind, Likelihood
from bayescop.likelihoods.fixed import fixed_likelihood
from bayescop.likelihoods.influence import EstimatedMargins
from bayescop.likelihoods.joint import MarginLikelihood
from bayescop.numerics.domains import Interval
from bayescop.numerics.unit import Sample
from bayescop.numerics.xp import Array
from bayescop.tables.table import Table
from bayescop.univariate.named_margin import NamedMargin

Values = Mapping[str, np.ndarray]
"""The margins' own unknowns by name: one posterior draw of them, or one for each point."""


class Place(NamedTuple):
    """Where a value x lies: P(X < x), P(X ≤ x), and the log density there, up to a constant."""

    below: Array
    through: Array
    log_density: Array


@dataclass(frozen=True, eq=False)
class Margins(ABC):
    """Observations, with their way to the unit cube and back.

    Attributes
    ----------
    observations
        The rows.
    named
        Each column's distribution, in the kinds of margins that have one.
    """

    name: ClassVar[str]
    """What ``margins=`` calls this kind, unless it is chosen by naming distributions."""
    feature: ClassVar[Feature | None] = None
    """What stands for it in the table of options that do not combine."""
    likelihood_kind: ClassVar[Kind] = FULL
    is_two_stage: ClassVar[bool] = False
    can_be_spliced: ClassVar[bool] = False
    """Whether spliced margins would give the same fit, and only extend the way back."""

    observations: Observations
    named: tuple[NamedMargin, ...] = ()

    @classmethod
    def of(cls, observations: Observations, distributions: Sequence[str], table: Table) -> Self:
        """Take rows in the table's order, check that they suit, and say what weakens them."""
        margins = cls._holding(observations.sorted(), distributions)
        margins._check_supports(table)
        warnings = [*observations.warnings, *margins._weaknesses(), *serial_warnings(observations)]
        return replace(
            margins, observations=replace(margins.observations, warnings=tuple(warnings))
        )

    @classmethod
    def _holding(cls, observations: Observations, distributions: Sequence[str]) -> Self:
        treatment = observations.treatment
        if treatment.ties == "auto":
            treatment = replace(treatment, ties=cls._automatic_ties(observations))
        return cls(replace(observations, treatment=treatment))

    @classmethod
    def _automatic_ties(cls, observations: Observations) -> str:
        return "average"

    @property
    def argument(self) -> str | tuple[str, ...]:
        """The value of ``margins=`` that chooses these margins."""
        return self.name

    @property
    @abstractmethod
    def description(self) -> str:
        """A sentence for the report on what was done with the values."""

    @property
    def features(self) -> set[Feature]:
        """Whatever of the margins and the data may not combine with some options."""
        own = present({Feature.INTERVALS: self.cells.is_interval.any()})
        return own | self.observations.features | ({self.feature} if self.feature else set())

    def of_columns(self, chosen: list[int]) -> "Margins":
        """Return the margins with which some of the columns are fitted alone."""
        named = tuple(replace(self.named[k], column=n) for n, k in enumerate(chosen) if self.named)
        return replace(self, observations=self.observations.of_columns(chosen), named=named)

    # To the unit cube.

    @cached_property
    def cells(self) -> Cells:
        """What is known of each value in the unit cube before any fit: by default, its rank."""
        return cells_of_ranks(self.observations.ranks, self.observations.treatment)

    @cached_property
    def points(self) -> Sample:
        """A point for each row, whatever the threshold and the treatment of ties."""
        treatment = self.observations.treatment
        plain = replace(treatment, ties="average", tail=None, threshold=None)
        if plain == treatment:
            return self.cells.middle
        return replace(self, observations=replace(self.observations, treatment=plain)).cells.middle

    def likelihood(self, kind: Kind, use_conditional: bool, has_parameters: bool) -> Likelihood:
        """Return the rows' likelihood for a family, which may have no parameters."""
        cells = self.estimated.fitted_cells if self.estimated else resolved(self.cells, False)
        return fixed_likelihood(cells, kind, use_conditional, bool(self.observations.covariates))

    @property
    def estimated(self) -> EstimatedMargins | None:
        """The margins, if the likelihood takes them as known although they were estimated."""
        return None

    @property
    def fitted_apart(self) -> tuple[MarginLikelihood, ...]:
        """The likelihoods of the columns whose posteriors are computed without the copula."""
        return ()

    def starting_coordinates(self) -> np.ndarray:
        """Return good values of the unknowns that the margins add to the copula's."""
        return np.empty(0)

    def without_priors(self) -> Self:
        """Return the margins as a point estimate needs them."""
        return self

    # Back to the data's scale.

    @abstractmethod
    def to_data(self, u: np.ndarray, values: Values) -> np.ndarray:
        """Bring points of shape (..., columns) to the data's scale."""

    @abstractmethod
    def to_unit(self, column: int, x: float, values: Values) -> Place:
        """Return where one value of a column lies. It undoes ``to_data``."""

    def own_values(self, number: np.ndarray | int) -> Values:
        """Return draws of the unknowns whose posterior the margins hold themselves.

        The first few stand for all, which evenly spaced ones may not.
        """
        return {}

    def spread_for_total(self, count: int, factors: np.ndarray, chance: float) -> np.ndarray:
        """Return ``count`` numbers for ``own_values``, which stand for all in a total's tail."""
        return np.arange(count)

    def drawn_quantiles(
        self, u: np.ndarray, values: Values, rng: np.random.Generator
    ) -> np.ndarray:
        """Return ``to_data`` for one draw; any uncertainty that is not in ``values`` is drawn."""
        return self.to_data(u, values)

    def strata(self, count: int, values: Values, rng: np.random.Generator) -> np.ndarray:
        """Return each column's typical value in ``count`` equally likely strata, for one draw."""
        levels = (np.arange(count) + 0.5) / count
        return self.drawn_quantiles(np.tile(levels[:, None], self.observations.dim), values, rng)

    def cdf_draws(
        self, thresholds: Mapping[int, float], values: Values, count: int, rng: np.random.Generator
    ) -> dict[int, np.ndarray]:
        """Return ``count`` posterior draws of P(X ≤ x), for a threshold on each of some columns."""
        return {
            column: np.broadcast_to(self.to_unit(column, x, values).through, count)
            for column, x in thresholds.items()
        }

    def ends_at_the_data(self, column: int, side: str) -> bool:
        """Tell whether no scenario can pass the sample on the ``"upper"`` or ``"lower"`` side."""
        return False

    def tail_index(self, column: int, side: str, values: Values) -> Array:
        """Return the order from which that side makes the column's moments infinite."""
        return np.inf

    def parameters(self, values: Values) -> dict[str, np.ndarray]:
        """Return the named margins' parameters in the data's units, such as ``loss.scale``."""
        return {
            f"{self.observations.columns[margin.column]}.{name}": value
            for margin in self.named
            for name, value in margin.on_data_scale(values).items()
        }

    # What is wrong with the data.

    @property
    def _supports(self) -> list[tuple[Interval, str]]:
        """Each column's range, and the words for what sets it."""
        return []

    @property
    def _about_heavy_ties(self) -> str:
        return "No continuous margin fits that. Use margins='ranks', which takes ties as intervals."

    def _check_supports(self, table: Table) -> None:
        """Refuse a value to which its margin gives a probability of 0 or 1 or none."""
        observations = self.observations
        for k, (support, margin) in enumerate(self._supports):
            column, lower, upper = observations.values[:, k], support.lower, support.upper
            outside = np.flatnonzero((column <= lower) | (column >= upper))
            if len(outside):
                first = outside[observations.input_rows[outside].argmin()]
                row = table.describe_row(observations.input_rows[first])
                ends = f"between {lower:g} and {upper:g}" if upper < np.inf else f"above {lower:g}"
                raise InputError(
                    f"Column {observations.columns[k]!r}, {row}: {column[first]:g} is not strictly "
                    f"{ends}, as values under {margin} must be. Use another margin, or "
                    "margins='ranks', which takes any values."
                )

    def _twin_warning(self, found: str) -> str:
        """Refuse two columns that rank the rows alike, or else say what it means."""
        raise InputError(
            f"{found} Their dependence is perfect, and no copula with a density fits it. Leave "
            "one out or, if there are only a few rows, use margins='rank-likelihood'."
        )

    def _weaknesses(self) -> list[str]:
        observations = self.observations
        names, treatment = observations.columns, observations.treatment
        twins = checks.find_twins(names, observations.values)
        found = [self._twin_warning(twins)] if twins else []
        if observations.rows < checks.FEW_ROWS:
            found.append(
                f"There are only {observations.rows} rows, so the priors and the choice of "
                "families have a large say in the answer."
            )
        if treatment.tail:
            cells = self.cells
            is_beyond = cells.lower.value if treatment.tail == "upper" else cells.upper.complement
            found += checks.check_tail(names, (is_beyond > 0).sum(axis=0), treatment)
        return found + checks.tie_warnings(names, observations.ranks, self._about_heavy_ties)
