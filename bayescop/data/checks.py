"""What makes a table's values unusable, and what only weakens a result."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayescop.data.censoring import Bounds
from bayescop.data.ranks import Ranks
from bayescop.data.treatment import Treatment
from bayescop.errors import InputError

FEWEST_ROWS = 5
FEW_ROWS = 50
HEAVY_TIE_SHARE = 0.1
FEWEST_IN_A_TAIL = 10


def check_size(rows: int, columns: int, treatment: Treatment, reason: str) -> None:
    """Refuse too few complete rows, and too long a block."""
    needed = max(FEWEST_ROWS, columns + 1)
    if rows < needed:
        raise InputError(
            f"Too few rows: {columns} columns need at least {needed} complete rows, and there "
            f"are {rows}. {reason}".strip()
        )
    if treatment.block and treatment.block > longest_block(rows):
        raise InputError(
            f"block={treatment.block} leaves fewer than four blocks of the {rows} rows. Choose "
            f"{longest_block(rows)} or less."
        )


def longest_block(rows: int) -> int:
    """Return the size at which four blocks are left."""
    return max(rows // 4, 1)


def check_variation(names: Sequence[str], bounds: Bounds) -> None:
    """Refuse a column that says nothing."""
    for k, name in enumerate(names):
        column = bounds.at((~np.isnan(bounds.lower[:, k]), k))
        for is_side, meaning in ((column.is_right, "larger"), (column.is_left, "smaller")):
            if is_side.all():
                raise InputError(
                    f"Every value of {name!r} is censored, so its distribution cannot be "
                    f"estimated. Check the flag: yes means that the real value is {meaning}."
                )
        is_two_sided = column.is_left.any() and column.is_right.any()
        if not np.ptp(column.values) and not is_two_sided:
            raise InputError(
                f"Column {name!r} is constant: every value is {column.values[0]:g}, so it says "
                "nothing about dependence. Leave it out."
            )
        if column.is_censored.all() and column.lower.max() < column.upper.min():
            raise InputError(
                f"The intervals of {name!r} all overlap, so no row is known to have a larger value "
                "than another, and the column says nothing about dependence. Leave it out."
            )


def find_twins(names: Sequence[str], values: np.ndarray) -> str | None:
    """Say so if two columns rank the rows alike, or in opposite orders."""
    seen: dict[bytes, tuple[int, str]] = {}
    for index, rank in enumerate(np.nan_to_num(pd.DataFrame(values).rank().to_numpy().T)):
        if rank.tobytes() in seen:
            twin, order = seen[rank.tobytes()]
            is_copy = np.array_equal(values[:, index], values[:, twin], equal_nan=True)
            relation = "are identical" if is_copy else f"rank the rows in exactly {order} order"
            return f"Columns {names[twin]!r} and {names[index]!r} {relation}."
        seen[rank.tobytes()] = index, "the same"
        seen[np.where(rank > 0, np.sum(rank > 0) + 1 - rank, 0).tobytes()] = index, "the opposite"
    return None


def check_tail(names: Sequence[str], counts: np.ndarray, treatment: Treatment) -> list[str]:
    """Refuse a threshold that too few values of a column pass, and warn of few."""
    fewest, side = int(counts.argmin()), "above" if treatment.tail == "upper" else "below"
    found = f"{counts[fewest]} values of {names[fewest]!r} lie {side} the threshold"
    if counts[fewest] < FEWEST_IN_A_TAIL:
        raise InputError(
            f"Too few rows: only {found} {treatment.threshold:g}, and at least {FEWEST_IN_A_TAIL} "
            "are needed. Move it towards the middle."
        )
    is_few = counts[fewest] < FEW_ROWS // 2
    return [f"Only {found}, so the priors have a large say in the answer."] if is_few else []


def has_heavy_ties(ranks: Ranks) -> bool:
    """Tell whether one value holds over a tenth of a column."""
    return bool(ranks.events.max() > max(1, HEAVY_TIE_SHARE * ranks.count))


def tie_warnings(names: Sequence[str], columns: Sequence[Ranks], remedy: str) -> list[str]:
    """Say which columns have heavy ties, and what is done about them."""
    return [
        f"Column {name!r} has heavy ties: {ranks.events.max() / ranks.count:.0%} of its values are "
        f"{ranks.distinct[ranks.events.argmax()]:g}. {remedy}"
        for name, ranks in zip(names, columns, strict=True)
        if has_heavy_ties(ranks)
    ]
