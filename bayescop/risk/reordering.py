"""A user's own simulated columns, rearranged to have the fitted dependence."""

from typing import Any

import numpy as np
import pandas as pd

from bayescop.engines.settings import settle_seed
from bayescop.errors import InputError, check_choice
from bayescop.inference.records import Record
from bayescop.risk.scenarios import predictive_points


def reorder(record: Record, table: Any, seed: Any = None) -> pd.DataFrame:
    """Give each column the ranks of a predictive sample, as Iman and Conover (1982) do."""
    frame = _checked(record, table)
    u = np.empty((len(frame), len(record.columns)))
    rng = np.random.default_rng(settle_seed(seed))
    for block, _, _, points in predictive_points(record, len(frame), rng):
        u[block] = points
    arranged = {}
    for name, column in frame.items():
        ranks = np.empty(len(frame), dtype=int)
        ranks[np.argsort(u[:, record.columns.index(str(name))])] = np.arange(len(frame))
        arranged[name] = column.sort_values().array.take(ranks)
    return pd.DataFrame(arranged, index=frame.index)


def _checked(record: Record, table: Any) -> pd.DataFrame:
    columns = record.columns
    try:
        frame = pd.DataFrame(table)
    except (TypeError, ValueError):
        raise InputError(
            "reorder takes a DataFrame, an array, or a mapping of columns of equal length."
        ) from None
    if not hasattr(table, "keys"):
        if frame.shape[1] != len(columns):
            raise InputError(
                f"An array needs the fit's {len(columns)} columns, but has {frame.shape[1]}."
            )
        frame = frame.set_axis(list(columns), axis=1)
    names = [check_choice("column", str(name), columns) for name in frame.columns]
    if len(set(names)) < max(len(names), 2) or frame.empty:
        raise InputError("reorder needs one or more rows, and two or more different columns.")
    for name, column in frame.items():
        if column.dtype.kind not in "iufb":
            raise InputError(f"Column {name!r} does not hold numbers, so it has no order.")
        if gaps := int(column.isna().sum()):
            raise InputError(
                f"Column {name!r} lacks {gaps:,} values, which have no rank. Every column needs "
                "the same number of simulated values."
            )
    return frame
