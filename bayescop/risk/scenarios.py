"""Scenarios on the data's scale."""

from typing import Any

import numpy as np
import pandas as pd

from bayescop.engines.settings import settle_seed
from bayescop.errors import MOST_SIMULATED_ROWS, MOST_SIMULATED_VALUES, check_count
from bayescop.inference.records import Record
from bayescop.inference.summaries import origins_of

_BLOCK_ELEMENTS = 2_000_000


def simulate(record: Record, n: int, seed: Any = None) -> pd.DataFrame:
    """Draw rows from the posterior predictive: each from its own family and parameters."""
    rng, dim = np.random.default_rng(settle_seed(seed)), len(record.columns)
    weights, posteriors = zip(*record.components, strict=True)
    values = check_count("n", n, 1, MOST_SIMULATED_ROWS) * dim
    check_count("rows times columns", values, 1, MOST_SIMULATED_VALUES)
    origins, rows = origins_of(weights, (n,), rng), np.empty((n, dim))
    for number, posterior in enumerate(posteriors):
        own, copulas = np.flatnonzero(origins == number), posterior.copulas(posterior.variables)
        for block in (
            np.array_split(own, 1 + len(own) * dim**2 // _BLOCK_ELEMENTS) if len(own) else ()
        ):
            draw = rng.integers(np.prod(posterior.shape), size=len(block))
            chosen = copulas.select(posterior.shape, np.unravel_index(draw, posterior.shape))
            u = chosen.rvs(len(block), rng)
            rows[block] = record.margins.to_data(u, posterior.margin_values(draw))
    return pd.DataFrame(rows, columns=list(record.columns))


def ceiling_warnings(record: Record) -> list[str]:
    """Say so if the margins cannot pass the largest values of the sample."""
    if not record.margins.ends_at_the_data:
        return []
    return [
        "Rank margins cannot pass the largest value in the data, so extreme losses are "
        "understated. Name the margins, such as margins='lomax' (--margins lomax)."
    ]
