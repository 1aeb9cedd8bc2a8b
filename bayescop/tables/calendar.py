"""Reading labels as dates, whatever their spelling.

A label is cut into numbers, a month's name and a time of day. Every usual order of those numbers
is then tried on the whole column, and the one under which time runs most steadily is taken.
"""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from functools import cache
from typing import NamedTuple

import numpy as np

# y is a year and m a month, d a day, j a day of the year, and p a quarter, half, week or month.
# n is the year that follows, as in 1980/81, and * is whatever else the label holds.
_LAYOUTS = (
    "dmy",
    "mdy",
    "ymd",
    "yn",
    "ynp",
    "pyn",
    "yp",
    "py",
    "yj",
    "y",
    "md",
    "dm",
    "m",
    "",
    "*",
)
# The first two-digit year that is taken to be in the 1900s.
_PIVOTS = (69, 30)
# A period is marked by a word that starts so, and is this many months and days long.
_PERIODS = (
    (r"w|kw|sema|週|周", 0, 7),
    (r"[qtk]$|qu|qt|tri|kv|.*[季四]", 3, 0),
    (r"[hs]$|half|sem", 6, 0),
)
_CLOCK = re.compile(
    r"(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))?\s*(?:([ap])\.?m\.?)?"
    r"\s*(?:z|(?:utc|gmt)?([+-]\d\d):?(\d\d))?"
)
_TIME_AGO = re.compile(r"(?:minute|hour|day|week|month|quarter|year)s? ago")
_LANGUAGES = (
    "de de_AT fr es pt it nl sv da nb fi is pl cs sk sl hr sr_Latn sr hu ro bg ru uk el tr et lv "
    "lt ca id ms af ar he zh"
)
_ROMAN = "i ii iii iv v vi vii viii ix x xi xii"
_LONGEST = 80
_LEAST_READ = 0.9
_EPOCH = date(1970, 1, 1).toordinal()
_YEAR_OF_THE_YEARLESS = 2000


class Reading(NamedTuple):
    """Seconds since 1970 or NaN, whether they lack a year, and whether they read both ways."""

    seconds: np.ndarray
    is_partial: bool = False
    is_two_way: bool = False


class _Label(NamedTuple):
    numbers: list[str]
    month_at: int | None
    words: list[str]
    clock: float | None


