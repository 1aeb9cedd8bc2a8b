"""The independence Metropolis engine, for a few unknowns and a likelihood that is costly.

It needs no compiling and one evaluation a draw, where NUTS needs several gradients.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from bayescop.engines.base import Engine
from bayescop.engines.maximum import climb, curvature, starting_points
from bayescop.engines.progress import Progress
from bayescop.engines.target import Run, Target
from bayescop.numerics import xp

_MOST_UNKNOWNS = 16
_DEGREES = 6
_PILOT_DRAWS = 400
_PILOTS = 4
_GOOD_EFFICIENCY = 0.6
_LEAST_EFFICIENCY = 0.3
_FLATTEST = 0.2
"""The least curvature that the first proposal assumes: about that of a prior alone."""


@dataclass(frozen=True)
class _Proposal:
    """A multivariate t distribution, whose tails are heavier than a posterior's."""

    mean: np.ndarray
    factor: np.ndarray

    def weighted_draws(
        self, target: Target, count: int, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return draws, and the log of the target's density over the proposal's at each."""
        size = len(self.mean)
        standard = rng.standard_normal((size, count))
        standard /= np.sqrt(rng.chisquare(_DEGREES, count) / _DEGREES)
        coordinates = self.mean[:, None] + self.factor @ standard
        log_kernel = -(_DEGREES + size) / 2 * np.log1p((standard**2).sum(axis=0) / _DEGREES)
        log_weights = target.log_density(coordinates) - log_kernel
        return coordinates, np.where(np.isnan(log_weights), -np.inf, log_weights)


class Metropolis(Engine):
    """Independence Metropolis, with a proposal that is fitted to the posterior."""

    name = "metropolis"

    def suits(self, target: Target) -> bool:
        """Tell whether the unknowns are few, and the likelihood would make a large, slow graph."""
        has_one_peak = not target.space.template.unrotated.has_local_maxima
        is_small = target.space.size <= _MOST_UNKNOWNS
        return has_one_peak and is_small and not target.likelihood.is_quick_to_compile

    @xp.quiet
    def run(
        self, target: Target, chains: int, draws: int, rng: np.random.Generator, progress: Progress
    ) -> Run | None:
        """Sample the posterior, unless it is too far from normal for any proposal to fit it."""
        progress.note("sampling")
        proposal = _adapt(target, rng)
        if proposal is None:
            return None
        warm_up = 20
        coordinates, log_weights = proposal.weighted_draws(target, chains * (warm_up + draws), rng)
        thresholds = log_weights + rng.standard_exponential(len(log_weights))
        states = np.arange(len(log_weights)).reshape(chains, -1)
        for step in range(1, warm_up + draws):
            stays = ~(thresholds[states[:, step]] > log_weights[states[:, step - 1]])
            states[stays, step] = states[stays, step - 1]
        accepted = np.diff(states)[:, warm_up - 1 :] > 0
        return Run(
            coordinates[:, states[:, warm_up:]], "metropolis", sample_stats={"accepted": accepted}
        )


def _adapt(target: Target, rng: np.random.Generator) -> _Proposal | None:
    """Start from the curvature at the mode, and move to the moments of weighted pilot draws."""
    mode = climb(target.log_density, starting_points(target.space, target.log_density)[0])
    precision = curvature(target.log_density, mode)
    if not np.isfinite(precision).all():
        return None
    values, vectors = np.linalg.eigh(precision)
    proposal = _Proposal(mode, vectors / np.sqrt(np.maximum(values, _FLATTEST)))
    best, highest = None, _LEAST_EFFICIENCY
    for _ in range(_PILOTS):
        coordinates, log_weights = proposal.weighted_draws(target, _PILOT_DRAWS, rng)
        weights = special.softmax(log_weights)
        efficiency = 1 / (weights @ weights) / _PILOT_DRAWS
        if efficiency > highest:
            best, highest = proposal, efficiency
        if not 2 * len(mode) / _PILOT_DRAWS < efficiency < _GOOD_EFFICIENCY:
            break
        proposal = _Proposal(
            coordinates @ weights,
            np.linalg.cholesky(np.atleast_2d(np.cov(coordinates, aweights=weights))),
        )
    return best
