"""Checked observations, on their own scale."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayescop.combinations import Feature, present
from bayescop.data import checks
from bayescop.data.censoring import Bounds, censoring_columns, censoring_notes, read_bounds
from bayescop.data.covariates import Covariates, covariate_columns, read_covariates
from bayescop.data.garch import Filter
from bayescop.data.labels import pairs_of
from bayescop.data.ranks import Ranks
from bayescop.data.treatment import Treatment
from bayescop.data.turnbull import ranks_of
from bayescop.tables.columns import numeric_columns
from bayescop.tables.limits import check_rows
from bayescop.tables.spelling import quoted
from bayescop.tables.table import Table, numbered


@dataclass(frozen=True, eq=False)
class Observations:
    """The usable rows of a table: in its own order, which may be that of time, until ``sorted``.

    Attributes
    ----------
    columns
        The variables' names.
    values
        The rows on their own scale, with NaN for a missing value if such rows are kept. A
        censored one is its bound, or the middle of its interval.
    censored
        Which values are censored in any way; ``bounds`` says in which.
    input_rows
        Each row's position in the user's table.
    treatment
        What is done about ties, gaps, serial dependence and a threshold.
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
    two_sided
        The ``bounds``, unless lower bounds are the only censored values.
    dates
        Each row's date, or a number that stands for it, if the rows are taken as a series.
    volatility
        Each column's filter, by name, if ``values`` are restated at the next period's volatility.
    path
        The table's file, which no output may overwrite. It is not saved.
    """

    columns: tuple[str, ...]
    values: np.ndarray
    censored: np.ndarray
    input_rows: np.ndarray
    treatment: Treatment
    dropped: int = 0
    source: str = ""
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    covariates: Covariates | None = None
    two_sided: Bounds | None = None
    dates: np.ndarray | None = None
    volatility: Mapping[str, Filter] | None = None
    path: str | None = None

    @classmethod
    def of_points(cls, points: np.ndarray) -> "Observations":
        """Take complete rows that need no checking, such as simulated ones."""
        names, is_censored = tuple(numbered(points.shape[1])), np.zeros(points.shape, dtype=bool)
        return cls(names, points, is_censored, np.arange(len(points)), Treatment(ties="average"))

    @property
    def rows(self) -> int:
        """The number of rows."""
        return len(self.values)

    @property
    def dim(self) -> int:
        """The number of variables."""
        return len(self.columns)

    @cached_property
    def bounds(self) -> Bounds:
        """The ends between which each real value lies."""
        return self.two_sided or Bounds.of(self.values, right=self.censored)

    @property
    def features(self) -> set[Feature]:
        """Whatever of the data may not combine with some options."""
        return present(
            {
                Feature.CENSORED: self.censored.any(),
                Feature.GAPS: np.isnan(self.values).any(),
                Feature.COVARIATES: self.covariates,
            }
        )

    def take(self, rows: np.ndarray) -> "Observations":
        """Return some of the rows, in the order given."""
        covariates = self.covariates
        return replace(
            self,
            values=self.values[rows],
            censored=self.censored[rows],
            input_rows=self.input_rows[rows],
            covariates=covariates and replace(covariates, values=covariates.values[rows]),
            two_sided=self.two_sided and self.two_sided.at(rows),
            dates=None if self.dates is None else self.dates[rows],
        )

    def of_columns(self, chosen: list[int]) -> "Observations":
        """Return some of the columns, without the warnings and notes that are about the table."""
        return replace(
            self,
            columns=tuple(self.columns[k] for k in chosen),
            values=self.values[:, chosen],
            censored=self.censored[:, chosen],
            two_sided=self.two_sided and self.two_sided.at((..., chosen)),
            warnings=(),
            notes=(),
        )

    def sorted(self) -> "Observations":
        """Return the rows in the order of their values, so that no figure depends on theirs."""
        covariates = self.covariates.values.T if self.covariates else ()
        ends = np.hstack(self.two_sided).T if self.two_sided else ()
        keys = [*ends, *covariates, *self.censored.T[::-1], *self.values.T[::-1]]
        ordered = self.take(np.lexsort(keys))
        return replace(ordered, covariates=ordered.covariates and ordered.covariates.at_means())

    @cached_property
    def pairs(self) -> dict[str, tuple[int, int]]:
        """The positions of each pair of columns, by the pair's label."""
        return pairs_of(self.columns)

    @cached_property
    def input_order(self) -> np.ndarray:
        """The indices that put the rows back in the user's order."""
        return np.argsort(self.input_rows)

    @cached_property
    def time_order(self) -> np.ndarray:
        """The indices that put the oldest row first: the user's order, unless the dates fall."""
        order = self.input_order
        is_backwards = self.dates is not None and self.dates[order[0]] > self.dates[order[-1]]
        return order[::-1] if is_backwards else order

    @cached_property
    def given_values(self) -> np.ndarray:
        """The rows as the user gave them, before any filter."""
        if not self.volatility:
            return self.values
        in_time = np.column_stack([self.volatility[name].values for name in self.columns])
        return in_time[np.argsort(self.time_order)]

    @cached_property
    def ranks(self) -> list[Ranks]:
        """Each column's empirical distribution, or its estimate where it is censored."""
        if bounds := self.two_sided:
            return [ranks_of(x, bounds.at((..., k))) for k, x in enumerate(self.values.T)]
        return list(map(Ranks.of, self.values.T, self.censored.T))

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
        values = self.given_values[self.time_order] if self.volatility else self.values
        digest.update(np.nan_to_num(values + 0.0, nan=np.inf).astype("<f8").tobytes())
        digest.update(self.censored.tobytes())
        for end in self.two_sided or ():
            digest.update(np.where(self.censored, end + 0.0, 0.0).astype("<f8").tobytes())
        if self.covariates:
            digest.update((self.covariates.values + 0.0).astype("<f8").tobytes())
        return digest.hexdigest()


