"""When the rows were observed, for the analyses that take them as a series."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayescop.data.observations import Observations
from bayescop.errors import InputError
from bayescop.tables.dates import TimeOrder, dates_by_row, time_order, unread_labels
from bayescop.tables.table import Table

_USUAL_STEPS_IN_A_GAP = 4


def dated(observations: Observations, table: Table) -> Observations:
    """Give rows that are in the table's order their dates, if it has dates that run one way."""
    order = time_order(table)
    if doubt := _doubt(order, table):
        observations = replace(observations, warnings=(*observations.warnings, doubt))
    if not order or not order.direction:
        return observations
    # A row whose date cannot be read takes that of a neighbour, which keeps the direction.
    dates = pd.Series(dates_by_row(table)).ffill().bfill().to_numpy()
    if not len(dates) or dates[0] == dates[-1]:
        if order.direction > 0:
            return observations
        dates = np.arange(len(table.frame), 0, -1.0)
    return replace(observations, dates=dates[observations.input_rows])


def _doubt(order: TimeOrder | None, table: Table) -> str | None:
    """Say what leaves the order of time in doubt."""
    check = "Check that, and if need be put the oldest row first."
    if order is None:
        where = unread_labels(table)
        return where and f"The first row was taken as the oldest, as {where} cannot tell. {check}"
    if not order.direction:
        return (
            f"The dates in {order.where} are not in order, so neighbouring rows may not be "
            "neighbours in time. Sort the rows by date."
        )
    if order.conflict:
        oldest = "first" if order.direction > 0 else "last"
        return (
            f"The {oldest} row was taken as the oldest by the dates in {order.where}, but "
            f"{order.conflict}. {check}"
        )
    return None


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
