"""What a report adds for three or more columns: as plain data, and as tables."""

from typing import Any

import numpy as np

from bayescop.diagnostics.extremes import SIDES, chance_of_at_least
from bayescop.diagnostics.pair_tails import joint_disagreements, pair_tails
from bayescop.diagnostics.unobserved import unobserved_reason
from bayescop.families.registry import VINE
from bayescop.families.tails import MARKED_SHARE
from bayescop.inference.records import Record
from bayescop.report import risk_tables, wording
from bayescop.report.risk_tables import TextTable
from bayescop.report.tables import plain
from bayescop.risk.events import Chances, Event

_MOST_ALL_AT_ONCE = 12
_LEAST_SIMULATED = MARKED_SHARE / 20
"""A smaller chance rests on too few of the simulated rows."""
_LEADING_PAIRS = 6
_MOST_LISTED = 15
_WORDS = {"upper": "high", "lower": "low"}


def many_columns_document(record: Record, prob: float) -> dict[str, Any]:
    """Return each pair's tails at 1 in 100, how often several columns are there, and the vine."""
    tails, vine = pair_tails(record, prob), record.posteriors.get(VINE)
    return plain(
        {
            "from_own_averages": bool(record.pair_by_pair),
            "tails": {side: tails.loc[side].to_dict("index") for side in SIDES},
            "together": {side: _together(record, side, prob) for side in SIDES},
            "disagreements": [
                plain(x) for x in joint_disagreements(record).reset_index().to_dict("records")
            ],
            "edges": vine and vine.edges().to_dict("index"),
        }
    )


def _together(record: Record, side: str, prob: float) -> list[dict[str, Any]]:
    """Return the return periods, in rows, of at least so many columns at their 1-in-100 levels."""
    from scipy.stats import binom

    dim, found = len(record.columns), []
    if any(unobserved_reason(record.observations, k, side) for k in range(dim)):
        return []
    event = Event.at_level(list(range(dim)), (side,) * dim, 1 - MARKED_SHARE)
    in_rows = event.passes(record).sum(axis=1)
    for count in sorted({2, 3, max((dim + 1) // 2, 3), dim}):
        if count == dim <= _MOST_ALL_AT_ONCE:
            chances = event.chances(record)
        else:
            parts = chance_of_at_least(record, side, count)
            weights = np.concatenate([np.full(len(x), weight / len(x)) for weight, x in parts])
            chances = Chances(weights, np.concatenate([x for _, x in parts]), np.empty(0))
            if chances.mean < _LEAST_SIMULATED and count > 2:
                continue
        with np.errstate(divide="ignore"):
            median, lower, upper = 1 / chances.quantiles([0.5, (1 + prob) / 2, (1 - prob) / 2])
        periods = {"median": median, "lower": lower, "upper": upper}
        periods["independent"] = 1 / binom.sf(count - 1, dim, MARKED_SHARE)
        found.append(plain({"at_least": count, **periods, "count": int(np.sum(in_rows >= count))}))
    return found


def listed_pairs(document: dict[str, Any]) -> list[str]:
    """Return the pairs for a terminal or a notebook: all of a few, or the closest in each tail."""
    ranked = wording.ranked_pairs(document)
    if len(ranked) <= _MOST_LISTED:
        return ranked
    lower = wording.ranked_pairs(document, "lambda_lower")
    return list(dict.fromkeys(ranked[:_LEADING_PAIRS] + lower[:_LEADING_PAIRS]))


def unlisted_pairs(document: dict[str, Any], source: str) -> str:
    """Say where the other pairs are, if some are not listed."""
    count = len(document["pairs"])
    return f"These pairs have the highest λ. {source} all {count:,}." * (count > _MOST_LISTED)


def leading_pairs(document: dict[str, Any], side: str) -> list[str]:
    """Return the pairs that are most often extreme together on one side, if it is observed."""
    tails = document["many_columns"]["tails"][side]
    seen = [pair for pair, figures in tails.items() if figures["mean"] is not None]
    return sorted(seen, key=lambda pair: -tails[pair]["mean"])[:_LEADING_PAIRS]


def pair_tables(document: dict[str, Any], names: dict[str, str]) -> list[TextTable]:
    """Return the leading pairs of each side, with the side of the losses first."""
    tables, interval = [], f"{wording.level(document)} interval"
    for side in _sides_in_order(document):
        rows = []
        for pair in leading_pairs(document, side):
            tail, limit = document["many_columns"]["tails"][side][pair], document["pairs"][pair]
            ends = " to ".join(wording.percent(tail[end]) for end in ("lower", "upper"))
            in_the_limit = wording.interval(limit[f"lambda_{side}"], 2)
            rows.append([names[pair], wording.percent(tail["mean"]), ends, in_the_limit])
        caption = f"If one has a 1-in-100 {_WORDS[side]}, so has the other"
        headers = ["", "chance", interval, f"λ {side}"]
        tables += [TextTable(caption, headers, rows)] if rows else []
    return tables


def together_tables(document: dict[str, Any]) -> list[TextTable]:
    """Return how often several columns, or all, pass their levels at once."""
    dim, tables = len(document["columns"]), []
    for side in _sides_in_order(document):
        by_name = {
            f"all {dim}" if x["at_least"] == dim else f"{x['at_least']} or more": x
            for x in document["many_columns"]["together"][side]
        }
        caption = f"Several 1-in-100 {_WORDS[side]}s at once"
        tables += [risk_tables.period_table(document, caption, by_name)] if by_name else []
    return tables


def _sides_in_order(document: dict[str, Any]) -> list[str]:
    return sorted(SIDES, key=lambda side: side != document["frequencies"]["side"])
