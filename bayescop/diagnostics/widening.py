"""How much the correction widened the intervals."""

import numpy as np
import pandas as pd

from bayescop.families.quantities import QUANTITIES
from bayescop.inference.records import Record
from bayescop.inference.summaries import summarise

_NIL = 0.005


def widening(record: Record, prob: float) -> pd.DataFrame:
    """Return each interval before the correction, and the factor by which it grew."""
    table = record.within_families.summary(prob)
    parts = [(w, part.uncorrected_quantities) for w, part in record.components if w > 0]
    before = pd.DataFrame(
        [
            summarise([(weight, draws[name][..., k]) for weight, draws in parts], prob)
            for name in QUANTITIES
            for k in range(len(record.pairs))
        ],
        table.index,
    )[["lower", "upper"]]
    old, new = before.upper - before.lower, table.upper - table.lower
    # Such an interval is the far tail of a family with little weight, and its width is noise.
    is_nil = np.maximum(before.upper, table.upper).between(0, _NIL) & (before.lower == 0)
    return before.assign(factor=(new / old).where((old > 0) & ~is_nil, 1.0))
