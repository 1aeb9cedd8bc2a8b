"""Telling variables from the dates, row numbers, identifiers and flags beside them."""

import re

import numpy as np
import pandas as pd

from bayescop.tables.numerals import CREDIT, Notation, numbers_in_a_column, parse_numbers
from bayescop.tables.spelling import DASHES, DATE, MISSING, as_text, is_among, matches

VARIABLE, DATES, ROW_NUMBERS = "a variable", "dates", "row numbers"
MOSTLY_TEXT, UNNAMED, DURATIONS = "mostly text", "numbers", "durations"
TEXT, IDENTIFIERS, CREDITS = "text", "identifiers", "amounts marked CR or DR"

_DATE_WORDS = re.compile(
    r"(?<!to )(?<!per )\b(?:date|\w*datum|fecha|dato|time|timestamp|p[eé]riod[eo]?|year|yr|[au]y|"
    r"\w*jahr|jaar|année|annee|año|anno|ano|quarter|qtr|month|monat|mois|mes|week|day)\b"
)
# These name a part of a date only when they stand alone, and with no value above the one given.
_DATE_PARTS = {"yy": 2100, "yyyy": 2100, "mo": 12, "dd": 31, "dy": 31, "tag": 31, "doy": 366}
_DATE_PARTS |= {"hh": 24, "hour": 24, "mm": 59, "minute": 59}
_IDENTIFIER_WORDS = re.compile(
    r"^id\b|\b(?:id|key|code|ref|reference|zip|postcode|plz|(?:policy|claim|row|pol)id|idpol)$|"
    r"^(?:policy|row|rownames|obs|unnamed \d+)$"
)
# These may also name a count.
_NUMBER_WORDS = re.compile(r"(?:\b(?:no|nr|num)|number|nummer|numéro|numero|número|#)$")


def role_of(name: str, column: pd.Series, notation: Notation) -> str:
    """Return ``VARIABLE``, or what else the column holds, in words for the user."""
    if column.dtype.kind in "Mm":
        return DATES if column.dtype.kind == "M" else DURATIONS
    of_text = None if column.dtype.kind in "iuf" else _role_of_text(column, notation)
    if of_text not in (None, IDENTIFIERS):
        return str(of_text)
    values = parse_numbers(column, notation).values
    is_known = ~np.isnan(values)
    if not is_known.any():
        return "empty" if len(values) else VARIABLE
    values = values[np.isfinite(values)]
    role = _role_of_numbers(_words(name), values) if len(values) else VARIABLE
    # Months and hours have leading zeros too.
    if of_text and role != DATES:
        return of_text
    return UNNAMED if role == VARIABLE and not name else role


def is_a_shuffled_range(values: np.ndarray) -> bool:
    """Tell whether the values are consecutive whole numbers in any order, as ranks are."""
    if len(values) < 20 or not np.isfinite(values).all():
        return False
    return values.max() == values.min() + len(values) - 1 and bool(
        (np.diff(np.sort(values)) == 1).all()
    )


def is_monotone(values: np.ndarray) -> bool:
    """Tell whether the values never fall, or never rise."""
    return bool((values[1:] >= values[:-1]).all() or (values[1:] <= values[:-1]).all())