def observe(
    table: Table,
    columns: Sequence[str] | None,
    censored: Mapping[str, Any] | None,
    covariates: Any,
    treatment: Treatment,
) -> Observations:
    """Read and check the columns of a table, and keep its usable rows in their order."""
    check_rows(len(table.frame))
    others = censoring_columns(table, censored) + covariate_columns(table, covariates)
    chosen, warnings, notes = numeric_columns(table, columns, others)
    names, values = tuple(chosen), np.column_stack(list(chosen.values()))
    pairs_of(names)
    bounds = read_bounds(table, names, values, censored)
    values = bounds.values
    by_name, covariate_warnings, _ = read_covariates(table, covariates)
    covariate_values = np.reshape(list(by_name.values()), (len(by_name), len(values))).T
    kept, gaps = _usable_rows((*names, *by_name), values, covariate_values, treatment)
    bounds = bounds.at(kept)
    checks.check_variation(names, bounds)
    varying = Covariates.of(list(by_name), covariate_values[kept]) if by_name else None
    if varying:
        warnings += covariate_warnings + varying.drift_warnings(names, values[kept])
    return Observations(
        names,
        values[kept],
        bounds.is_censored,
        kept,
        treatment,
        dropped=len(values) - len(kept),
        source=table.source,
        path=table.path,
        warnings=(*table.warnings, *warnings, *gaps),
        notes=(*table.notes, *notes, *censoring_notes(names, bounds), *_notes(treatment)),
        covariates=varying,
        two_sided=bounds if np.any(bounds.is_left | bounds.is_interval) else None,
    )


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


def _notes(treatment: Treatment) -> list[str]:
    found = []
    if treatment.tail:
        found.append(
            f"Only the {treatment.tail} tail was fitted: of a value on the other side of the "
            f"{treatment.threshold:g} quantile, nothing more was used. τ and the other λ follow "
            "from the family alone."
        )
    return found
