"""Rows that summarise other rows: totals, means and the like.

Such a row would pass for a joint extreme. Neither a label nor the figures prove one alone: "Total"
is also a kind of loss, "Max" is a name, and among small whole numbers a row may equal the mean.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayescop.tables import groups
from bayescop.tables.endings import TOLERANCE, Ending
from bayescop.tables.spelling import as_text, matches

_MOST_SUMMARY_ROWS = 16
# A row without a label is a summary if chance would match its figures less often than this.
_BEYOND_CHANCE = 1e-6
# This will do beside other evidence.
_NEAR = 0.01
_SUM = (
    "(?:grand |sub-?)?totals?|sum|(?:zwischen|gesamt)?summe|(?:ins)?gesamt|(?:gesamt)?ergebnis|"
    "totaal|total[eit]|sous-total|somme|somma|suma|soma|summa|i alt|yhteensä|razem|celkem|"
    "összesen|toplam|итого|всего|合計|合计|総計|总计|小計|小计|합계"
)
_SUM_LABEL = rf"(?i)^(?:(?:{_SUM})(?:[ :(].*)?|.* (?:{_SUM}):?)$"
_STATISTIC_LABEL = (
    r"(?i)^(?:(?:weighted|wtd\.?|simple|sample|overall|annual|\w+[- ](?:year|yr|term)|"
    r"\w+(?:tic|ric)|\d+(?:st|nd|rd|th)|upper|lower|(?:last|latest) \d+)[ -])?"
    r"(?:average|avg|mean|median|minimum|maximum|variance|"
    r"skew(?:ness)?|kurtosis|(?:std?|standard)[. _]*(?:dev(?:iation)?p?|err(?:or)?)|std|quartile|"
    r"percentile|mittelwert|durchschnitt|ø|standardabweichung|moyenne|écart[- ]type|promedio|"
    r"gemiddelde|среднее|平均)[.:]?(?: [(\d].*| of .*)?$"
)
_POSSIBLE_LABEL = (
    r"(?i)^(?:(?:all|overall|combined|aggregate|whole|entire)\b.*|.* (?:mean|avg|average)|"
    r"(?:min|max|highest|lowest|peak|record|count|n|obs(?:ervations)?|s\.?d|s\.?e|volatility|var|"
    r"annual|co?v|range|media|média|world|p\d\d|\d\d?%)[.:]?)$"
)
_SUMMARY = "a summary of other rows"
_Columns = Sequence[np.ndarray]


class Labels(NamedTuple):
    """Which rows are labelled as sums, as other statistics, or as what may be either or a name.

    ``odd`` marks the rows that have a word or nothing where all the others have a date.
    """

    total: np.ndarray
    statistic: np.ndarray
    possible: np.ndarray
    odd: np.ndarray

    @classmethod
    def of(cls, columns: Sequence[pd.Series], odd: np.ndarray) -> "Labels":
        """Read the labels in columns of any type. Statistics are sought near the ends first."""
        total, statistic, possible = np.zeros((3, len(odd)), dtype=bool)
        rows = np.arange(len(odd))
        ends = rows[np.minimum(rows, rows[::-1]) < 4 * _MOST_SUMMARY_ROWS]
        for column in columns:
            if column.dtype.kind not in "iufbMm":
                text = as_text(column)
                total |= matches(text, _SUM_LABEL)
                for marks, label in ((statistic, _STATISTIC_LABEL), (possible, _POSSIBLE_LABEL)):
                    if matches(text.take(ends), label).any():
                        marks |= matches(text, label)
        return cls(total, statistic, possible, odd)

    @property
    def known(self) -> np.ndarray:
        """The rows that have any label of a summary."""
        return self.total | self.statistic | self.possible

    def take(self, rows: np.ndarray) -> "Labels":
        """Return the labels of some rows."""
        return Labels(*(kind[rows] for kind in self))


class Finding(NamedTuple):
    """Rows by position, what they are, and whether that is sure, likely or only possible."""

    rows: np.ndarray
    reason: str
    is_sure: bool = False
    is_likely: bool = True


def find_summaries(columns: Sequence[np.ndarray], labels: Labels) -> list[Finding]:
    """Return the rows that summarise others: subtotals first, then the two ends, then any sum.

    Last come the rows that are kept, although something speaks against them.
    """
    rows, found = np.arange(len(labels.odd)), list[Finding]()
    is_named = np.zeros(len(rows), dtype=bool)
    with np.errstate(all="ignore"):
        for search, is_upwards in (
            (_subtotals, False),
            (_means_of_groups, False),
            (_proved_at_the_end, False),
            (_proved_at_the_end, True),
            (_sums_without_labels, False),
            (_labelled_at_the_end, False),
            (_largest_row, False),
            (_doubtful_rows, False),
        ):
            order = rows[::-1] if is_upwards else rows
            if len(rows) > 2:
                left = [column[order] for column in columns]
                for one in search(left, labels.take(order)):
                    own = np.sort(order[one.rows])
                    if len(new := own if one.is_likely else own[~is_named[own]]):
                        found.append(one._replace(rows=new))
                    is_named[own] = True
                    rows = rows[~np.isin(rows, own)] if one.is_likely else rows
    return found


def _run_at_the_end(is_marked: np.ndarray) -> int:
    return int(np.cumprod(is_marked[::-1][:_MOST_SUMMARY_ROWS]).sum())


def _subtotals(columns: _Columns, labels: Labels) -> Iterator[Finding]:
    """Find labelled rows of which most add up the rows before them, after them, or all of them."""
    rows = np.flatnonzero(labels.total)
    if not len(rows):
        return
    is_detail = ~labels.total
    is_detail[len(is_detail) - _run_at_the_end(labels.total | labels.statistic) :] = False
    adds_up = np.zeros(len(rows), dtype=bool)
    for column in columns:
        running = np.cumsum(np.where(is_detail, np.nan_to_num(column), 0))
        blocks = np.diff([0, *running[rows], running[-1]])
        for expected in (blocks[:-1], blocks[1:], running[-1]):
            adds_up |= _agree(column[rows], expected)
    if adds_up.mean() > 0.6:
        yield Finding(np.flatnonzero(~is_detail), _SUMMARY, is_sure=True)


def _means_of_groups(columns: _Columns, labels: Labels) -> Iterator[Finding]:
    is_marked = labels.statistic | labels.possible
    if groups.are_means_of_groups(groups.amounts_among(columns), is_marked):
        yield Finding(np.flatnonzero(is_marked), _SUMMARY, is_sure=True)


def _sums_without_labels(columns: _Columns, _: Labels) -> Iterator[Finding]:
    """Find subtotals by their figures alone, as in a pivot table or a thirteenth month."""
    if len(rows := groups.sums_of_neighbours(groups.amounts_among(columns))):
        yield Finding(rows, "which is the sum of the rows next to it")


def _proved_at_the_end(columns: _Columns, labels: Labels) -> Iterator[Finding]:
    """Find the longest block of last rows whose figures are statistics of the rows above."""
    count, known, plain = len(labels.odd), labels.known, labels.total | labels.statistic
    # Summaries may stand at the other end too.
    first = min(_run_at_the_end((known | labels.odd)[::-1]), count // 3)
    longest = min(_MOST_SUMMARY_ROWS, count - first - 2)
    ending = Ending([column[first:] for column in columns], longest)
    for size in range(longest, 0, -1):
        block = np.arange(count - size, count)
        is_known, is_odd = known[block], labels.odd[block]
        chances, shares = ending.compare(size, with_quantiles=is_known[0] or is_known[-1])
        is_near, is_plain = chances < _NEAR, plain[block]
        is_proved = (is_plain & (shares > 0.5)) | ((is_known | is_odd) & is_near)
        is_proved |= is_known.all() & (shares == 1) & (len(columns) > 1)
        is_proved |= chances < _BEYOND_CHANCE / size**2
        is_proved[0] |= is_near.all() and chances.prod() < _BEYOND_CHANCE
        is_proved[0] |= size == 1 and ends_in_a_sum(columns)
        is_summary = is_proved | is_known | is_odd | is_near
        if is_proved.any() and (is_summary.all() or (is_proved[0] and size <= count / 2)):
            is_sure = is_known.any() or is_odd.any() or is_summary.sum() > 1
            is_sum = not is_sure and ends_in_a_sum(columns)
            reason = "which is the sum of the other rows" if is_sum else _SUMMARY
            yield Finding(block[is_summary], reason, is_sure=bool(is_sure))
            if not is_summary.all():
                yield Finding(block[~is_summary], "lies beyond a summary", is_likely=False)
            return


def _labelled_at_the_end(columns: _Columns, labels: Labels) -> Iterator[Finding]:
    """Find last rows that only their labels give away, as when a mean is weighted."""
    is_plain, count = labels.total | labels.statistic, len(labels.odd)
    size = _run_at_the_end(is_plain | (labels.possible & labels.odd))
    if 0 < size <= count / 2 and not is_plain[:-size].any():
        kind = "total" if labels.total[-size:].any() else "summary"
        yield Finding(np.arange(count - size, count), f"which is labelled as a {kind}")


def _largest_row(columns: _Columns, labels: Labels) -> Iterator[Finding]:
    """Find a total anywhere, as the row of the world is among countries in alphabetical order."""
    tops = [int(np.nanargmax(column)) for column in columns if not np.isnan(column).all()]
    if not tops:
        return
    row = int(np.bincount(tops).argmax())
    if ends_in_a_sum([np.append(np.delete(column, row), column[row]) for column in columns]):
        yield Finding(np.array([row]), "which is the sum of the other rows")
    elif row == 0 and tops.count(row) > 1 and (labels.known[row] or labels.odd[row]):
        yield Finding(np.array([row]), "is the largest, and labelled apart", is_likely=False)


def _doubtful_rows(columns: _Columns, labels: Labels) -> Iterator[Finding]:
    """Find the rows that may be summaries, although their figures prove nothing."""
    count, named = len(labels.odd), np.flatnonzero(labels.statistic)
    # Many such labels are a category, or the rows of a table of statistics.
    are_few = len(named) <= min(_MOST_SUMMARY_ROWS, count / 2)
    repeats = groups.repeats_the_maxima(groups.amounts_among(columns))
    is_near_an_end = np.minimum(repeats, count - 1 - repeats) < _MOST_SUMMARY_ROWS
    for rows, reason in (
        (np.flatnonzero(labels.odd), "has no date"),
        (named if are_few else named[:0], "is labelled like a summary"),
        (repeats[is_near_an_end], "repeats the largest value of each column"),
        (groups.dwarfing_rows(columns), "dwarfs the rows below it"),
    ):
        if len(rows):
            yield Finding(rows, reason, is_likely=False)


def ends_in_a_sum(columns: _Columns) -> bool:
    """Tell whether the last row is the sum of the others, beyond what chance could do."""
    evidence = filled = 0
    for column in columns:
        if len(column) < 4 or np.isnan(column[-1]):
            continue
        above = np.nan_to_num(column[:-1])
        filled += 1
        if _agree(column[-1], above.sum()) and (terms := np.count_nonzero(above)) >= 3:
            evidence += 2 if terms >= 20 and above.min() >= 0 else 1
    return evidence >= max(2, filled / 2)


def _agree(value: np.ndarray, expected: np.ndarray) -> np.ndarray:
    return np.abs(value - expected) < TOLERANCE * np.abs(expected)
