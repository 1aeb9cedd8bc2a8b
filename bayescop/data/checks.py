"""What makes a table's values unusable, and what only weakens a result."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayescop.data.ranks import Ranks
from bayescop.data.table import Table
from bayescop.data.treatment import RANK_LIKELIHOOD, Treatment
from bayescop.errors import InputError
from bayescop.univariate.margins import MARGINS

FEWEST_ROWS = 5
FEW_ROWS = 50
MOST_RANKED_VALUES = 5000
HEAVY_TIE_SHARE = 0.1
FEWEST_IN_A_TAIL = 10


def check_size(rows: int, columns: int, treatment: Treatment, reason: str) -> None:
    """Refuse too few complete rows, too many for the rank likelihood, and too long a block."""
    needed = max(FEWEST_ROWS, columns + 1)
    if rows < needed:
        raise InputError(
            f"Too few rows: {columns} columns need at least {needed} complete rows, and there "
            f"are {rows}. {reason}".strip()
        )
    if treatment.margins == RANK_LIKELIHOOD and rows * columns > MOST_RANKED_VALUES:
        raise InputError(
            f"The rank likelihood takes at most {MOST_RANKED_VALUES:,} values, but the table has "
            f"{rows * columns:,}. Use margins='ranks', which is as good with so many rows."
        )
    if treatment.block and treatment.block > max(rows // 4, 1):
        raise InputError(
            f"block={treatment.block} leaves fewer than four blocks of the {rows} rows. Choose "
            f"{max(rows // 4, 1)} or less."
        )


def check_support(
    table: Table, names: Sequence[str], values: np.ndarray, treatment: Treatment
) -> None:
    """Refuse a value to which its margin gives a probability of 0 or 1 or none."""
    if treatment.margins == "uniform":
        ranges = [(0.0, 1.0, "uniform margins")] * len(names)
    else:
        supports = [(MARGINS[name].support, name) for name in treatment.named_margins]
        ranges = [(ends.lower, ends.upper, f"a {name} margin") for ends, name in supports]
    for name, column, (lower, upper, margin) in zip(names, values.T, ranges, strict=False):
        is_outside = (column <= lower) | (column >= upper)
        if is_outside.any():
            row = int(is_outside.argmax())
            needed = f"between {lower:g} and {upper:g}" if upper < np.inf else f"above {lower:g}"
            raise InputError(
                f"Column {name!r}, {table.describe_row(row)}: {column[row]:g} is not strictly "
                f"{needed}, as values under {margin} must be. Use another margin, or "
                "margins='ranks', which takes any values."
            )


def check_variation(names: Sequence[str], values: np.ndarray, censored: np.ndarray) -> None:
    """Refuse a column that says nothing."""
    for name, column, is_censored in zip(names, values.T, censored.T, strict=True):
        known = column[~np.isnan(column)]
        if is_censored.sum() == len(known):
            raise InputError(
                f"Every value of {name!r} is censored, so its distribution cannot be estimated. "
                "Check the flag: yes means that the real value is larger."
            )
        if np.all(known == known[0]):
            raise InputError(
                f"Column {name!r} is constant: every value is {known[0]:g}, so it says nothing "
                "about dependence. Leave it out."
            )


def check_twins(names: Sequence[str], values: np.ndarray, treatment: Treatment) -> list[str]:
    """Refuse two columns that rank the rows alike. The rank likelihood can take them."""
    seen: dict[bytes, tuple[int, str]] = {}
    for index, rank in enumerate(np.nan_to_num(pd.DataFrame(values).rank().to_numpy().T)):
        if rank.tobytes() in seen:
            twin, order = seen[rank.tobytes()]
            is_copy = np.array_equal(values[:, index], values[:, twin], equal_nan=True)
            relation = "are identical" if is_copy else f"rank the rows in exactly {order} order"
            found = f"Columns {names[twin]!r} and {names[index]!r} {relation}."
            if treatment.margins == RANK_LIKELIHOOD:
                return [f"{found} Only the prior keeps their dependence from being perfect."]
            raise InputError(
                f"{found} Their dependence is perfect, and no copula with a density fits it. Leave "
                "one out or, if there are only a few rows, use margins='rank-likelihood'."
            )
        seen[rank.tobytes()] = index, "the same"
        seen[np.where(rank > 0, np.sum(rank > 0) + 1 - rank, 0).tobytes()] = index, "the opposite"
    return []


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


def departures_from_uniform(names: Sequence[str], columns: Sequence[Ranks]) -> list[str]:
    """Warn of each column that is plainly not uniform."""
    return [
        f"Column {name!r} is far from uniform, so the result is not to be trusted. Use "
        "margins='ranks'."
        for name, ranks in zip(names, columns, strict=True)
        if ranks.distance_from(ranks.distinct) * np.sqrt(ranks.count) > 2.2  # 1 sample in 10,000
    ]


def has_heavy_ties(ranks: Ranks) -> bool:
    """Tell whether one value holds over a tenth of a column."""
    return bool(ranks.events.max() > max(1, HEAVY_TIE_SHARE * ranks.count))


def tie_warnings(names: Sequence[str], columns: Sequence[Ranks], treatment: Treatment) -> list[str]:
    """Say which columns have heavy ties, and what is done about them."""
    if treatment.ties == "interval":
        remedy = "Tied values count as intervals, which avoids a bias but says less about them."
    elif treatment.margins == RANK_LIKELIHOOD:
        remedy = "Tied values may be in any order, so they say less."
    elif treatment.margins == "ranks":
        remedy = "Tied values share one position, which can bias the dependence and the weights."
    else:
        remedy = (
            "No continuous margin fits that. Use margins='ranks', which takes ties as intervals."
        )
    return [
        f"Column {name!r} has heavy ties: {ranks.events.max() / ranks.count:.0%} of its values are "
        f"{ranks.distinct[ranks.events.argmax()]:g}. {remedy}"
        for name, ranks in zip(names, columns, strict=True)
        if has_heavy_ties(ranks)
    ]
