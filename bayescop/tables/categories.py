"""Columns of categories that have an order, which is all that a copula needs."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayescop.tables.numerals import Notation, parse_numbers
from bayescop.tables.spelling import DASHES, MISSING, as_text, is_among

# Words whose order needs no telling, from the lowest up. A column must keep to one scale.
_SCALES = (
    ("false", "true"),
    ("f", "t"),
    ("no", "yes"),
    ("n", "y"),
    ("very low", "low", "medium", "high", "very high"),
    ("very low", "low", "moderate", "high", "very high"),
    ("small", "medium", "large"),
    ("none", "mild", "moderate", "severe"),
    ("none", "minor", "moderate", "major"),
    ("very poor", "poor", "fair", "good", "very good", "excellent"),
    ("never", "rarely", "sometimes", "often", "always"),
    ("strongly disagree", "disagree", "neutral", "agree", "strongly agree"),
)
_MOST_LISTED = 8


class Levels(NamedTuple):
    """Each row's place among ordered categories, from 0 or NaN, and the categories' labels."""

    places: np.ndarray
    labels: list[str]

    def describe(self, name: str) -> str:
        """Say which order was used."""
        labels = self.labels
        if len(labels) > _MOST_LISTED:
            labels = [*labels[: _MOST_LISTED - 2], "...", labels[-1]]
        return (
            f"Column {name!r} holds categories in the order {' < '.join(labels)}, which count as "
            f"0 to {len(self.labels) - 1}."
        )


def has_declared_order(column: pd.Series) -> bool:
    """Tell whether the column's type orders its categories."""
    return isinstance(column.dtype, pd.CategoricalDtype) and bool(column.dtype.ordered)


def ordered_levels(column: pd.Series, notation: Notation) -> Levels | None:
    """Return a column of ordered categories, or None if its cells should be read as numbers."""
    if has_declared_order(column):
        return _declared(column, notation)
    return None if column.dtype.kind in "iufMm" else _on_a_known_scale(column, notation)


def _declared(column: pd.Series, notation: Notation) -> Levels | None:
    labels = pd.Series(column.cat.categories)
    is_kept = ~is_among(as_text(labels), ("", *notation.na_values))
    numbers = parse_numbers(labels[is_kept], notation).values
    if np.isfinite(numbers).all() and (np.diff(numbers) > 0).all():
        return None
    # A missing cell has the code -1, and so takes the last entry.
    places = np.append(np.where(is_kept, np.cumsum(is_kept) - 1, np.nan), np.nan)
    return Levels(places[column.cat.codes.to_numpy()], list(map(str, labels[is_kept])))


def _on_a_known_scale(column: pd.Series, notation: Notation) -> Levels | None:
    text = as_text(column)
    distinct = text.unique()
    distinct = distinct.filter(~is_among(distinct, ("", *notation.na_values)))
    is_gap = is_among(distinct, MISSING + DASHES)
    for scale in _SCALES:
        is_word = is_among(distinct, scale)
        if (is_word | is_gap).all() and (is_word & ~is_gap).any():
            labels = [word for word in scale if is_among(distinct, [word]).any()]
            places = np.full(len(column), np.nan)
            for place, word in enumerate(labels):
                places[is_among(text, [word])] = place
            return Levels(places, labels)
    return None
