"""From levels, such as prices, to their log changes."""

from dataclasses import replace

import numpy as np

from bayescop.errors import InputError
from bayescop.tables.dates import time_order, unread_labels
from bayescop.tables.table import Table

_SETTLE = (
    "If that is wrong, the two tails change places. Give newest='first' or 'last' (--newest) to "
    "say where the newest row is."
)


def log_changes(table: Table, newest: str | None) -> Table:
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
    if newest is None:
        is_backwards, reason, warnings = _order_of_rows(table)
    else:
        is_backwards, reason, warnings = newest == "first", f"with the newest row {newest}", []
    # Read downwards, every rise would be a fall, and the two tails would change places.
    frame = table.frame.iloc[::-1] if is_backwards else table.frame
    changes = frame.iloc[1:].copy()
    for name in names:
        levels = frame[name].to_numpy()
        with np.errstate(over="ignore", divide="ignore"):
            changes[name] = np.log(levels[1:] / levels[:-1])
    parts = ["The values are log changes from each row to the next"]
    parts += ["from the last row up"] * is_backwards + [reason] * bool(reason)
    notes = (*table.notes, f"{', '.join(parts)}.")
    return replace(table, frame=changes, warnings=(*table.warnings, *warnings), notes=notes)


def _order_of_rows(table: Table) -> tuple[bool, str, list[str]]:
    """Tell whether the newest row is first, why, and what casts doubt on that."""
    order = time_order(table)
    if order is None:
        where = unread_labels(table)
        doubt = f"The order of time cannot be told from {where}, so the first row was taken as the"
        warnings = [f"{doubt} oldest. {_SETTLE}"] if where else []
        return False, "taking the first row as the oldest", warnings
    taken = f"The {'last' if order.mostly_falls else 'first'} row was taken as the oldest"
    warnings = []
    if not order.direction:
        warnings.append(
            f"The dates in {order.where} are not in order, so the changes from row to row may "
            f"mean nothing. Sort the rows by date, with one row for each date. {taken}. {_SETTLE}"
        )
    elif order.conflict:
        warnings.append(f"{taken} by the dates in {order.where}, but {order.conflict}. {_SETTLE}")
    elif (order.steps == 0).mean() > 0.1:
        warnings.append(
            f"{taken}, but the dates in {order.where} do not tell all the rows apart. {_SETTLE}"
        )
    reason = f"as the dates in {order.where} run backwards" * order.mostly_falls
    return order.mostly_falls, reason, warnings
