"""Checked observations on the copula's scale."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayescop.data import checks
from bayescop.data.cells import Cells, cells_of_probabilities, cells_of_ranks
from bayescop.data.censoring import censoring_mask, flag_columns
from bayescop.data.columns import numeric_columns
from bayescop.data.covariates import Covariates, covariate_columns, read_covariates
from bayescop.data.labels import pairs_of
from bayescop.data.limits import check_rows
from bayescop.data.named_margins import NamedMargin, name_margins
from bayescop.data.ranks import Ranks
from bayescop.data.serial import serial_warnings
from bayescop.data.spelling import quoted
from bayescop.data.table import as_table
from bayescop.data.treatment import RANK_LIKELIHOOD, Treatment
from bayescop.errors import InputError
from bayescop.numerics.unit import Sample, Unit


@dataclass(frozen=True, eq=False)
class Observations:
    """The usable rows of a table, sorted so that no result depends on their order.

    Attributes
    ----------
    columns
        The variables' names.
    values
        The rows on their own scale, with NaN for a missing value if such rows are kept.
    censored
        Which values are only lower bounds.
    input_rows
        Each row's position in the user's table.
    treatment
        How the values are brought to the unit cube, with the choice for ties made.
    named_margins
        Each column's distribution, if they were named.
    dropped
        The number of rows that lacked a value.
    source
        Where the table came from, if that is known.
    warnings
        What about the data weakens any result.
    notes
        What else was done with the data.
    covariates
        The values on which the dependence depends, if there are any.
    """

    columns: tuple[str, ...]
    values: np.ndarray
    censored: np.ndarray
    input_rows: np.ndarray
    treatment: Treatment
    named_margins: tuple[NamedMargin, ...] = ()
    dropped: int = 0
    source: str = ""
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    covariates: Covariates | None = None

    @property
    def rows(self) -> int:
        """The number of rows."""
        return len(self.values)

    @property
    def dim(self) -> int:
        """The number of variables."""
        return len(self.columns)

    @property
    def margins(self) -> str | tuple[str, ...]:
        """The kind of margins, or each column's distribution."""
        return self.treatment.margins

    @cached_property
    def pairs(self) -> dict[str, tuple[int, int]]:
        """The positions of each pair of columns, by the pair's label."""
        return pairs_of(self.columns)

    @cached_property
    def input_order(self) -> np.ndarray:
        """The indices that put the rows back in the user's order."""
        return np.argsort(self.input_rows)

    @cached_property
    def ranks(self) -> list[Ranks]:
        """Each column's empirical distribution, by Kaplan and Meier where it is censored."""
        return list(map(Ranks.of, self.values.T, self.censored.T))

    @cached_property
    def cells(self) -> Cells:
        """What is known of each value in the unit cube; by ranks, unless it lies there already."""
        if self.margins == "uniform":
            return cells_of_probabilities(Unit(value=self.values), self.censored, self.treatment)
        return cells_of_ranks(self.ranks, self.treatment)

    @cached_property
    def points(self) -> Sample:
        """A point for each row: its average ranks, whatever the threshold and the ties."""
        plain = replace(self.treatment, ties="average", tail=None, threshold=None)
        return (self if plain == self.treatment else replace(self, treatment=plain)).cells.middle

    @cached_property
    def taus(self) -> dict[str, float]:
        """Each pair's Kendall's τ in the sample (τ-b, which allows for ties)."""
        from scipy.stats import kendalltau

        return {
            label: float(kendalltau(*self.values[:, ends].T, nan_policy="omit").statistic)
            for label, ends in self.pairs.items()
        }

    @cached_property
    def checksum(self) -> str:
        """The SHA-256 of the names, values and flags, whatever the file's form and order."""
        digest = hashlib.sha256(json.dumps(self.columns).encode())
        digest.update(np.nan_to_num(self.values + 0.0, nan=np.inf).astype("<f8").tobytes())
        digest.update(self.censored.tobytes())
        if self.covariates:
            digest.update((self.covariates.values + 0.0).astype("<f8").tobytes())
        return digest.hexdigest()


