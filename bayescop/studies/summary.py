"""What a simulation's replicates add up to."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from bayescop.studies.replicates import FIGURES

CELL = ["truth", "rows", "method"]
_ROW = [*CELL, "weighting", "corrected", "quantity"]
_MEASURES = ["true_wins", "bias", "rmse", "coverage", "width", "score"]
COLUMNS = [
    *_ROW,
    "replicates",
    "failed",
    *(m + se for m in _MEASURES for se in ("", "_se")),
    "true",
]

Records = list[dict[str, Any]]


def _outcomes(records: Records) -> Iterable[tuple[tuple[Any, ...], dict[str, Any], dict[str, Any]]]:
    for record in records:
        for method, outcome in record["methods"].items():
            yield (record["truth"], record["rows"], method), record, outcome


def summary_table(records: Records, prob: float = 0.9) -> pd.DataFrame:
    """Return a row for each cell, weighting and quantity, with Monte Carlo standard errors.

    A replicate's pairs are not independent, so they are averaged first. The score of an interval
    is its width plus a penalty for any miss (Gneiting and Raftery, 2007), so lower is better.
    """
    counts = pd.DataFrame(
        [(*cell, "error" in outcome) for cell, _, outcome in _outcomes(records)],
        columns=[*CELL, "failed"],
    ).groupby(CELL, sort=False, as_index=False)["failed"]
    counts = counts.agg(replicates="size", failed="sum")
    each = pd.DataFrame(
        [
            (*cell, record["replicate"], outcome["winners"][row[0]] == record["family"], *row)
            for cell, record, outcome in _outcomes(records)
            for row in outcome.get("figures", ())
        ],
        columns=[*CELL, "replicate", "true_wins", *FIGURES],
    )
    if each.empty:
        return counts.reindex(columns=COLUMNS)
    miss = np.maximum(each.lower - each["true"], each["true"] - each.upper).clip(lower=0)
    each = each.assign(
        bias=each["mean"] - each["true"],
        rmse=(each["mean"] - each["true"]) ** 2,
        coverage=(each.lower <= each["true"]) & (each["true"] <= each.upper),
        width=each.upper - each.lower,
        score=each.upper - each.lower + 2 / (1 - prob) * miss,
        size=each["true"].abs() + each["mean"].abs(),
    )
    by_replicate = each.groupby([*_ROW, "replicate"], sort=False)[
        [*_MEASURES, "true", "size"]
    ].mean()
    groups = by_replicate.groupby(_ROW, sort=False)
    table = groups.mean().join(groups.sem().add_suffix("_se"))
    table["rmse"] = np.sqrt(table.rmse)
    table["rmse_se"] /= 2 * table.rmse
    # A λ that is 0 in the truth and in every estimate has nothing to show.
    table = table[table["size"] > 0].reset_index()
    return counts.merge(table, "left", CELL)[COLUMNS]


def failure_table(records: Records) -> pd.DataFrame:
    """Count each reason why a method failed, or why it left a family out."""
    reasons = Counter(
        (*cell, family, reason)
        for cell, _, outcome in _outcomes(records)
        for family, reason in (outcome.get("left_out") or {"all": outcome.get("error")}).items()
        if reason
    )
    rows = [(*key, count) for key, count in reasons.items()]
    return pd.DataFrame(rows, columns=[*CELL, "family", "reason", "replicates"])
