"""Saying so where the prior, and not the data, decides λ."""

import numpy as np

from bayescop.diagnostics.unobserved import unobserved_tails
from bayescop.inference.records import Record
from bayescop.inference.sensitivity import MOST_SHARE, NEGLIGIBLE, sensitivity

_MOST_PULL = 1.0


def sensitivity_warnings(record: Record) -> list[str]:
    """Say so, once for each tail, if the prior decides it."""
    table, found = sensitivity(record), []
    matters = np.maximum(table["mean"], table.sd) > NEGLIGIBLE
    matters &= ~table.index.isin(list(unobserved_tails(record)))
    table = table[matters & ((table.prior_share > MOST_SHARE) | (table.pull > _MOST_PULL))]
    for tail, rows in table.groupby("quantity", sort=False):
        row = rows.sort_values("prior_share").iloc[-1]
        others = f" and {len(rows) - 1} more" if len(rows) > 1 else ""
        pairs = f" of {row.name[1]}{others}" if len(record.pairs) > 1 else ""
        reason = (
            f"it supplies {row.prior_share:.0%} of the precision"
            if row.prior_share > MOST_SHARE
            else f"it moves the mean by {row.pull:.1f} standard deviations"
        )
        found.append(
            f"The prior, more than the data, decides {tail.replace('lambda_', 'λ ')}{pairs}: "
            f"{reason}. Another prior would give another answer."
        )
    return found
