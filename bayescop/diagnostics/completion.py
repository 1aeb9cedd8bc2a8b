"""Censored values filled in from a fitted copula, so that a sample can be tested as if whole."""

import numpy as np

from bayescop.data.ranks import Ranks
from bayescop.families.quantities import Draws
from bayescop.inference.posterior import Posterior
from bayescop.numerics import xp
from bayescop.numerics.unit import Unit

_CANDIDATES = 32
_JOINT_STEPS = 4
_SWEEPS = 3
_INSIDE = 1e-12


def completed_ranks(
    posterior: Posterior, variables: Draws, rows: np.ndarray, rng: np.random.Generator
) -> list[Ranks]:
    """Rank some rows after drawing each censored value from the copula, given its row's bounds.

    If the copula is right, so is the completed sample, however the limits of different columns
    depend on each other. A simulation of the censoring itself would have to know that.
    """
    observations = posterior.observations
    levels = np.column_stack([ranks.level[rows] for ranks in observations.ranks]).astype(float)
    levels[levels < 0] = np.nan
    is_censored = observations.censored[rows]
    if (has_censored := is_censored.any(axis=1)).any():
        u = _draw_within_bounds(posterior, variables, rows[has_censored], rng)
        drawn = [
            np.searchsorted(ranks.below, column * ranks.count, "right") - 1
            for ranks, column in zip(observations.ranks, u.T, strict=True)
        ]
        levels[is_censored] = np.column_stack(drawn)[is_censored[has_censored]]
    return [Ranks.of(column, np.zeros(len(rows), dtype=bool)) for column in levels.T]


@xp.quiet
def _draw_within_bounds(
    posterior: Posterior, variables: Draws, rows: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Run a short chain for each row, which picks among its point and fresh ones by density."""
    observations = posterior.observations
    ends = [
        np.concatenate([[0], ranks.below / ranks.count, [1]])[
            np.array(ranks.possible_levels)[:, rows] + 1
        ]
        for ranks in observations.ranks
    ]
    lower, upper = np.clip(np.stack(ends, axis=-1), _INSIDE, 1 - _INSIDE)
    u = rng.uniform(lower, upper)

    def step(chosen: np.ndarray, is_free: np.ndarray | bool) -> None:
        fresh = rng.uniform(lower[chosen], upper[chosen], (_CANDIDATES, *u[chosen].shape))
        points = np.concatenate([u[None, chosen], np.where(is_free, fresh, u[chosen])])
        heights = posterior.by_row(variables, rows[chosen]).logpdf(Unit(value=points))
        noisy = np.nan_to_num(heights, nan=-np.inf) + rng.gumbel(size=heights.shape)
        u[chosen] = points[noisy.argmax(axis=0), np.arange(len(chosen))]

    for _ in range(_JOINT_STEPS):
        step(np.arange(len(rows)), True)
    for column in np.tile(np.flatnonzero(observations.censored[rows].any(axis=0)), _SWEEPS):
        chosen = np.flatnonzero(observations.censored[rows, column])
        step(chosen, np.arange(observations.dim) == column)
    return u
