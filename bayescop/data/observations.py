"""Checked observations on the copula's scale."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from bayescop.data.columns import numeric_columns, quoted
from bayescop.data.table import Table, as_table
from bayescop.errors import InputError, check_choice
from bayescop.numerics.unit import Sample

MARGINS = ("ranks", "uniform")
POSITIONS = ("rank", "midpoint")
FEWEST_ROWS = 5
FEW_ROWS = 50
MOST_ROWS = 1_000_000
MOST_COLUMNS = 50
HEAVY_TIE_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Observations:
    """The complete rows of a table, sorted so that no result depends on their order.

    Attributes
    ----------
    columns
        The variables' names.
    values
        The rows on their own scale.
    points
        The same rows in the unit cube.
    input_rows
        Each row's position in the user's table.
    margins
        How ``points`` came from ``values``: one of ``MARGINS``.
    dropped
        The number of rows that lacked a value.
    source
        Where the table came from, if that is known.
    warnings
        What about the data weakens any result.
    """

    columns: tuple[str, ...]
    values: np.ndarray
    points: Sample
    input_rows: np.ndarray
    margins: str
    dropped: int
    source: str
    warnings: tuple[str, ...]

    @property
    def rows(self) -> int:
        """The number of rows."""
        return len(self.values)

    @property
    def dim(self) -> int:
        """The number of variables."""
        return len(self.columns)

    @cached_property
    def pairs(self) -> dict[str, tuple[int, int]]:
        """The positions of each pair of columns, by the pair's label."""
        return {
            f"{self.columns[i]}|{self.columns[j]}": (i, j)
            for i, j in combinations(range(self.dim), 2)
        }

    @cached_property
    def input_order(self) -> np.ndarray:
        """The indices that put the rows back in the user's order."""
        return np.argsort(self.input_rows)

    @cached_property
    def taus(self) -> dict[str, float]:
        """Each pair's Kendall's τ in the sample (τ-b, which allows for ties)."""
        from scipy.stats import kendalltau

        return {
            label: float(kendalltau(self.values[:, i], self.values[:, j]).statistic)
            for label, (i, j) in self.pairs.items()
        }


def observe(
    data: Any,
    columns: Sequence[str] | None = None,
    margins: str = "ranks",
    positions: str = "rank",
) -> Observations:
    """Check a table and bring it to the unit cube; see ``bayescop.fit`` for the arguments."""
    check_choice("kind of margins", margins, MARGINS)
    check_choice("kind of positions", positions, POSITIONS)
    table = as_table(data)
    if len(table.frame) > MOST_ROWS:
        raise InputError(f"The table has {len(table.frame):,} rows; the limit is {MOST_ROWS:,}.")
    chosen, warnings, _ = numeric_columns(table, columns)
    names, values = tuple(chosen), np.column_stack(list(chosen.values()))
    if margins == "uniform":
        _check_uniform(table, names, values)

    is_missing = np.isnan(values)
    kept = np.flatnonzero(~is_missing.any(axis=1))
    dropped = len(values) - len(kept)
    if dropped:
        gaps = quoted(
            [name for name, gap in zip(names, is_missing.any(axis=0), strict=True) if gap]
        )
        warnings.append(
            f"Dropped {dropped:,} of {len(values):,} rows for missing values in {gaps}."
        )
    _check_size(len(kept), len(names), warnings[-1] if dropped else "")
    kept = kept[np.lexsort(values[kept].T[::-1])]
    values = values[kept]
    ranks = pd.DataFrame(values).rank().to_numpy()
    _check_variation(names, values, ranks)

    points = Sample(value=values) if margins == "uniform" else _scale_ranks(ranks, positions)
    if margins == "uniform":
        warnings += _departures_from_uniform(names, values)
    warnings = [*table.warnings, *warnings, *_weaknesses(names, values)]
    observations = Observations(
        names, values, points, kept, margins, dropped, table.source, tuple(warnings)
    )
    if len(observations.pairs) < len(names) * (len(names) - 1) // 2:
        raise InputError("Two pairs of columns would share a label. Take '|' out of the names.")
    return observations


def _scale_ranks(ranks: np.ndarray, positions: str) -> Sample:
    offset = 0.5 if positions == "midpoint" else 0.0
    span = len(ranks) + 1 - 2 * offset
    return Sample(value=(ranks - offset) / span, complement=(span + offset - ranks) / span)


def _check_uniform(table: Table, names: Sequence[str], values: np.ndarray) -> None:
    outside = np.argwhere((values <= 0) | (values >= 1))
    if len(outside):
        row, column = outside[0]
        raise InputError(
            f"Column {names[column]!r}, {table.describe_row(row)}: {values[row, column]:g} is not "
            "strictly between 0 and 1, as uniform margins must be. Use margins='ranks' instead."
        )


def _departures_from_uniform(names: Sequence[str], values: np.ndarray) -> list[str]:
    from scipy.stats import kstest

    return [
        f"Column {name!r} is far from uniform, so the result is not to be trusted. Use "
        "margins='ranks'."
        for name, column in zip(names, values.T, strict=True)
        if kstest(column, "uniform").pvalue < 1e-4
    ]


def _check_size(rows: int, columns: int, reason: str) -> None:
    if columns > MOST_COLUMNS:
        raise InputError(f"The table has {columns} columns; the limit is {MOST_COLUMNS}.")
    needed = max(FEWEST_ROWS, columns + 1)
    if rows < needed:
        raise InputError(
            f"Too few rows: {columns} columns need at least {needed} complete rows, and there "
            f"are {rows}. {reason}".strip()
        )


def _check_variation(names: Sequence[str], values: np.ndarray, ranks: np.ndarray) -> None:
    seen: dict[bytes, tuple[int, str]] = {}
    for index, name in enumerate(names):
        column, rank = values[:, index], ranks[:, index]
        if np.all(column == column[0]):
            raise InputError(
                f"Column {name!r} is constant: every value is {column[0]:g}, so it says nothing "
                "about dependence. Leave it out."
            )
        if rank.tobytes() in seen:
            twin, order = seen[rank.tobytes()]
            is_copy = np.array_equal(column, values[:, twin])
            relation = "are identical" if is_copy else f"rank the rows in exactly {order} order"
            raise InputError(
                f"Columns {names[twin]!r} and {name!r} {relation}. Their dependence is perfect, "
                "and no copula with a density fits it. Leave one out."
            )
        seen[rank.tobytes()] = index, "the same"
        seen[(len(rank) + 1 - rank).tobytes()] = index, "the opposite"


def _weaknesses(names: Sequence[str], values: np.ndarray) -> list[str]:
    rows, found = len(values), []
    if rows < FEW_ROWS:
        found.append(
            f"There are only {rows} rows, so the priors and the choice of families have a large "
            "say in the answer."
        )
    for name, column in zip(names, values.T, strict=True):
        distinct, counts = np.unique(column, return_counts=True)
        if counts.max() > max(1, HEAVY_TIE_SHARE * rows):
            found.append(
                f"Column {name!r} has heavy ties: {counts.max() / rows:.0%} of its values are "
                f"{distinct[counts.argmax()]:g}. Tied values share one position, which can bias "
                "the dependence and the weights."
            )
    return found
