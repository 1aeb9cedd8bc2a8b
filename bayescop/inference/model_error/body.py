"""How badly the best family fits a pair's body, which says how far to trust it in the tails."""

from typing import NamedTuple

import numpy as np
from scipy import special

from bayescop.families.base import flip
from bayescop.inference.model_error.counts import depths_of
from bayescop.inference.model_error.curves import copulas_of_the_rows
from bayescop.inference.model_error.editions import Edition
from bayescop.inference.posterior import Posterior

_CUTS = np.array([0.03, 0.12, 0.35, 0.65, 0.88, 0.97])


class Misfit(NamedTuple):
    """A statistic that is χ² on ``degrees`` of freedom if the family is true, from ``rows``."""

    statistic: float = 0.0
    degrees: int = 0
    rows: float = 0


def body_misfit(
    posterior: Posterior, ends: tuple[int, int], inflation: float, edition: Edition, is_mixed: bool
) -> Misfit:
    """Return the deviance of a table of counts, or nothing if some rows have no place in it.

    Under serial dependence, ``inflation`` rows count as one. With ``is_mixed``, the second column
    is turned round.
    """
    observations = posterior.observations
    rows, is_censored = observations.rows, observations.censored[:, ends]
    has_gaps = np.isnan(observations.values[:, ends]).any()
    if observations.treatment.tail or has_gaps or is_censored.any():
        return Misfit()
    first, second = ((x.near + x.far) / 2 for x in depths_of(observations, ends, (False, is_mixed)))
    edges = np.unique([0, *np.round(_CUTS * rows) / rows, 1])
    counts = np.histogram2d(first, second, bins=edges)[0]
    # Tied values stay together, so the cuts move to where their counts put them.
    counts = counts[counts.any(axis=1)][:, counts.any(axis=0)]
    u, v = (np.append(0, np.cumsum(counts.sum(axis=axis))) / rows for axis in (1, 0))
    grid = np.stack(np.meshgrid(u, v, indexing="ij"), axis=-1)
    is_plain = edition.folds_the_body and not (posterior.slopes or posterior.view_effect)
    if posterior.maximum and is_plain:
        copulas = [posterior.maximum.copula.margin(ends)]
    else:
        copulas = copulas_of_the_rows(posterior, _central_draw(posterior), ends)
    cdf = np.mean([flip(copula, (False, is_mixed)).cdf(grid) for copula in copulas], axis=0)
    expected = np.maximum(rows * np.diff(np.diff(cdf, axis=0), axis=1), 1e-3)
    free = (len(u) - 2) * (len(v) - 2)
    if edition.folds_the_body and len(u) == len(v):
        # Where the columns only play unlike parts, the diagonal may still be right.
        counts, expected = (counts + counts.T) / 2, (expected + expected.T) / 2
        free = (len(u) - 1) * (len(u) - 2) // 2
    deviance = 2 * special.rel_entr(counts, expected).sum()
    degrees = max(free - copulas[0].unknowns, 1)
    # A cell's count is often less inflated than a score, so the division must not flatter the fit.
    least = min(deviance, degrees) if edition.folds_the_body else 0.0
    return Misfit(max(deviance / inflation, least), degrees, rows / inflation)


def _central_draw(posterior: Posterior) -> np.ndarray:
    """Return the position of the draw whose τ and λ are nearest to their medians."""
    draws = np.concatenate(list(posterior.quantities.values()), axis=-1)
    draws = draws.reshape(-1, draws.shape[-1])
    distances = (draws - np.median(draws, axis=0)) / (draws.std(axis=0) + 1e-6)
    return np.square(distances).sum(axis=1).argmin()
