"""Posterior bands of any function of a copula, beside the data's own."""

from typing import Any

import numpy as np
import pandas as pd

from bayescop.data.empirical import Empirical
from bayescop.data.labels import pair_label
from bayescop.errors import InputError, check_choice
from bayescop.families.base import BaseCopula
from bayescop.families.parameters import as_numbers
from bayescop.families.tails import TAIL_FUNCTIONS
from bayescop.inference.model_error.allowance import FUNCTIONS
from bayescop.inference.records import Record
from bayescop.inference.summaries import summarise

_DRAWS = 256
_DRAWS_OF_AN_INTEGRAL = 50
_LEAST_WEIGHT = 0.002


def variables_of(record: Record, pair: Any) -> list[int]:
    """Return the positions of a pair's columns, or without one those of all columns."""
    if pair is None:
        return list(range(len(record.columns)))
    return list(record.pairs[check_choice("pair", pair_label(pair, record.columns), record.pairs)])


def record_for(record: Record, pair: Any) -> Record:
    """Return the record that gives a user's pair its figures; without a pair, the record itself."""
    if pair is None:
        return record
    return record.for_pair(check_choice("pair", pair_label(pair, record.columns), record.pairs))


def empirical_of(record: Record, variables: list[int]) -> Empirical:
    """Return the empirical copula of the rows that have these variables."""
    observations = record.observations
    is_complete = ~np.isnan(observations.values[:, variables]).any(axis=1)
    points = record.margins.points.value[is_complete][:, variables]
    return Empirical.of([record.columns[k] for k in variables], points)


def spread_of_copulas(
    record: Record, variables: list[int], draws: int, fewest: int = 16
) -> list[tuple[float, BaseCopula]]:
    """Return each family's weight, and a few of its draws that are spread evenly."""
    parts = []
    for weight, posterior in record.components:
        if weight < _LEAST_WEIGHT:
            break
        count = max(round(weight * draws / posterior.template.unrotated.cost), fewest)
        parts.append((weight, posterior.spread(variables, count)))
    return parts


def tail_band(record: Record, name: str, z: Any, pair: Any, prob: float) -> pd.DataFrame:
    """Return a tail function's posterior and its empirical value, by level."""
    check_choice("tail function", name, TAIL_FUNCTIONS)
    record = record_for(record, pair)
    z, variables = np.atleast_1d(as_numbers("z", z)), variables_of(record, pair)
    if z.ndim > 1 or not z.size:
        raise InputError("z must be one level, or a list of levels.")
    empirical = getattr(empirical_of(record, variables), name)(z)
    if record.model_error and len(variables) == 2 and name in FUNCTIONS:
        label = pair_label([record.columns[k] for k in variables], record.columns)
        parts = [(1.0, record.allowance(label).function(name, z))]
    else:
        draws = _DRAWS_OF_AN_INTEGRAL if name in ("cumulative_tau", "kendall_function") else _DRAWS
        parts = [
            (weight, np.atleast_2d(getattr(copulas.expanded(), name)(z)))
            for weight, copulas in spread_of_copulas(record, variables, draws)
        ]
    rows = [summarise([(w, x[:, k]) for w, x in parts], prob) for k in range(len(z))]
    table = pd.DataFrame(rows).drop(columns="p_zero")
    return table.assign(empirical=empirical).set_axis(pd.Index(z, name="z"))
