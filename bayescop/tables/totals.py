"""Rows that add up other rows."""

from collections.abc import Sequence

import numpy as np

# Figures are often rounded after they have been added.
_TOLERANCE = 1e-3
_SUM = (
    "(?:grand |sub-?)?totals?|sum|(?:zwischen|gesamt)?summe|(?:ins)?gesamt|(?:gesamt)?ergebnis|"
    "totaal|total[eit]|sous-total|somme|somma|suma|soma|summa|i alt|yhteensä|razem|celkem|"
    "összesen|toplam|итого|всего|合計|合计|総計|总计|小計|小计|합계"
)
SUM_LABEL = rf"(?i)^(?:(?:{_SUM})(?:[ :(].*)?|.* (?:{_SUM}):?)$"
STATISTIC_LABEL = (
    r"(?i)^(?:average|avg|mean|median|min|max|minimum|maximum|count|std|stdev|sd|mittelwert|"
    r"durchschnitt|moyenne|promedio|gemiddelde|平均)[.:]?$"
)


def ends_in_a_sum(columns: Sequence[np.ndarray]) -> bool:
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


def are_sums(columns: Sequence[np.ndarray], is_labelled: np.ndarray) -> bool:
    """Tell whether most labelled rows add up the rows before them, after them, or all of them.

    A label alone is not enough: "Total" is also a kind of loss.
    """
    rows = np.flatnonzero(is_labelled)
    adds_up = np.zeros(len(rows), dtype=bool)
    for column in columns:
        running = np.cumsum(np.where(is_labelled, 0, np.nan_to_num(column)))
        blocks = np.diff([0, *running[rows], running[-1]])
        for expected in (blocks[:-1], blocks[1:], running[-1]):
            adds_up |= _agree(column[rows], expected)
    return bool(adds_up.mean() > 0.6)


def are_statistics(columns: Sequence[np.ndarray], is_labelled: np.ndarray) -> bool:
    """Tell whether labelled rows hold sums, means and the like: "Max" and "SD" are names too."""
    fitting = []
    for column in columns:
        stated, rest = (column[rows & ~np.isnan(column)] for rows in (is_labelled, ~is_labelled))
        if len(stated) and len(rest) > 1:
            statistics = [rest.sum(), rest.mean(), rest.std(ddof=1), len(rest)]
            statistics += list(np.quantile(rest, [0, 0.5, 1]))
            fitting.append(_agree(stated[:, None], np.array(statistics)).any())
    return bool(2 * sum(fitting) > len(fitting))


def _agree(value: np.ndarray, expected: np.ndarray) -> np.ndarray:
    return np.abs(value - expected) < _TOLERANCE * np.abs(expected)
