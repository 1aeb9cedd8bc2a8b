"""The empirical copula, with the same methods as a family."""

import warnings
from collections.abc import Sequence
from functools import cached_property
from itertools import combinations
from typing import Any, Self

import numpy as np
import pandas as pd

from bayescop.data.censoring import Bounds
from bayescop.data.checkerboard import checkerboard_cdf
from bayescop.data.checks import check_variation
from bayescop.errors import InputError, ResultWarning, check_choice, check_probability
from bayescop.families.base import chosen_variables
from bayescop.families.parameters import as_numbers
from bayescop.families.tails import TailFunctions
from bayescop.numerics import xp
from bayescop.numerics.dominance import count_below
from bayescop.numerics.xp import Array
from bayescop.tables.columns import numeric_columns
from bayescop.tables.reading import as_table


class Empirical(TailFunctions):
    """The copula of a table's own ranks, to set beside a model.

    Tied values are spread evenly over their ranks, which gives the checkerboard copula. Without
    ties it is the usual step function, kept within the bounds that every copula obeys.

    Parameters
    ----------
    data : DataFrame, array of shape (rows, variables), or path
        The table. Rows with a missing value are dropped, with a warning.
    columns : sequence of str, optional
        The columns to use.

    Attributes
    ----------
    points : ndarray
        The average ranks over n + 1.

    Examples
    --------
    >>> import bayescop as bc
    >>> truth = bc.Gumbel(2.0)
    >>> data = bc.Empirical(truth.rvs(20_000, seed=1))
    >>> print(data.upper_tail(0.9).round(1), truth.upper_tail(0.9).round(1))
    0.6 0.6
    """

    points: np.ndarray

    def __init__(self, data: Any, columns: Sequence[str] | None = None) -> None:
        chosen = numeric_columns(as_table(data, columns), columns).columns
        values = np.column_stack(list(chosen.values()))
        complete = values[~np.isnan(values).any(axis=1)]
        if len(complete) < 2:
            raise InputError("An empirical copula needs at least two complete rows.")
        if len(complete) < len(values):
            dropped = f"Dropped {len(values) - len(complete):,} of {len(values):,} rows"
            warnings.warn(f"{dropped} for missing values.", ResultWarning, stacklevel=2)
        check_variation(list(chosen), Bounds.of(complete))
        self._hold(tuple(chosen), complete)

    @classmethod
    def of(cls, columns: Sequence[str], values: np.ndarray) -> Self:
        """Build from complete rows that are checked already."""
        return object.__new__(cls)._hold(tuple(columns), values)

    def _hold(self, columns: tuple[str, ...], values: np.ndarray) -> Self:
        self.columns, self.dim, self._values = columns, len(columns), values
        self.points = pd.DataFrame(values).rank().to_numpy() / (len(values) + 1)
        return self

    def __repr__(self) -> str:
        return f"Empirical({len(self.points):,} rows of {', '.join(self.columns)})"

    def margin(self, indices: Sequence[int]) -> Self:
        """Return the empirical copula of two or more of the variables, in the order given."""
        chosen = chosen_variables(indices, self.dim)
        return self.of([self.columns[k] for k in chosen], self._values[:, chosen])

    def cdf(self, u: Array) -> Array:
        """Return the share of rows that are at most ``u``, of shape ``(..., d)``, throughout."""
        return self._share(u, 1.0)

    def sf(self, u: Array) -> Array:
        """Return the share of rows that are above ``u``, of shape ``(..., d)``, throughout."""
        return self._share(u, -1.0)

    def _share(self, u: Array, sign: float) -> Array:
        u = as_numbers("u", u)
        if xp.is_tensor(u) or u.shape[-1:] != (self.dim,):
            raise InputError(f"u needs numbers in {self.dim} columns, one a variable.")
        flat = np.nan_to_num(u.reshape(-1, self.dim))
        reach = np.clip(flat if sign > 0 else 1 - flat, 0, 1)
        if self._has_ties:
            shares = checkerboard_cdf(sign * self.points, reach)
        else:
            shares = count_below(sign * self.points, sign * flat, sign < 0) / len(self.points)
        shares = np.clip(shares, np.maximum(reach.sum(axis=1) + 1 - self.dim, 0), reach.min(axis=1))
        return np.where(np.isnan(u).any(axis=-1), np.nan, shares.reshape(u.shape[:-1]))[()]

    @cached_property
    def _has_ties(self) -> bool:
        return not np.diff(np.sort(self.points, axis=0), axis=0).all()

    @cached_property
    def _untied(self) -> np.ndarray:
        """The points with their ties broken at random, the same way in any order of the rows."""
        if not self._has_ties:
            return self.points
        ordered, rows = self.points[np.lexsort(self.points.T)], len(self.points)
        shaken = ordered + np.random.default_rng(0).random(ordered.shape) / (4 * rows)
        return pd.DataFrame(shaken).rank().to_numpy() / (rows + 1)

    def tau(self, i: int = 0, j: int = 1) -> float:
        """Return Kendall's τ of variables ``i`` and ``j`` (τ-b, which allows for ties)."""
        from scipy.stats import kendalltau

        return float(kendalltau(*self.points[:, chosen_variables([i, j], self.dim)].T).statistic)

    def spearman(self, i: int = 0, j: int = 1) -> float:
        """Return Spearman's correlation of variables ``i`` and ``j``."""
        return float(np.corrcoef(self.points[:, chosen_variables([i, j], self.dim)].T)[0, 1])

    def pearson(self, i: int = 0, j: int = 1) -> float:
        """Return the linear correlation of the values of variables ``i`` and ``j``."""
        return float(np.corrcoef(self._values[:, chosen_variables([i, j], self.dim)].T)[0, 1])

    def correlations(self, kind: str = "kendall") -> pd.DataFrame:
        """Return the matrix of ``"pearson"``, ``"spearman"`` or ``"kendall"`` correlations."""
        measures = {"pearson": self.pearson, "spearman": self.spearman, "kendall": self.tau}
        measure, matrix = measures[check_choice("correlation", kind, measures)], np.eye(self.dim)
        for i, j in combinations(range(self.dim), 2):
            matrix[i, j] = matrix[j, i] = measure(i, j)
        return pd.DataFrame(matrix, list(self.columns), list(self.columns))

    def lambda_upper(self, i: int = 0, j: int = 1, share: float | None = None) -> float:
        """Estimate λ upper without a family, as χ where a ``share`` of each variable is larger.

        This is the log estimator of Frahm, Junker and Schmidt (2005), and the default share is
        1/√n. It is too high where dependence fades only slowly, as under a Gaussian copula.
        """
        return self._log_estimate(self.points[:, chosen_variables([i, j], self.dim)], share)

    def lambda_lower(self, i: int = 0, j: int = 1, share: float | None = None) -> float:
        """Estimate λ lower without a family, as ``lambda_upper`` does for the mirrored data."""
        return self._log_estimate(1 - self.points[:, chosen_variables([i, j], self.dim)], share)

    @xp.quiet
    def _log_estimate(self, u: np.ndarray, share: float | None) -> float:
        z = 1 - (len(u) ** -0.5 if share is None else check_probability("share", share))
        if self._has_ties:
            ratio = np.log(checkerboard_cdf(u, np.full((1, 2), z))[0]) / np.log(z)
        else:
            # The margins' own share stands for z, from which it differs by up to one row.
            is_inside = u <= np.clip(z, *np.sort(u[:, 0])[[0, -2]])
            ratio = np.log(is_inside.all(axis=1).mean()) / np.log(is_inside.mean())
        return float(np.clip(2 - ratio, 0, 1))

    @cached_property
    def _levels(self) -> np.ndarray:
        """The share of the other rows that lie below each row."""
        return count_below(self._untied, self._untied, strictly=True) / (len(self.points) - 1)

    def _mean_cdf_below(self, z: np.ndarray) -> np.ndarray:
        tops = self._untied.max(axis=1)
        order = np.argsort(tops)
        counts = np.searchsorted(tops[order], z, "right")
        return np.append(0, np.cumsum(self._levels[order]))[counts] / counts

    def _kendall_function(self, z: np.ndarray) -> np.ndarray:
        return np.searchsorted(np.sort(self._levels), z, "right") / np.array(len(self.points))
