"""From levels, such as prices, to their log changes."""

from dataclasses import replace

import numpy as np

from bayescop.errors import InputError
from bayescop.tables.dates import time_order
from bayescop.tables.table import Table


def log_changes(table: Table) -> Table:
    """Replace the chosen columns, which hold floats, by log(x[t] / x[t - 1])."""
    names = table.columns or ()
    for name in names:
        levels = table.frame[name].to_numpy()
        if (levels <= 0).any():
            row = int((levels <= 0).argmax())
            raise InputError(
                f"Column {name!r}, {table.describe_row(row)}: {levels[row]:g} is not above 0, so "
                "it has no log change. If the column holds changes already, leave out returns= "
                "(--returns)."
            )
    order, frame, warnings = time_order(table), table.frame, table.warnings
    note = "The values are log changes from each row to the next"
    if order is None:
        note += ", taking the first row as the oldest."
    elif order.direction < 0:
        # Read downwards, every rise would be a fall, and the two tails would change places.
        frame = frame.iloc[::-1]
        note += f", from the last row up, as the dates in {order.where} run backwards."
    else:
        note += "."
    if order and not order.direction:
        warnings += (
            f"The dates in {order.where} are not in order, so the changes from row to row may "
            "mean nothing. Sort the rows by date, with one row for each date.",
        )
    changes = frame.iloc[1:].copy()
    for name in names:
        levels = frame[name].to_numpy()
        changes[name] = np.log(levels[1:] / levels[:-1])
    return replace(table, frame=changes, warnings=warnings, notes=(*table.notes, note))
