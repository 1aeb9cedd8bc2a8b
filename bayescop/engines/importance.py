"""Adaptive importance sampling: draws and the evidence from NumPy alone, with nothing to compile.

Draws that shaped a proposal would give too low an evidence, so only fresh ones are kept.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from bayescop.engines.adaptation import Adaptation, Weighted
from bayescop.engines.base import Engine
from bayescop.engines.progress import Progress
from bayescop.engines.proposals import choose_evenly
from bayescop.engines.target import Evidence, Run, Target
from bayescop.numerics import xp

MOST_PARETO_K = 0.7
_MOST_UNSEEN = 0.01
_EVEN = 10
"""Weights are even if the largest is less than so many times their mean."""
_WORTH_OF_A_DRAW = 0.45
"""The least effective size that is sought, as a share of the draws that are asked for."""
_AFFORDABLE_SECONDS = 1.0
_LEAST_WORTH, _AMPLE_WORTH = 100, 800
_PILOT_WORTH = 1500
_ROUGH_DRAWS = 200
_LEAST_EFFICIENCY = 0.04
_ATTEMPTS = 6
_SECONDS_A_VALUE = 5e-8
_MOST_WITH_ONE_PEAK, _MOST_WITH_PEAKS = 110, 24


class Importance(Engine):
    """Weighted draws from a mixture of t distributions that is adapted to the posterior."""

    name = "importance"
    most_unknowns = 250
    hands_over = "Importance sampling failed its own checks here, so NUTS drew the posterior."

    def suits(self, target: Target) -> bool:
        """Tell whether the unknowns are few enough for a proposal to be fitted to them."""
        has_peaks = target.space.template.unrotated.has_local_maxima
        most = _MOST_WITH_PEAKS if has_peaks else _MOST_WITH_ONE_PEAK
        return target.space.size <= most and not target.likelihood.kind.has_latent_values

    def seconds(self, target: Target) -> float:
        """Guess from the usual number of evaluations, and the cost of one."""
        has_peaks = target.space.template.unrotated.has_local_maxima
        return (1000 + (1000 if has_peaks else 100) * target.space.size) * _seconds_each(target)

    @xp.quiet
    def run(
        self, target: Target, chains: int, draws: int, rng: np.random.Generator, progress: Progress
    ) -> Run | None:
        """Return the draws that first reach the posterior, to be finished with fresh ones."""
        adaptation = Adaptation(target, rng)
        if not adaptation.settle(_LEAST_WORTH):
            return None
        finish = partial(self._finish, target, adaptation, (chains, draws), rng)
        return replace(
            self._resampled(adaptation.pooled, (chains, draws), rng, _ROUGH_DRAWS), finish=finish
        )

    @xp.quiet
    def _finish(
        self,
        target: Target,
        adaptation: Adaptation,
        shape: tuple[int, int],
        rng: np.random.Generator,
        progress: Progress,
    ) -> Run | None:
        count = shape[0] * shape[1]
        affordable = max(_AMPLE_WORTH, _AFFORDABLE_SECONDS / _seconds_each(target))
        worth = max(_WORTH_OF_A_DRAW * count, min(count, affordable), _LEAST_WORTH)
        fresh = _trusted_draws(adaptation, worth)
        return self._resampled(fresh, shape, rng, count) if fresh else None

    def _resampled(
        self, draws: Weighted, shape: tuple[int, int], rng: np.random.Generator, most: int
    ) -> Run:
        """Choose at most so many draws by their weights, and repeat them to fill the shape.

        Repeats stay side by side, as in a Markov chain, so that ArviZ counts them once.
        """
        count, wanted = len(draws.log_weights), shape[0] * shape[1]
        chosen = choose_evenly(draws.weights, min(most, wanted), rng)
        chosen = chosen[np.arange(wanted) * len(chosen) // wanted].reshape(shape)
        evidence = Evidence(
            float(special.logsumexp(draws.log_weights) - np.log(count)),
            float(np.sqrt(max(1 / draws.worth - 1 / count, 0))),
        )
        figures = {"pareto_k": pareto_k(draws.log_weights), "evidence_error": evidence.error}
        return Run(
            draws.coordinates[:, chosen],
            self.name,
            sample_stats={name: np.full(shape, x) for name, x in figures.items()},
            evidence=evidence,
        )


def _seconds_each(target: Target) -> float:
    """Guess the cost of one evaluation. A clock would make the draws depend on the machine."""
    return target.likelihood.size * target.space.template.unrotated.cost * _SECONDS_A_VALUE


def _trusted_draws(adaptation: Adaptation, worth: float) -> Weighted | None:
    """Return draws of that effective size. Those that fail a check go to improve the proposal."""
    if not adaptation.settle(min(worth / 2, _PILOT_WORTH)):
        return None
    even = None
    for attempt in range(1, _ATTEMPTS + 1):
        fresh = adaptation.draw(int(worth / max(adaptation.efficiency, 0.5)))
        # Early on, a better proposal costs less than many draws from a poor one.
        least = max(0.2 / attempt, _LEAST_EFFICIENCY)
        while fresh.worth < worth and fresh.efficiency >= least:
            lacking = 1.05 * (worth - fresh.worth) / fresh.efficiency
            fresh = fresh.joined(adaptation.draw(int(min(lacking, 2 * len(fresh.weights))) + 50))
        if fresh.worth >= worth and adaptation.unseen_share(fresh) <= _MOST_UNSEEN:
            if pareto_k(fresh.log_weights) <= MOST_PARETO_K:
                return fresh
            # Pareto's k has no scale: it is also high if all weights are nearly the same.
            even = fresh if fresh.weights.max() * len(fresh.weights) < _EVEN else None
        adaptation.improve()
    return even


def pareto_k(log_weights: np.ndarray) -> float:
    """Return the shape of a generalised Pareto distribution fitted to the largest weights.

    This is the diagnostic of Vehtari et al. (2024), by the estimator of Zhang and Stephens (2009).
    ArviZ has it too, but takes longer to import than most fits take to run.
    """
    count = int(np.ceil(min(len(log_weights) / 5, 3 * np.sqrt(len(log_weights)))))
    largest = np.exp(np.sort(log_weights)[-count - 1 :] - log_weights.max())
    excess, nodes = largest[1:] - largest[0], 30 + int(np.sqrt(count))
    spread = 1 - np.sqrt(nodes / (np.arange(nodes) + 0.5))
    rates = 1 / excess[-1] + spread / (3 * excess[int(count / 4 + 0.5) - 1])
    shapes = np.log1p(-np.outer(rates, excess)).mean(axis=1)
    rate = rates @ special.softmax(count * (np.log(-rates / shapes) - shapes - 1))
    return float((np.log1p(-rate * excess).sum() + 5) / (count + 10))
