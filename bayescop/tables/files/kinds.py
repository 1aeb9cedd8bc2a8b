"""What kind of thing each cell of a few rows holds."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayescop.tables.numerals import look_like_numbers
from bayescop.tables.spelling import CURRENCY, DASHES, DATE, MISSING, as_text, is_among, matches

_THOUSANDS = r"^(?:[A-Z]{0,3}\p{Sc}|[A-Z]{3}) ?['’]?000$|^['’]000$"
_MEASURE = (
    r"[kcmµμdhMG]?(?:m|g|l|L|s|W|Wh|J|Pa|bar|t|mol|Hz|V|N)|K|k|M|B|T|h|hr|d|yr|min|ha|ft|in|mi|lbs?|cfs|kn|kt|"
    r"mph|"
    r"pp[mb]|bps?|°[CF]?|[%‰]|'?0{3}s?|1[,. ]?000s?|\d+[sdn]|(?i:mn|mio|mrd|tsd|bn|th|of|per|"
    r"p\.a|pct|percent(?:age)?|per cent|(?:thousand|million|billion|dollar|euro|pound|tonne|unit|"
    r"day|month|year|hour|met(?:er|re)|person|point|knot|degree|deg)s?|celsius|kelvin|inches|feet|"
    r"(?<=[ _])[CF]|deg[CF]|index|number|count|ratio)"
)
_UNIT = re.compile(
    rf"(?:(?:{CURRENCY}|{_MEASURE})(?:\^?-?[1-3]|[²³])?[ ./*·_]*){{1,4}}|[(\[].*[)\]]|-"
)
_LONGEST_UNIT = 40


class Kinds(NamedTuple):
    """Which cells are numbers, dates and words, and their text. The others hold no value."""

    number: np.ndarray
    date: np.ndarray
    word: np.ndarray
    text: np.ndarray

    @classmethod
    def of(cls, cells: pd.DataFrame, missing: tuple[str, ...]) -> "Kinds":
        """Classify the cells. ``missing`` are the user's further words for a missing value."""
        text = as_text(cells.to_numpy(dtype=object).ravel())
        plain = look_like_numbers(text)
        suffixed = ~plain & matches(text, r"\d ?[A-Za-z]")
        suffixed[suffixed] = look_like_numbers(text.filter(suffixed), with_suffixes=True)
        plain &= ~matches(text, _THOUSANDS)
        # Alone in its column, "3M" is more likely the name of a term or a company.
        suffixed = suffixed.reshape(cells.shape)
        number = plain | (suffixed & (suffixed.sum(axis=0) > 1)).ravel()
        date = matches(text, DATE)
        word = ~(number | date | is_among(text, MISSING + DASHES + missing))
        kinds = number, date, word, text.to_numpy(zero_copy_only=False)
        return cls(*(kind.reshape(cells.shape) for kind in kinds))

    def numeric_columns(self) -> np.ndarray:
        """Tell which columns hold mostly numbers, below any titles and comments."""
        has_numbers = self.number.sum(axis=1) >= 2
        in_a_run = np.flatnonzero(has_numbers[1:] & has_numbers[:-1])
        later = slice(max([len(has_numbers) // 3, *in_a_run[:1]]), None)
        numbers = self.number[later].sum(axis=0)
        return (numbers > 0) & (numbers >= (self.word | self.date)[later].sum(axis=0))


def is_unit(cell: str) -> bool:
    """Tell whether a cell reads like "EUR m", "m3/s" or "(thousands)"."""
    return len(cell) <= _LONGEST_UNIT and _UNIT.fullmatch(cell) is not None
