"""The posterior of one tail, when it may depart from the families' curves. See docs/methods.md.

The tail is followed at shares s that halve, on the scale g = arcsin √R, where a count's noise
hardly depends on R. Beyond some octave, a family's χ may level off or fade away. To that a smooth
Gaussian drift is added, of one of three sizes. The counts are nearly normal on this scale, so the
posterior is a mixture of normal distributions, and needs no sampler.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from bayescop.inference.model_error.body import Misfit
from bayescop.inference.model_error.counts import TailCounts
from bayescop.inference.model_error.curves import GOLDEN_RATIO, Curves
from bayescop.inference.model_error.editions import Edition
from bayescop.numerics import xp


class Size(NamedTuple):
    """Three prior probabilities for a size of model error. The edition has its drift."""

    probability: float
    levels_off: float
    fades: float


# Saved results depend on these constants. To change one, move it into editions.py.
SIZES = (Size(0.43, 0.04, 0.0), Size(0.38, 0.3, 0.02), Size(0.19, 0.4, 0.35))
_PERSISTENCE = 0.7
"""The correlation of the drift in neighbouring octaves."""
_DAMPING = 0.95
"""The drift in each octave, over that in the one before."""
_AT_THE_MEDIAN = 0.35
"""The departure at s = 1/2, in octaves' worth of drift."""
_FADE = 0.8
"""What is left of a fading χ after each octave."""
_NOISE_CORRELATION = 0.6
_PSEUDO_ROWS = 0.75
"""Rows that follow the families, added to each count, so that one of 0 is not taken as exact."""
_MISFIT_PER_ROW = 0.045
"""The variance of the body's misfit in one row, over the square of the drift."""
_DEEP_OCTAVE = 2
"""The rows must show a share of 1/8 or less, for the tail to count as seen."""

PARTICLES = 4096
_LEVELS = (np.arange(PARTICLES) + 0.5) / PARTICLES
_NORMALS = special.ndtri((0.5 / PARTICLES + np.arange(PARTICLES) * GOLDEN_RATIO + 0.5) % 1)


class _Mixture(NamedTuple):
    """Evenly spread members of the posterior, each with its mean departure and its size."""

    angles: np.ndarray
    limits: np.ndarray
    departures: np.ndarray
    sizes: np.ndarray
    covariances: np.ndarray


