"""How much the correction widened the intervals."""

from itertools import product

import numpy as np
import pandas as pd

from bayescop.families.quantities import QUANTITIES
from bayescop.inference.records import Record
from bayescop.inference.summaries import summarise

_NIL = 0.005


def widening(record: Record, prob: float) -> pd.DataFrame:
    """Return each interval before the correction, and the factor by which it grew."""
    index = pd.MultiIndex.from_product([QUANTITIES, record.pairs], names=["quantity", "pair"])
    keys = list(product(QUANTITIES, range(len(record.pairs))))
    if own := record.pair_by_pair:
        before, table = (
            pd.DataFrame([own.summaries.figures(f"{stage} {x}", k, prob) for x, k in keys], index)
            for stage in ("uncorrected", "corrected")
        )
    else:
        parts = [(w, part.uncorrected_quantities) for w, part in record.components if w > 0]
        rows = [summarise([(w, draws[x][..., k]) for w, draws in parts], prob) for x, k in keys]
        before, table = pd.DataFrame(rows, index), record.within_families.summary(prob)
    before = before[["lower", "upper"]]
    old, new = before.upper - before.lower, table.upper - table.lower
    # Such an interval is the far tail of a family with little weight, and its width is noise.
    is_nil = np.maximum(before.upper, table.upper).between(0, _NIL) & (before.lower == 0)
    return before.assign(factor=(new / old).where((old > 0) & ~is_nil, 1.0))
