"""Tails that the data do not show, so that their λ follows from the families alone."""

from typing import NamedTuple

import numpy as np

from bayescop.data.observations import Observations
from bayescop.data.ranks import Ranks
from bayescop.inference.records import Record

SIDES = {"lambda_lower": "lower", "lambda_upper": "upper"}
_MOST_CATEGORIES = 3
_HIDES_A_TAIL = 0.05
"""The share of a long column whose order, if unknown, leaves too little of that tail."""


class UnobservedTail(NamedTuple):
    """One tail of one pair, and why the data do not show it.

    Attributes
    ----------
    pair
        The pair's label.
    quantity
        ``"lambda_upper"`` or ``"lambda_lower"``.
    reason
        A clause for someone who is no statistician, such as "the lowest 26% of 'rain' are all 0".
    is_by_choice
        Whether the user left the tail out, by fitting only the other.
    """

    pair: str
    quantity: str
    reason: str
    is_by_choice: bool = False


def unobserved_tails(record: Record) -> dict[tuple[str, str], UnobservedTail]:
    """Return each tail that is not observed, by its quantity and pair as in ``summary``."""
    observations, found = record.observations, {}
    for quantity, side in SIDES.items():
        reasons = [_reason(observations, column, side) for column in range(observations.dim)]
        for pair, ends in observations.pairs.items():
            if observations.treatment.tail not in (None, side):
                reason = f"only the {observations.treatment.tail} tail was fitted"
                found[quantity, pair] = UnobservedTail(pair, quantity, reason, is_by_choice=True)
            elif reason := " and ".join(filter(None, (reasons[k] for k in ends))):
                found[quantity, pair] = UnobservedTail(pair, quantity, reason)
    return found


def unobserved_reason(observations: Observations, column: int, side: str) -> str:
    """Return why one side of one column is not observed, or nothing if it is."""
    if observations.treatment.tail not in (None, side):
        return f"only the {observations.treatment.tail} tail was fitted"
    return _reason(observations, column, side)


def unobserved_warnings(record: Record) -> list[str]:
    """Say, once for each tail, which columns hide it."""
    observations, found = record.observations, []
    for side in SIDES.values():
        reasons = [_reason(observations, column, side) for column in range(observations.dim)]
        if any(reasons) and observations.treatment.tail in (None, side):
            scope = " in some pairs" if sum(not reason for reason in reasons) > 1 else ""
            found.append(
                f"The {side} tail is not observed{scope}: {' and '.join(filter(None, reasons))}. "
                f"Any figure for λ {side} there comes from the families' shapes, not from the data."
            )
    return found


def hidden_share(ranks: Ranks, side: str) -> float:
    """Return the share of a column, at its lower or upper end, whose order is not known.

    Ties or censoring can make it large. Without them it is that of one row.
    """
    inward = ranks.below if side == "lower" else ranks.count - ranks.below[::-1]
    return float(np.append(inward[inward > 1e-6], ranks.count)[0] / ranks.count)


def is_hidden(ranks: Ranks, side: str, share: float) -> bool:
    """Tell whether the outermost ``share`` of a column lies well inside ties or censored values."""
    return hidden_share(ranks, side) > max(1.5 * share, 1.5 / ranks.count)


def _reason(observations: Observations, column: int, side: str) -> str:
    name, ranks = observations.columns[column], observations.ranks[column]
    if len(ranks.distinct) <= _MOST_CATEGORIES and not ranks.is_censored.any():
        return f"{name!r} has only {len(ranks.distinct)} different values"
    share = hidden_share(ranks, side)
    # A short column shows little of its tails anyway, so a few ties there change nothing.
    if share <= _HIDES_A_TAIL + 0.5 / np.sqrt(ranks.count):
        return ""
    end, word = (0, "lowest") if side == "lower" else (-1, "highest")
    if ranks.events[end] > 0.99 * share * ranks.count:
        return f"the {word} {share:.0%} of {name!r} are all {ranks.distinct[end]:g}"
    return f"censoring hides the order of the {word} {share:.0%} of {name!r}"
