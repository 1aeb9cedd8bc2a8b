"""Sequential Monte Carlo (Del Moral, Doucet and Jasra, 2006) from a normal law to a weighted one.

The weight is raised to a power that climbs from 0 to 1. Between the steps, particles move by
autoregressive proposals round a normal law that is fitted to them, which keep their acceptance in
many dimensions (Cotter, Roberts, Stuart and White, 2013).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

_PARTICLES = 3000
_EFFECTIVE_SHARE = 0.5
_MEMORY_BETWEEN_STEPS = 0.2
_MEMORY_AT_THE_END = 0.05
_MOST_MOVES = 60
_AIMED_ACCEPTANCE = 0.35


class Particles(NamedTuple):
    """For each particle a label, such as the number of a posterior draw, and a row of scores."""

    label: np.ndarray
    scores: np.ndarray

    def at(self, index: np.ndarray | slice) -> "Particles":
        """Return some of the particles."""
        return Particles(self.label[index], self.scores[index])

    def parts(self, rows: int) -> list["Particles"]:
        """Split them into runs of at most so many."""
        return [self.at(slice(start, start + rows)) for start in range(0, len(self.label), rows)]


class Tempering:
    """The law of labels with given chances and of standard normal scores, times a weight.

    Attributes
    ----------
    log_mean_weight : float
        The log of the weight's mean before weighting, which is -inf if no particle has any.
    """

    def __init__(
        self,
        log_weight: Callable[[Particles], np.ndarray],
        size: int,
        chances: np.ndarray,
        rng: np.random.Generator,
    ) -> None:
        self._function, self._chances, self._rng = log_weight, chances, rng
        self._power, self._step, self.log_mean_weight = 0.0, 1.0, 0.0
        particles = Particles(self._labels(_PARTICLES), rng.standard_normal((_PARTICLES, size)))
        log = self._log_weight(particles)
        if not np.isfinite(log).any():
            self._power, self.log_mean_weight = 1.0, -np.inf
        while self._power < 1:
            rise = _largest_rise(log[np.isfinite(log)], 1 - self._power)
            self._power = 1.0 if rise == 1 - self._power else self._power + rise
            self.log_mean_weight += special.logsumexp(rise * log) - np.log(_PARTICLES)
            weights = special.softmax(rise * log)
            self._centre = weights @ particles.scores
            spread = np.atleast_2d(np.cov(particles.scores.T, aweights=weights, ddof=0))
            self._root = np.linalg.cholesky(spread + 1e-12 * np.eye(size))
            chosen = self._resampled(weights, _PARTICLES)
            particles, log = self._moved(particles.at(chosen), log[chosen], _MEMORY_BETWEEN_STEPS)
        self._particles, self._log = particles, log

    def sample(self, count: int) -> Particles:
        """Return any number of particles from the weighted law."""
        chosen = self._resampled(np.full(_PARTICLES, 1 / _PARTICLES), count)
        return self._moved(self._particles.at(chosen), self._log[chosen], _MEMORY_AT_THE_END)[0]

    def _log_weight(self, particles: Particles) -> np.ndarray:
        log = self._function(particles)
        return np.where(np.isfinite(log), log, -np.inf)

    def _labels(self, count: int) -> np.ndarray:
        return self._rng.choice(len(self._chances), count, p=self._chances)

    def _resampled(self, weights: np.ndarray, count: int) -> np.ndarray:
        levels = (self._rng.permutation(count) + self._rng.random()) / count
        return np.searchsorted(np.cumsum(weights) / weights.sum(), levels).clip(0, len(weights) - 1)

    def _moved(
        self, particles: Particles, log: np.ndarray, memory_left: float
    ) -> tuple[Particles, np.ndarray]:
        """Take Metropolis steps until the particles' correlation with their start is small."""
        rng, (label, scores), memory = self._rng, particles, 1.0
        whitened = np.linalg.solve(self._root, (scores - self._centre).T).T

        def log_ratio(log: np.ndarray, scores: np.ndarray, whitened: np.ndarray) -> np.ndarray:
            return self._power * log + np.sum(whitened**2 - scores**2, axis=1) / 2

        for _ in range(_MOST_MOVES):
            kept = np.sqrt(1 - self._step**2)
            new_whitened = kept * whitened + self._step * rng.standard_normal(scores.shape)
            new_scores = self._centre + new_whitened @ self._root.T
            new_label = np.where(rng.random(len(label)) < 0.5, self._labels(len(label)), label)
            new_log = self._log_weight(Particles(new_label, new_scores))
            gain = log_ratio(new_log, new_scores, new_whitened) - log_ratio(log, scores, whitened)
            accept = gain > -rng.standard_exponential(len(label))
            for old, new in zip(
                (label, scores, whitened, log),
                (new_label, new_scores, new_whitened, new_log),
                strict=True,
            ):
                old[accept] = new[accept]
            self._step = min(self._step * np.exp(accept.mean() - _AIMED_ACCEPTANCE), 1.0)
            if (memory := memory * (1 - accept.mean() * (1 - kept))) < memory_left:
                break
        return Particles(label, scores), log


def _largest_rise(log: np.ndarray, most: float) -> float:
    """Return the rise in the power that leaves half of the particles effective, or ``most``."""

    def surplus(rise: float) -> float:
        return 1 / np.sum(special.softmax(rise * log) ** 2) - _EFFECTIVE_SHARE * len(log)

    return most if surplus(most) >= 0 else max(optimize.brentq(surplus, 0, most), min(1e-9, most))