def is_month_point_year(values: np.ndarray) -> bool:
    """Tell whether numbers read as 03.2024, in more months than a rate near 1.2 would have."""
    if not ((values > 1) & (values < 13)).all():
        return False
    years = values % 1 * 10_000
    is_year = (np.abs(years - np.round(years)) < 1e-6) & (np.abs(years - 2000) <= 100)
    return bool(is_year.all()) and len(np.unique(values // 1)) > 2


def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+|#", re.sub("(?<=[a-z])(?=[A-Z])", " ", name))).lower()


def _role_of_text(column: pd.Series, notation: Notation) -> str | None:
    text = as_text(column)
    text = text.filter(~is_among(text, MISSING + DASHES + notation.na_values))
    text = text[:: len(text) // 2000 + 1]
    if not len(text):
        return None
    is_number = numbers_in_a_column(text)
    if is_number.mean() >= 0.5:
        if not notation.credit and matches(text, CREDIT).mean() > 0.5:
            return CREDITS
        is_padded = matches(text, r"^0\d+$").any() and matches(text, r"^\d+$").all()
        return IDENTIFIERS if is_padded else None
    if matches(text, DATE).mean() >= 0.5:
        return DATES
    if is_among(text, ("true", "false", "yes", "no", "y", "n", "t", "f")).all():
        return "flags"
    return MOSTLY_TEXT if is_number.any() else TEXT


def _role_of_numbers(words: str, values: np.ndarray) -> str:
    low, high, rows = float(values.min()), float(values.max()), len(values)
    is_whole = bool((values == np.round(values)).all())
    if _DATE_WORDS.search(words) and _could_be_dates(words, values, is_whole):
        return DATES
    if is_whole and _is_part_of_a_date(words, values):
        return DATES
    if not is_whole and (is_month_point_year(values) or _are_fractional_years(values)):
        return DATES
    if not is_whole or high - low > 1e19:
        return VARIABLE
    distinct = len(pd.unique(values))
    if distinct <= 2 and (low, high) in ((0, 0), (0, 1), (1, 1), (1, 2), (-1, 1)):
        return "flags"
    if _is_calendar(values, low, high):
        return DATES
    # Row numbers may have gaps, but in a short column sorted counts look just like that.
    is_dense = high - low == rows - 1 or (rows >= 20 and np.median(np.abs(np.diff(values))) == 1)
    if distinct == rows > 2 and is_monotone(values) and is_dense:
        return DATES if low >= 1900 and high <= 2100 else ROW_NUMBERS
    is_serial = low >= 1000 or distinct > 0.9 * rows
    if _IDENTIFIER_WORDS.search(words) or (_NUMBER_WORDS.search(words) and is_serial):
        return IDENTIFIERS
    if distinct == rows >= 20 and low >= 100_000 and high - low < 0.02 * low:
        return IDENTIFIERS
    return VARIABLE


def _could_be_dates(words: str, values: np.ndarray, is_whole: bool) -> bool:
    """Check a name's hint against the values: "year loss" and "time to settle" are variables."""
    low, high = float(values.min()), float(values.max())
    if low >= 1900 and high < 2.2 * low and (is_whole or words.endswith(("date", "stamp"))):
        return True
    if words in ("date", "datum", "fecha"):
        return True
    is_last = _DATE_WORDS.fullmatch(words.split()[-1]) is not None
    if "time" in words.split():
        return words == "time" and is_monotone(values)
    return is_last and (is_monotone(values) or (is_whole and low >= 0 and high <= 366))


def _is_part_of_a_date(words: str, values: np.ndarray) -> bool:
    """Tell minutes, which mostly advance in one or two sizes of step, from mm of rain."""
    if values.min() < 0 or values.max() > _DATE_PARTS.get(words.removeprefix("# "), -1):
        return False
    _, counts = np.unique(np.diff(values), return_counts=True)
    return bool(np.sort(counts)[-2:].sum() >= 0.8 * counts.sum())


def _are_fractional_years(values: np.ndarray) -> bool:
    """Tell whether numbers run like 2023.75 or 2023.11: steadily, and alike in every year."""
    if len(values) < 8 or values.min() < 1900 or values.max() > 2100 or not is_monotone(values):
        return False
    return 2 * len(np.unique(np.round(np.diff(values), 6))) < len(values)


def _is_calendar(values: np.ndarray, low: float, high: float) -> bool:
    """Tell whether whole numbers read as 2024, 202401, 20240131 or 31012024."""
    if low >= 1_010_000 and high <= 31_129_999 and (np.abs(values % 10_000 - 2000) <= 100).all():
        first, second = np.sort([values // 1_000_000, values // 10_000 % 100], axis=0)
        return bool(((first >= 1) & (first <= 12) & (second <= 31)).all() and (values % 1000).any())
    if low >= 1900 and high <= 2100:
        return len(values) >= 20 and high - low < 100
    if low >= 19000101 and high <= 21001231 and ((values % 100 >= 1) & (values % 100 <= 31)).all():
        values, low, high = values // 100, low // 100, high // 100
    months = values % 100
    return low >= 190001 and high <= 210012 and bool(((months >= 1) & (months <= 12)).all())
