"""How often the leading pairs are extreme together, in the corners that matter for each."""

from typing import Any

import numpy as np

from bayescop.diagnostics.bands import spread_of_copulas
from bayescop.diagnostics.unobserved import is_hidden, unobserved_reason
from bayescop.inference.records import Record
from bayescop.inference.summaries import Parts, summarise
from bayescop.margins.base import Margins
from bayescop.margins.spliced import with_tails
from bayescop.report import wording
from bayescop.report.tables import plain
from bayescop.risk.events import Event
from bayescop.risk.exceedance import periods_of
from bayescop.risk.thresholds import Threshold

OTHER_SIDE = {"upper": "lower", "lower": "upper"}
_LEVELS_OF_THE_DATA = (100, 20, 10, 4)
_ENOUGH_ROWS = 9
_DRAWS = 256


def frequencies_document(
    record: Record, content: dict[str, Any], side: str, one_in: int
) -> dict[str, Any]:
    """Return the corners in the order of their importance; periods are counted in rows.

    The closest pair gives its two tails, and the most clearly opposed pair its mixed corners.
    """
    other, pairs = OTHER_SIDE[side], content["pairs"]
    closest = [wording.ranked_pairs(content, f"lambda_{tail}")[0] for tail in (side, other)]
    asked = [(closest[0], (side, side)), (closest[1], (other, other))]
    opposed = min(pairs, key=lambda pair: pairs[pair]["tau"]["mean"])
    # The lowest τ of many is below 0 by chance, so the interval's risk is shared among them.
    strict = 1 - (1 - content["prob"]) / len(pairs)
    if is_opposed := record.figures("tau", opposed, strict)["upper"] < 0:
        mixed = [(opposed, (side, other)), (opposed, (other, side))]
        asked = mixed + asked if len(pairs) == 1 else asked + mixed
    margins = with_tails(record.margins)
    corners = [
        _corner(record, margins, pair, tails, one_in, content["prob"]) for pair, tails in asked
    ]
    return {
        "side": side,
        "one_in": one_in,
        "opposed": opposed if is_opposed else None,
        "corners": [plain(corner) for corner in corners if corner],
    }


def _corner(
    record: Record, margins: Margins, pair: str, tails: tuple[str, str], one_in: int, prob: float
) -> dict[str, Any] | None:
    """Return one corner's figures, unless the data do not show it."""
    variables, observations = list(record.pairs[pair]), record.observations
    ends = list(zip(variables, tails, strict=True))
    if any(unobserved_reason(observations, column, tail) for column, tail in ends):
        return None
    event = Event.at_level(variables, tails, 1 - 1 / one_in)
    figures = {
        "pair": pair,
        "columns": [record.columns[k] for k in variables],
        "tails": list(tails),
        "amounts": [_amount(record, margins, threshold) for threshold in event.thresholds],
        **periods_of(record, event, 1, prob),
        "data": _in_the_data(record, variables, tails, one_in),
    }
    if event.allows_for_model_error(record):
        figures["within_families"] = periods_of(record.within_families, event, 1, prob)
    if tails[0] != tails[1]:
        figures["lambda"] = summarise(_mixed_limits(record, pair, tails), prob)
    return figures


def _mixed_limits(record: Record, pair: str, tails: tuple[str, str]) -> Parts:
    """Return the posterior of a mixed corner's λ."""
    if record.model_error:
        return record.mixed_allowance(pair).parts(f"lambda_{tails[0]}")
    corner = [tail == "upper" for tail in tails]
    parts = spread_of_copulas(record, list(record.pairs[pair]), _DRAWS)
    return [(w, np.atleast_1d(x._over_batch(x._corner(*corner)))) for w, x in parts]


def _amount(record: Record, margins: Margins, threshold: Threshold) -> float | None:
    """Return a quantile on the data's scale, unless the margins end before it."""
    column, level = threshold.column, threshold.level
    assert level is not None
    is_beyond = min(level, 1 - level) * record.observations.rows < 1
    if is_beyond and margins.ends_at_the_data(column, "upper" if level > 0.5 else "lower"):
        return None
    medians = {name: np.median(draws) for name, draws in record.best.variables.items()}
    return float(margins.to_data(np.full((1, len(record.columns)), level), medians)[0, column])


def _in_the_data(
    record: Record, variables: list[int], tails: tuple[str, str], rarest: int
) -> dict[str, int]:
    """Count the joint extremes, as far out as the data have enough rows in a known order."""
    observations = record.observations

    def is_seen(one_in: int) -> bool:
        ends = zip(variables, tails, strict=True)
        hidden = (is_hidden(observations.ranks[k], tail, 1 / one_in) for k, tail in ends)
        return observations.rows >= _ENOUGH_ROWS * one_in and not any(hidden)

    levels = [rarest, *(x for x in _LEVELS_OF_THE_DATA if x < rarest)]
    one_in = next(filter(is_seen, levels), levels[-1])
    passes = Event.at_level(variables, tails, 1 - 1 / one_in).passes(record)
    first, second = passes.sum(axis=0).tolist()
    return {
        "one_in": one_in,
        "rows": len(passes),
        "first": first,
        "second": second,
        "both": int(passes.all(axis=1).sum()),
    }