@dataclass(frozen=True, eq=False)
class Departure:
    """One tail of one pair, as equally weighted particles that depend on no seed.

    Before any data there are no ``counts``, and ``misfit`` is None.
    """

    shares: np.ndarray
    curves: Curves
    counts: TailCounts
    misfit: Misfit | None
    edition: Edition

    @cached_property
    def limits(self) -> np.ndarray:
        """Each particle's λ."""
        return self._limits(self._mixture())

    @property
    def trust(self) -> float:
        """The probability of the smallest size of error, at which a family is as good as true."""
        return float(np.mean(self._mixture().sizes == 0))

    def heights(self, shares: np.ndarray) -> np.ndarray:
        """Return each particle's R(1 - s) or L(s), of shape (particles, shares), for s ≤ 1/2."""
        mixture, last = self._mixture(), len(self.shares) - 1
        octaves = np.log2(0.5 / shares)
        blend = np.maximum(1 - np.abs(np.minimum(octaves, last) - np.arange(last + 1)[:, None]), 0)
        heights = _height(mixture.angles @ blend + self._departures(mixture, blend))
        # Beyond the last octave, what is left of the way to λ shrinks as a fading tail does.
        limits = self._limits(mixture)[:, None]
        return limits + (heights - limits) * _FADE ** np.maximum(octaves - last, 0)

    def _departures(self, mixture: _Mixture, blend: np.ndarray) -> np.ndarray:
        variances = np.einsum("ja,kjl,la->ka", blend, mixture.covariances, blend)
        spreads = np.sqrt(np.maximum(variances, 0))[mixture.sizes]
        return mixture.departures @ blend + spreads * _NORMALS[:, None]

    def _limits(self, mixture: _Mixture) -> np.ndarray:
        at_the_end = self._departures(mixture, np.eye(len(self.shares))[:, -1:])[:, 0]
        return np.where(mixture.limits > 0, _height(_angle(mixture.limits) + at_the_end), 0.0)

    @xp.quiet
    def _mixture(self) -> _Mixture:
        """Update the drift on each curve alone: the families' posteriors have had these rows."""
        curves, seen = self.curves, self.counts.octaves
        angles, limits, log_priors = _courses(
            self.shares, curves.heights, curves.limits, self.edition
        )
        expected = angles
        if not np.array_equal(curves.in_the_sample, curves.heights):
            expected = _courses(self.shares, curves.in_the_sample, curves.limits, self.edition)[0]
        observed, noise = self._observed()
        residuals = observed - expected[..., seen]

        drifts = np.square(self.edition.drifts)[:, None, None] * _drift(len(self.shares))
        totals = drifts[:, seen][:, :, seen] + noise
        scaled = residuals @ np.linalg.inv(totals)[:, None]
        log_weights = (
            log_priors
            + (self._log_size_priors() - np.linalg.slogdet(totals)[1] / 2)[:, None, None]
            - (scaled * residuals).sum(axis=-1) / 2
        )
        weights = special.softmax(log_weights, axis=(0, 1)) * curves.weights
        chosen = np.searchsorted(np.cumsum(weights), _LEVELS * weights.sum())
        size, course, curve = np.unravel_index(chosen, weights.shape)
        across = drifts[:, seen]
        return _Mixture(
            angles[course, curve],
            limits[course, curve],
            (scaled @ across[:, None])[size, course, curve],
            size,
            drifts - np.swapaxes(across, 1, 2) @ np.linalg.solve(totals, across),
        )

    def _observed(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the counts on the scale g, and the covariance of their noise.

        Ranks fix the margins, which makes a count less variable than a binomial one.
        """
        octaves, estimates, trials = self.counts
        expected = (self.curves.weights @ self.curves.in_the_sample)[octaves]
        shrunk = (trials * estimates + _PSEUDO_ROWS * expected) / (trials + _PSEUDO_ROWS)
        variances = (
            self.edition.noise * (1 - self.shares[octaves]) * (1 - expected / 2) / (4 * trials + 2)
        )
        correlations = _NOISE_CORRELATION ** np.abs(octaves[:, None] - octaves)
        return _angle(shrunk), np.sqrt(np.outer(variances, variances)) * correlations

    def _log_size_priors(self) -> np.ndarray:
        """Weigh the sizes by the misfit of the body. A tail that no row shows gets the largest."""
        drifts, probabilities = np.array(self.edition.drifts), np.array(SIZES)[:, 0]
        if self.misfit is None:
            return np.log(probabilities)
        if not np.any(self.counts.octaves >= _DEEP_OCTAVE):
            return np.log(drifts == drifts.max())
        statistic, degrees, rows = self.misfit
        excess = 1 + _MISFIT_PER_ROW * rows * drifts**2
        return np.log(probabilities) - (degrees * np.log(excess) + statistic / excess) / 2


def _angle(height: np.ndarray) -> np.ndarray:
    return np.arcsin(np.sqrt(np.clip(height, 0, 1)))


def _height(angle: np.ndarray) -> np.ndarray:
    return np.sin(np.clip(angle, 0, np.pi / 2)) ** 2


def _drift(count: int) -> np.ndarray:
    """Return the covariance of the departures, for a drift of 1 that stops before the last two."""
    octaves = np.arange(count)
    sums = np.tri(count) * ((octaves > 0) & (octaves < count - 2)) * _DAMPING**octaves
    return _AT_THE_MEDIAN**2 + sums @ _PERSISTENCE ** np.abs(octaves[:, None] - octaves) @ sums.T


def _courses(
    shares: np.ndarray, heights: np.ndarray, limits: np.ndarray, edition: Edition
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each course that a curve may take: its angles, its λ, and its log prior by size.

    It follows the family; or its χ levels off at some octave; or, if it has a λ, that fades away.
    """
    count, octaves = len(shares), np.arange(len(shares))
    chi = np.clip(2 - np.log1p(shares * (heights - 2)) / np.log1p(-shares), -5, 1)
    level_from, fade_from = np.arange(2, count - 3), count - np.array([8, 5, 2])
    levelled = np.swapaxes(chi[:, np.minimum(octaves, level_from[:, None])], 0, 1)
    faded = chi * _FADE ** np.maximum(octaves - fade_from[:, None, None], 0)
    courses = np.concatenate([chi[None], levelled, faded])
    ends = np.vstack([limits, np.maximum(levelled[..., -1], 1e-9), np.zeros(faded.shape[:2])])

    _, levels_off, fades = np.array(SIZES).T[..., None, None]
    fades = fades * (limits > 0)
    priors = np.concatenate(
        [
            1 - levels_off - fades,
            np.broadcast_to(levels_off / len(level_from), (len(SIZES), *levelled.shape[:2])),
            np.repeat(fades / len(fade_from), len(fade_from), axis=1),
        ],
        axis=1,
    )
    yet_to_lose = np.clip(1 - limits / np.maximum(chi[:, 3], 1e-6), 0, 1)
    falls_on = edition.falls_on * yet_to_lose * (limits > 0)
    priors *= 1 - falls_on
    priors[:, -1] += falls_on
    return _angle(2 + np.expm1((2 - courses) * np.log1p(-shares)) / shares), ends, np.log(priors)
