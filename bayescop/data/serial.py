"""Whether neighbouring rows of a table depend on each other."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

_NOTABLE = 0.25
_STANDARD_ERRORS = 3.5
_SHORTEST_WINDOW = 21


def serial_warnings(names: Sequence[str], values: np.ndarray) -> list[str]:
    """Say so if a column, in the user's order of rows, is autocorrelated.

    Sorting makes neighbours alike too. So a table that is sorted by one of these columns is passed
    over, and a smooth trend, which sorting by anything else leaves, is taken out first.
    """
    ranks, rows = pd.DataFrame(values).rank(), len(values)
    for _, column in ranks.items():
        if column.dropna().is_monotonic_increasing or column.dropna().is_monotonic_decreasing:
            return []
    window = max(rows // 8, _SHORTEST_WINDOW)
    residuals = (ranks - ranks.rolling(window, 1, center=True).mean()).fillna(0.0).to_numpy()
    lag_one = (residuals[1:] * residuals[:-1]).sum(axis=0) / (residuals**2).sum(axis=0)
    worst = int(np.abs(lag_one).argmax())
    size = abs(lag_one[worst])
    if size < max(_NOTABLE, _STANDARD_ERRORS / np.sqrt(rows)):
        return []
    block = max(min(round(4 * (1 + size) / (1 - size)), rows // 10), 2)
    return [
        f"The rows show serial dependence: the autocorrelation of {names[worst]!r} is "
        f"{lag_one[worst]:.2f}. The intervals are then too narrow. If the rows are in time order, "
        f"use block={block} (--block {block})."
    ]
