"""Values on which the dependence may depend, such as the year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayescop.errors import InputError, check_choice
from bayescop.tables.columns import Chosen, read_column
from bayescop.tables.table import Table

_MOST = 10
_NOTABLE_CORRELATION = 0.2


@dataclass(frozen=True, eq=False)
class Covariates:
    """A row of values for each row of the data, and the ``origin`` at which a result stands."""

    names: tuple[str, ...]
    values: np.ndarray
    origin: np.ndarray

    @classmethod
    def of(cls, names: Sequence[str], values: np.ndarray) -> "Covariates":
        """Check the rows that are used, and stand at their mean."""
        for name, column in zip(names, values.T, strict=True):
            if not np.ptp(column):
                raise InputError(f"The covariate {name!r} is constant. Leave it out.")
        covariates = cls(tuple(names), values, values.mean(axis=0))
        if np.linalg.matrix_rank(covariates.standard, rtol=1e-9) < len(names):
            raise InputError("One covariate is a linear function of the others. Leave it out.")
        return covariates

    @property
    def scales(self) -> np.ndarray:
        """Each one's standard deviation."""
        return self.values.std(axis=0)

    @property
    def standard(self) -> np.ndarray:
        """The distances from the origin, in standard deviations."""
        return (self.values - self.origin) / self.scales

    def at_means(self) -> "Covariates":
        """Return the same rows with their means as the origin."""
        return replace(self, origin=self.values.mean(axis=0))

    def moved(self, values: Mapping[str, Any]) -> "Covariates":
        """Return the same rows with another origin."""
        origin = self.origin.copy()
        for name, value in values.items():
            if not isinstance(value, Real) or not np.isfinite(float(value)):
                raise InputError(f"The value of {name!r} must be one finite number, not {value!r}.")
            origin[self.names.index(check_choice("covariate", name, self.names))] = value
        return replace(self, origin=origin)

    def __str__(self) -> str:
        return ", ".join(
            f"{name} = {x:.6g}" for name, x in zip(self.names, self.origin, strict=True)
        )

    def extrapolation_warnings(self) -> list[str]:
        """Say where the origin lies beyond the data."""
        ends = zip(self.names, self.origin, self.values.min(0), self.values.max(0), strict=True)
        return [
            f"{name} = {x:g} lies beyond the data's {low:g} to {high:g}, so the result rests on "
            "the trend going on as it did."
            for name, x, low, high in ends
            if not low <= x <= high
        ]

    def drift_warnings(self, columns: Sequence[str], values: np.ndarray) -> list[str]:
        """Say so if a column's own level moves with a covariate."""
        count = len(self.names)
        matrix = pd.DataFrame(np.hstack([self.values, values])).corr("spearman").to_numpy()
        across = np.abs(matrix[:count, count:])
        noise = -special.ndtri(0.005 / across.size) / np.sqrt(len(values))
        k, j = np.unravel_index(across.argmax(), across.shape)
        if across[k, j] < max(noise, _NOTABLE_CORRELATION):
            return []
        return [
            f"{columns[j]!r} itself moves with {self.names[k]!r} (Spearman's correlation "
            f"{matrix[k, count + j]:.2f}). The margins are taken to be the same in every row, so "
            "that passes for dependence: remove the trend from the column first."
        ]


def covariate_columns(table: Table, covariates: Any) -> list[str]:
    """Return the names of the table's columns that are covariates."""
    given = [covariates] if isinstance(covariates, str) else covariates
    are_names = isinstance(given, list | tuple) and all(isinstance(name, str) for name in given)
    return [table.find(name) for name in given] if are_names else []


def read_covariates(table: Table, covariates: Any) -> Chosen:
    """Return each covariate's value in every row of the table."""
    chosen, names = Chosen({}, [], []), covariate_columns(table, covariates)
    if covariates is None or (isinstance(covariates, list | tuple) and not covariates):
        return chosen
    if not names:
        table = Table(_as_frame(table, covariates))
        names = list(table.frame)
    if len(set(names)) < len(names) or len(names) > _MOST:
        raise InputError(f"Give at most {_MOST} covariates, each once.")
    for name in names:
        column = table.frame[name]
        chosen.columns[name] = (
            column.to_numpy(dtype=float, na_value=np.nan)
            if column.dtype.kind == "b"
            else read_column(table, name, chosen)
        )
    return chosen


def _as_frame(table: Table, covariates: Any) -> pd.DataFrame:
    try:
        frame = pd.DataFrame(covariates)
    except (TypeError, ValueError):
        frame = pd.DataFrame()
    if len(frame) != len(table.frame):
        raise InputError(
            f"covariates needs names of columns, or values for all {len(table.frame):,} rows."
        )
    is_indexed = isinstance(covariates, pd.Series | pd.DataFrame)
    if is_indexed and not (table.is_file or frame.index.equals(table.frame.index)):
        raise InputError("The covariates have another index than the data. Align them.")
    names = [f"z{x + 1}" if isinstance(x, int) else str(x) for x in frame.columns]
    return frame.set_axis(names, axis=1)
