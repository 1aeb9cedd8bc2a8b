"""The independence Metropolis engine: Markov chains from the proposal of importance sampling."""

import numpy as np

from bayescop.engines.adaptation import Adaptation
from bayescop.engines.base import Engine
from bayescop.engines.progress import Progress
from bayescop.engines.target import Run, Target
from bayescop.numerics import xp

_WARM_UP = 20
_PILOT_WORTH = 1000
_LEAST_EFFICIENCY = 0.15


class Metropolis(Engine):
    """Independence Metropolis, with a proposal that is fitted to the posterior."""

    name = "metropolis"

    def suits(self, target: Target) -> bool:
        """Return False: importance sampling gets more from the same draws."""
        return False

    @xp.quiet
    def run(
        self, target: Target, chains: int, draws: int, rng: np.random.Generator, progress: Progress
    ) -> Run | None:
        """Sample the posterior, unless it is too far from normal for any proposal to fit it."""
        if target.likelihood.kind.has_latent_values:
            return None
        progress.note("sampling")
        adaptation = Adaptation(target, rng)
        if not adaptation.settle(_PILOT_WORTH):
            return None
        proposed = adaptation.draw(chains * (_WARM_UP + draws))
        if proposed.efficiency < _LEAST_EFFICIENCY:
            return None
        log_weights = proposed.log_weights
        thresholds = log_weights + rng.standard_exponential(len(log_weights))
        states = np.arange(len(log_weights)).reshape(chains, -1)
        for step in range(1, _WARM_UP + draws):
            stays = ~(thresholds[states[:, step]] > log_weights[states[:, step - 1]])
            states[stays, step] = states[stays, step - 1]
        accepted = np.diff(states)[:, _WARM_UP - 1 :] > 0
        coordinates = proposed.coordinates[:, states[:, _WARM_UP:]]
        return Run(coordinates, self.name, sample_stats={"accepted": accepted})