def read_dates(labels: Sequence[str]) -> Reading | None:
    """Return the times of labels that are empty where missing, or None if they are not dates."""
    filled = sum(map(bool, labels))
    tokens = [_tokens(label) for label in labels]
    months = _month_numbers([words for words, _ in tokens], filled)
    parsed = [_label(words, clock, months) for words, clock in tokens]
    # A few hundred labels settle the layout.
    trial = parsed if len(parsed) <= 3000 else parsed[:: len(parsed) // 500]
    least = _LEAST_READ * len(trial) * filled / max(len(labels), 1)
    scored = {}
    for layout in _LAYOUTS:
        for pivot in _PIVOTS if "y" in layout else _PIVOTS[:1]:
            seconds = _times(trial, layout, pivot)
            if np.isfinite(seconds).sum() >= max(least, 1):
                scored[layout, pivot] = _steadiness(seconds)
    if not scored:
        return None
    layout, pivot = max(scored, key=lambda form: (abs(scored[form][0]), -scored[form][1]))
    lean = scored[layout, pivot][0]
    is_two_way = bool(lean) and any(other == -lean for other, _ in scored.values())
    return Reading(_times(parsed, layout, pivot), not {"y", "*"} & set(layout), is_two_way)


def _steadiness(seconds: np.ndarray) -> tuple[int, float]:
    """Return the steps up less the steps down, and how much the steps vary."""
    steps = np.diff(seconds[np.isfinite(seconds)])
    if not steps.any():
        return 0, 0.0
    return int(np.sign(steps).sum()), round(float(steps.std() / np.abs(steps).mean()), 1)


def _plain(text: str) -> str:
    """Return text in lower case, without accents, and with the digits 0 to 9."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(str(unicodedata.decimal(x, x)) for x in letters if not unicodedata.combining(x))


def _tokens(label: str) -> tuple[list[str], float | None]:
    """Return a label's runs of digits and of letters, and apart from them its time of day."""
    text, clock = _plain(label) if len(label) <= _LONGEST else "", None
    # Alone, "ago" is August in Italian and Spanish.
    text = "" if _TIME_AGO.search(text) else text
    if found := _CLOCK.search(text):
        hour, minute, second, half, zone_hour, zone_minute = found.groups()
        hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
        zone = 60 * int(zone_hour) + int(zone_hour[0] + zone_minute) if zone_hour else 0
        clock = 60 * (60 * hours + int(minute) - zone) + float(second or 0)
        text = f"{text[: found.start()]} {text[found.end() :]}"
    return re.findall(r"[0-9]+|[^\W\d_]+", text), clock


def _label(tokens: list[str], clock: float | None, months: Mapping[str, int]) -> _Label:
    # The last, as "mar" is also how Tuesday starts in several languages.
    month = max((k for k, token in enumerate(tokens) if token in months), default=None)
    numbers, month_at = list[str](), None
    for index, token in enumerate(tokens):
        if index == month:
            month_at = len(numbers)
            numbers.append(str(months[token]))
        elif token.isascii() and token.isdigit():
            numbers.append(token)
    return _Label(numbers, month_at, [token for token in tokens if token.isalpha()], clock)


def _month_numbers(labels: list[list[str]], filled: int) -> Mapping[str, int]:
    """Return the months of the first language that has one in every label, or in the most."""
    words = [{token for token in tokens if token.isalpha()} for tokens in labels]
    best: Mapping[str, int] = {}
    most = _LEAST_READ * filled
    for months in _vocabularies(any(len(word) > 1 for some in words for word in some)):
        count = sum(not some.isdisjoint(months) for some in words)
        if count == filled:
            return months
        if count > most:
            best, most = months, count
    return best


def _vocabularies(has_long_words: bool) -> Iterator[Mapping[str, int]]:
    if has_long_words:
        yield _months_in("en")
    yield {numeral: number for number, numeral in enumerate(_ROMAN.split(), 1)}
    if has_long_words:
        yield from map(_months_in, _LANGUAGES.split())


@cache
def _months_in(language: str) -> dict[str, int]:
    """Return each month's names, and those of their beginnings that no other month has."""
    from babel.dates import get_month_names

    names: dict[str, int] = {"mrz": 3} if language == "de" else {}
    for width in ("wide", "abbreviated"):
        for context in ("format", "stand-alone"):
            for number, name in get_month_names(width, context, language).items():
                if not re.search(r"\d", name):
                    names[re.findall(r"[^\W\d_]+", _plain(name))[-1]] = number
    starts: dict[str, set[int]] = {}
    for name, number in names.items():
        for length in range(3, len(name)):
            starts.setdefault(name[:length], set()).add(number)
    return {start: min(found) for start, found in starts.items() if len(found) == 1} | names


def _times(labels: Sequence[_Label], layout: str, pivot: int) -> np.ndarray:
    seconds = np.full(len(labels), np.nan)
    for row, label in enumerate(labels):
        # A spreadsheet turns only some cells into dates, and those then come with the year first.
        is_standard = "d" in layout and "y" in layout and [*map(len, label.numbers)] == [4, 2, 2]
        try:
            day = _day(label, "ymd" if is_standard else layout, pivot)
        except (ValueError, OverflowError):
            continue
        seconds[row] = 86_400 * (day - _EPOCH) + (label.clock or 0)
    return seconds


def _day(label: _Label, layout: str, pivot: int) -> int:
    """Return the day's ordinal number, or raise ValueError if the label does not fit the layout."""
    fields = _fields(label, layout)
    written = fields.pop("y", str(_YEAR_OF_THE_YEARLESS))
    year = int(written) + (len(written) == 2) * (1900 if int(written) >= pivot else 2000)
    parts = {name: int(digits) for name, digits in fields.items()}
    if not 1000 <= year < 3000 or parts.get("n", year + 1) % 100 != (year + 1) % 100:
        raise ValueError
    month, later = parts.get("m", 1), parts.get("j", 1) - 1
    if "p" in parts:
        marked = (size for mark, *size in _PERIODS if any(re.match(mark, w) for w in label.words))
        months, days = next(marked, (1, 0))
        month, later = 1 + months * (parts["p"] - 1), days * (parts["p"] - 1)
    if not -7 <= later <= 366:
        raise ValueError
    return date(year, month, parts.get("d", 1)).toordinal() + later


def _fields(label: _Label, layout: str) -> dict[str, str]:
    numbers = label.numbers
    if layout == "*":
        (year,) = (digits for digits in numbers if len(digits) == 4)
        return {"y": year}
    if len(numbers) == 1 < len(layout) and len(numbers[0]) in (6, 8) and "y" in layout:
        digits, wide = iter(numbers[0]), len(numbers[0]) - 2 * (len(layout) - 1)
        numbers = ["".join(next(digits) for _ in range(wide if x == "y" else 2)) for x in layout]
    fields = dict(zip(layout, numbers, strict=True))
    if label.month_at is not None:
        is_date = layout[label.month_at] in "mp"
    elif "y" not in layout:
        is_date = not layout and label.clock is not None
    else:
        # Without a month's name or a full year, "Claim 12" would pass for the year 2012.
        is_marked = len(layout) > 1 or label.words in (["fy"], ["cy"], ["ay"], ["uy"])
        is_short = len(layout) > 2 or all(len(word) <= 3 for word in label.words)
        is_date = len(fields["y"]) == 4 or (is_marked and is_short)
    if not is_date:
        raise ValueError
    return fields
