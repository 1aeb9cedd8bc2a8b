"""Scenarios on the data's scale, with or without conditions."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayescop.engines.settings import settle_seed
from bayescop.errors import MOST_SIMULATED_ROWS, MOST_SIMULATED_VALUES, InputError, check_count
from bayescop.inference.posterior import Posterior
from bayescop.inference.records import Record
from bayescop.inference.summaries import origins_of
from bayescop.risk.conditional import Conditioned, conditioned
from bayescop.risk.conditions import Conditions

_BLOCK_ELEMENTS = 2_000_000
_LEAST_WEIGHT = 1e-4


def simulate(
    record: Record, n: int, seed: Any = None, conditions: Conditions | None = None
) -> pd.DataFrame:
    """Draw rows from the posterior predictive: each from its own family and parameters."""
    rng, dim = np.random.default_rng(settle_seed(seed)), len(record.columns)
    values = check_count("n", n, 1, MOST_SIMULATED_ROWS) * dim
    check_count("rows times columns", values, 1, MOST_SIMULATED_VALUES)
    rows = np.empty((n, dim))
    if not conditions or not conditions.variables:
        for block, posterior, draw, u in predictive_points(record, n, rng):
            rows[block] = record.margins.to_data(u, posterior.margin_values(draw))
        return pd.DataFrame(rows, columns=list(record.columns))
    weights, samplers = under_conditions(record, conditions, rng)
    origins = origins_of(weights, (n,), rng)
    for number in np.unique(origins):
        sampler, own = samplers[number], np.flatnonzero(origins == number)
        for block in np.array_split(own, 1 + len(own) * dim // _BLOCK_ELEMENTS):
            position, u = sampler.sample(len(block))
            rows[block] = record.margins.to_data(u, sampler.margin_values(position))
    return pd.DataFrame(conditions.impose(rows), columns=list(record.columns))


def predictive_points(
    record: Record, n: int, rng: np.random.Generator
) -> Iterator[tuple[np.ndarray, Posterior, np.ndarray, np.ndarray]]:
    """Yield points of the unit cube in blocks: the rows' numbers, family, draws and points."""
    weights, posteriors = zip(*record.components, strict=True)
    origins, dim = origins_of(weights, (n,), rng), len(record.columns)
    for number in np.unique(origins):
        posterior, own = posteriors[number], np.flatnonzero(origins == number)
        copulas = posterior.copulas(posterior.variables)
        for block in np.array_split(own, 1 + len(own) * dim**2 // _BLOCK_ELEMENTS):
            draw = rng.integers(np.prod(posterior.shape), size=len(block))
            chosen = copulas.select(posterior.shape, np.unravel_index(draw, posterior.shape))
            yield block, posterior, draw, chosen.rvs(len(block), rng)


def under_conditions(
    record: Record,
    conditions: Conditions,
    rng: np.random.Generator,
    draws_for_weight: Callable[[float], int] | None = None,
) -> tuple[list[float], list[Conditioned]]:
    """Return the families' weights given the conditions, and their samplers.

    Each family uses all its draws, or as many as ``draws_for_weight`` says.
    """
    logs, samplers = [], []
    for weight, posterior in record.components:
        if weight >= _LEAST_WEIGHT:
            size = int(np.prod(posterior.shape))
            count = min(draws_for_weight(weight), size) if draws_for_weight else size
            draws = np.arange(count) * size // count
            samplers.append(conditioned(record, posterior, draws, conditions, rng))
            logs.append(np.log(weight) + samplers[-1].log_chance)
    if not np.isfinite(logs).any():
        raise InputError(
            f"The fitted model gives no chance that {conditions.in_words(record.columns)}. "
            "Choose milder conditions."
        )
    return special.softmax(logs).tolist(), samplers