def observe(
    data: Any,
    columns: Sequence[str] | None = None,
    censored: Mapping[str, Any] | None = None,
    covariates: Any = None,
    **options: Any,
) -> Observations:
    """Check a table and bring it to the unit cube; ``options`` are those of ``Treatment``."""
    treatment, table = Treatment.of(**options), as_table(data, columns)
    check_rows(len(table.frame))
    others = flag_columns(table, censored) + covariate_columns(table, covariates)
    chosen, warnings, notes = numeric_columns(table, columns, others)
    names, values = tuple(chosen), np.column_stack(list(chosen.values()))
    pairs_of(names)
    treatment = _with_a_margin_a_column(treatment, names)
    is_censored = censoring_mask(table, names, values, censored)
    if treatment.margins == RANK_LIKELIHOOD and is_censored.any():
        raise InputError("The rank likelihood takes no censored values. Use margins='ranks'.")
    checks.check_support(table, names, values, treatment)

    beside = read_covariates(table, covariates)
    extra = np.reshape(list(beside.columns.values()), (len(beside.columns), len(values))).T
    kept, gaps = _usable_rows((*names, *beside.columns), values, extra, treatment)
    checks.check_variation(names, values[kept], is_censored[kept])
    warnings += checks.check_twins(names, values[kept], treatment)
    serial = [] if treatment.block else serial_warnings(names, values[kept])
    kept = kept[np.lexsort([*extra[kept].T, *is_censored[kept].T[::-1], *values[kept].T[::-1]])]
    named = name_margins(treatment.named_margins, values[kept])
    observations = Observations(
        names, values[kept], is_censored[kept], kept, treatment, named, len(values) - len(kept)
    )
    if beside.columns:
        varying = Covariates.of(list(beside.columns), extra[kept])
        observations = replace(observations, covariates=varying)
        warnings += beside.warnings + varying.drift_warnings(names, values[kept])
    if treatment.ties == "auto":
        are_heavy = treatment.margins == "ranks" and any(
            map(checks.has_heavy_ties, observations.ranks)
        )
        treatment = replace(treatment, ties="interval" if are_heavy else "average")
    observations = replace(observations, treatment=treatment, source=table.source)
    return replace(
        observations,
        warnings=(*table.warnings, *warnings, *gaps, *_weaknesses(observations), *serial),
        notes=(*table.notes, *notes, *_notes(observations)),
    )


def _with_a_margin_a_column(treatment: Treatment, names: Sequence[str]) -> Treatment:
    given = treatment.named_margins
    if len(given) == 1:
        return replace(treatment, margins=given * len(names))
    if given and len(given) != len(names):
        raise InputError(
            f"margins names {len(given)} distributions, but there are {len(names)} columns: "
            f"{quoted(names)}. Name one for each, or one for all."
        )
    return treatment


def _usable_rows(
    names: Sequence[str], values: np.ndarray, covariates: np.ndarray, treatment: Treatment
) -> tuple[np.ndarray, list[str]]:
    is_missing, dim = np.isnan(np.hstack([values, covariates])), values.shape[1]
    is_dropped = is_incomplete = is_missing.any(axis=1)
    if treatment.missing == "keep":
        is_dropped = is_missing[:, :dim].all(axis=1) | is_missing[:, dim:].any(axis=1)

    def holding(is_gap: np.ndarray) -> str:
        return quoted([name for name, gaps in zip(names, is_gap.T, strict=True) if gaps.any()])

    found = []
    if is_dropped.any():
        is_cause = is_missing.copy()
        if treatment.missing == "keep":
            is_cause[:, :dim] = is_missing[:, :dim].all(axis=1, keepdims=True)
        gaps = holding(is_cause)
        found.append(
            f"Dropped {is_dropped.sum():,} of {len(values):,} rows for missing values in {gaps}."
        )
    if partial := int((is_incomplete & ~is_dropped).sum()):
        gaps = holding(is_missing[~is_dropped])
        found.append(
            f"{partial:,} rows lack a value in {gaps} and count for the values that they have. "
            "That assumes that the gaps arose at random."
        )
    checks.check_size(int((~is_incomplete).sum()), dim, treatment, " ".join(found))
    return np.flatnonzero(~is_dropped), found


def _weaknesses(observations: Observations) -> list[str]:
    names, treatment, found = observations.columns, observations.treatment, []
    if treatment.margins == "uniform":
        found += checks.departures_from_uniform(names, observations.ranks)
    if observations.rows < checks.FEW_ROWS:
        found.append(
            f"There are only {observations.rows} rows, so the priors and the choice of families "
            "have a large say in the answer."
        )
    if treatment.tail:
        cells = observations.cells
        is_beyond = cells.lower.value if treatment.tail == "upper" else cells.upper.complement
        found += checks.check_tail(names, (is_beyond > 0).sum(axis=0), treatment)
    return found + checks.tie_warnings(names, observations.ranks, treatment)


def _notes(observations: Observations) -> list[str]:
    treatment = observations.treatment
    found = [
        f"{count:,} values of {name!r} are censored: each counts as a lower bound."
        for name, count in zip(observations.columns, observations.censored.sum(axis=0), strict=True)
        if count
    ]
    if treatment.tail:
        found.append(
            f"Only the {treatment.tail} tail was fitted: of a value on the other side of the "
            f"{treatment.threshold:g} quantile, nothing more was used. τ and the other λ follow "
            "from the family alone."
        )
    if treatment.block:
        found.append(f"The intervals allow for dependence within {treatment.block} rows in a row.")
    return found
