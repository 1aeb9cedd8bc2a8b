"""Text whose columns are lined up with spaces, while its names or cells hold spaces too."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from itertools import groupby, pairwise

import numpy as np

from bayescop.tables.numerals import look_like_numbers
from bayescop.tables.spelling import as_text

Splitter = Callable[[str], list[str]]
_RULE = re.compile(r"[-=_+ ]*[-=_]{3}[-=_+\s]*")
# One space before three digits may part the thousands of a single number.
_SEVERAL_NUMBERS = re.compile(r"[-+\d.,]+(?:(?: (?!\d{3}\b)|  +)[-+\d.,]+)+")
_WIDEST = 5000


def find_splitter(head: Sequence[str]) -> Splitter | None:
    """Return how to cut a line into cells, unless every space may separate two."""
    lines = [line.rstrip() for line in head if line.strip() and not _RULE.fullmatch(line)]
    if max(map(len, lines), default=0) > _WIDEST:
        return None
    has_number = [_count_numbers(line.split()) > 0 for line in lines]
    runs = [[*run] for key, run in groupby(range(len(lines)), has_number.__getitem__) if key]
    if not runs:
        return None
    run = max(runs, key=len)
    # The names stand above the lines with numbers, or hold numbers themselves.
    for first in dict.fromkeys([max(run[0] - 1, 0), *run[:2]]):
        table = lines[first : run[-1] + 1]
        if len({len(line.split()) for line in table}) == 1 or any('"' in line for line in table):
            return None
        for splitter in (_at_wide_gaps, partial(_at_positions, _cuts(table))):
            if any("  " in line for line in table) and _fits(splitter, table):
                return partial(_unless_a_rule, splitter)
    return None


def _count_numbers(cells: Sequence[str]) -> int:
    return int(look_like_numbers(as_text(np.array(cells, dtype=object)), with_suffixes=True).sum())


def _fits(splitter: Splitter, table: Sequence[str]) -> bool:
    names, *rows = map(splitter, table)
    if (
        len(names) < 2
        or not rows
        or not all(names[1:])
        or any(len(row) != len(names) for row in rows)
    ):
        return False
    return not any(_SEVERAL_NUMBERS.fullmatch(cell) for row in rows for cell in row)


def _unless_a_rule(splitter: Splitter, line: str) -> list[str]:
    return [] if _RULE.fullmatch(line) else splitter(line.rstrip())


def _at_wide_gaps(line: str) -> list[str]:
    return re.split(" {2,}", line.strip())


def _at_positions(cuts: Sequence[int], line: str) -> list[str]:
    if any(line[cut : cut + 1].strip() for cut in cuts):
        # A title, or a number that is wider than any in the first lines.
        return _at_wide_gaps(line)
    return [line[a:b].strip() for a, b in zip([0, *cuts], [*cuts, len(line)], strict=True)]


def _cuts(table: Sequence[str]) -> list[int]:
    """Return a position in each gap that runs through the names and all the rows."""
    width = max(map(len, table))
    is_inked = np.array([[char != " " for char in line.ljust(width)] for line in table])
    edges = np.flatnonzero(np.diff(is_inked.any(axis=0), prepend=False, append=False))
    spans = [[int(start), int(end)] for start, end in edges.reshape(-1, 2)]
    # A word of a name has no cells below it, and a word of a cell has no name above it.
    index = 0
    while index < len(spans) > 1:
        block = is_inked[:, slice(*spans[index])]
        before = spans[index][0] - spans[index - 1][1] if index else width
        after = spans[index + 1][0] - spans[index][1] if index + 1 < len(spans) else width
        is_whole = block[1:].any() and (block[0].any() or not index)
        if is_whole or min(before, after) > 1:
            index += 1
            continue
        # Numbers, and so their names, are set to the right.
        index -= before < after or (before == after and bool(block[1:].any()))
        spans[index : index + 2] = [[spans[index][0], spans[index + 1][1]]]
    return [(left[1] + right[0] - 1) // 2 for left, right in pairwise(spans)]
