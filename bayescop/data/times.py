"""When the rows were observed, for the analyses that take them as a series."""

from typing import Any

import numpy as np
import pandas as pd

from bayescop.data.observations import Observations
from bayescop.errors import InputError
from bayescop.tables.dates import time_order
from bayescop.tables.table import Table

_USUAL_STEPS_IN_A_GAP = 4


def check_time_order(table: Table, subject: str) -> None:
    """Refuse a table whose dates run neither forwards nor backwards."""
    order = time_order(table)
    if order and not order.direction:
        raise InputError(
            f"{subject} needs rows in time order, but the dates in {order.where} are not in "
            "order. Sort the rows by date, with one row for each date."
        )


def row_times(observations: Observations, may_repeat: bool = False) -> pd.Index:
    """Return each row's date from the oldest on, or its number if no dates tell the rows apart."""
    order = observations.time_order
    if observations.dates is not None:
        dates = pd.Index(observations.dates[order], name="date")
        if may_repeat or dates.is_unique:
            return dates
    return pd.Index(observations.input_rows[order] + 1, name="row")


def describe_time(time: Any) -> str:
    """Format a date, or a number that stands for one."""
    if isinstance(time, pd.Timestamp):
        return str(time).removesuffix(" 00:00:00")
    return f"{time:.10g}" if time == round(time) else f"{time:.3f}"


def date_gap_warnings(observations: Observations) -> list[str]:
    """Say so if the dates jump much further than weekends and holidays make them."""
    dates = row_times(observations)
    if not isinstance(dates, pd.DatetimeIndex):
        return []
    steps = np.diff(dates.asi8)
    widest = int(steps.argmax())
    if steps[widest] <= _USUAL_STEPS_IN_A_GAP * np.quantile(steps, 0.99, method="lower"):
        return []
    before, after = map(describe_time, dates[widest : widest + 2])
    return [
        f"The dates have a gap, from {before} to {after}. The volatility filter takes those two "
        "rows as neighbours, so it is wrong for a while after them."
    ]
