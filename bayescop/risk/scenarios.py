"""Scenarios on the data's scale."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from scipy.interpolate import PchipInterpolator

from bayescop.data.named_margins import NamedMargin
from bayescop.errors import check_count
from bayescop.inference.engines import settle_seed
from bayescop.inference.records import Posterior, Record
from bayescop.inference.summaries import origins_of
from bayescop.numerics import xp
from bayescop.numerics.quadrature import gauss_legendre
from bayescop.numerics.unit import Unit

_BLOCK_ELEMENTS = 2_000_000
_KNOTS = 97
_DEPTH = 25.0


def simulate(record: Record, n: int, seed: Any = None) -> pd.DataFrame:
    """Draw rows from the posterior predictive: each from its own family and parameters."""
    rng, dim = np.random.default_rng(settle_seed(seed)), len(record.columns)
    weights, posteriors = zip(*record.components, strict=True)
    origins, rows = origins_of(weights, (check_count("n", n, 1),), rng), np.empty((n, dim))
    for number, posterior in enumerate(posteriors):
        own, copulas = np.flatnonzero(origins == number), posterior.copulas(posterior.variables)
        for block in (
            np.array_split(own, 1 + len(own) * dim**2 // _BLOCK_ELEMENTS) if len(own) else ()
        ):
            draw = rng.integers(np.prod(posterior.shape), size=len(block))
            chosen = copulas.select(posterior.shape, np.unravel_index(draw, posterior.shape))
            rows[block] = posterior.losses(chosen.rvs(len(block), rng), draw)
    return pd.DataFrame(rows, columns=list(record.columns))


def ceiling_warnings(record: Record) -> list[str]:
    """Say so if the margins cannot pass the largest values of the sample."""
    if record.observations.named_margins or record.observations.margins == "uniform":
        return []
    return [
        "Rank margins cannot pass the largest value in the data, so extreme losses are "
        "understated. Name the margins, such as margins='lomax' (--margins lomax)."
    ]


def strata(posterior: Posterior, draw: int, count: int, rng: np.random.Generator) -> np.ndarray:
    """Return each column's typical value in ``count`` equally likely strata, in rising order.

    Rank margins are uncertain too, so they are drawn by Rubin's Bayesian bootstrap.
    """
    levels, observations = (np.arange(count) + 0.5) / count, posterior.observations
    if observations.margins == "uniform":
        return np.tile(levels[:, None], observations.dim)
    if not observations.named_margins:
        weights = rng.standard_exponential(observations.rows)
        return np.column_stack([r.reweighted(weights).quantile(levels) for r in observations.ranks])
    values = {name: x.ravel()[draw] for name, x in posterior.variables.items() if x.ndim == 2}
    return np.column_stack([_named_strata(m, values, levels) for m in observations.named_margins])


@xp.quiet
def _named_strata(named: NamedMargin, values: dict[str, Any], levels: np.ndarray) -> np.ndarray:
    """Interpolate the quantiles. The end strata get their means, which can rule a heavy tail."""
    margin, parameters, logits = named.margin, named.parameters(values), special.logit(levels)
    knots = np.linspace(logits[0], logits[-1], _KNOTS)
    at_knots = np.arcsinh(margin.ppf(Unit.from_logit(knots), **parameters))
    z = np.sinh(PchipInterpolator(knots, at_knots)(logits))

    nodes, weights = gauss_legendre(24)
    depths, index = _DEPTH * np.append(nodes, 1), margin.tail_index(**parameters)
    # Past the last depth a tail is a power, whose mean is its start times index / (index - 1).
    beyond = 1 / (1 - 1 / index) if index > 1 else np.inf
    lowest = Unit.from_log(-depths - np.log(len(levels)))
    for end, u in ((0, lowest), (-1, lowest.flip())):
        last = 1.0 if end == 0 and margin.support.lower == 0 else beyond
        z[end] = margin.ppf(u, **parameters) @ (np.append(_DEPTH * weights, last) * np.exp(-depths))
    return named.shift + named.unit * z
