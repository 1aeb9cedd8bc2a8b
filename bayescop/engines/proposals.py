"""Mixtures of multivariate t distributions, and how one is fitted to weighted points.

Points are the columns of an array. The fit is weighted EM, as in Cappé et al. (2008).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

_GUARD_SHARE = 0.15
_GUARD_DEGREES = 5.0
_MOST_COMPONENTS = 12
_MOST_POINTS = 3000
_EM_STEPS = 8


@dataclass(frozen=True, eq=False)
class Proposal:
    """A mixture of t distributions. The first axis of each field runs over its components.

    Attributes
    ----------
    shares, means, degrees
        Each component's probability, centre and degrees of freedom.
    factors
        Square roots of their scale matrices.
    """

    shares: np.ndarray
    means: np.ndarray
    factors: np.ndarray
    degrees: np.ndarray

    @classmethod
    def of(cls, shares: np.ndarray, means: np.ndarray, scatters: np.ndarray) -> "Proposal":
        """Build components whose tails are only a little heavier than a normal's.

        In many dimensions a t with few degrees of freedom wastes most draws at the wrong radius.
        """
        degrees = np.full(len(shares), 8.0 + 2 * means.shape[1])
        return cls(shares, means, np.linalg.cholesky(scatters), degrees)

    @classmethod
    def around(cls, mean: np.ndarray, scatter: np.ndarray) -> "Proposal":
        """Build a proposal of one component."""
        return cls.of(np.ones(1), mean[None], scatter[None])

    def guarded(self) -> "Proposal":
        """Add a wide, heavy-tailed copy of each component, which finds what the rest miss."""
        widening = 1 + 1 / np.sqrt(self.means.shape[1])
        return Proposal(
            np.append((1 - _GUARD_SHARE) * self.shares, _GUARD_SHARE * self.shares),
            np.vstack([self.means, self.means]),
            np.vstack([self.factors, widening * self.factors]),
            np.append(self.degrees, np.full(len(self.shares), _GUARD_DEGREES)),
        )

    def moved_to(self, points: np.ndarray) -> "Proposal":
        """Return a component at each point, in the shape of the one that is likeliest there."""
        size, count = points.shape
        factors = self.factors[self.log_parts(points).argmax(axis=0)] * min(1, 2 / np.sqrt(size))
        return Proposal(np.full(count, 1 / count), points.T, factors, np.full(count, 8.0))

    @cached_property
    def _whitening(self) -> np.ndarray:
        return np.linalg.inv(self.factors)

    def log_parts(self, points: np.ndarray) -> np.ndarray:
        """Return the log of each component's share times its density, at each point."""
        size, degrees = len(points), self.degrees[:, None]
        distances = np.array(
            [
                np.square(whitening @ (points - mean[:, None])).sum(axis=0)
                for whitening, mean in zip(self._whitening, self.means, strict=True)
            ]
        )
        constants = special.gammaln((degrees + size) / 2) - special.gammaln(degrees / 2)
        constants -= size / 2 * np.log(degrees * np.pi)
        constants += (np.log(self.shares) - np.linalg.slogdet(self.factors)[1])[:, None]
        return constants - (degrees + size) / 2 * np.log1p(distances / degrees)

    def logpdf(self, points: np.ndarray) -> np.ndarray:
        """Return the log density at each point."""
        parts = self.log_parts(points)
        highest = parts.max(axis=0)
        return highest + np.log(np.exp(parts - highest).sum(axis=0))

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Return independent points."""
        chosen = rng.choice(len(self.shares), count, p=self.shares)
        points = rng.standard_normal((self.means.shape[1], count))
        points /= np.sqrt(rng.chisquare(self.degrees[chosen]) / self.degrees[chosen])
        for k, (mean, factor) in enumerate(zip(self.means, self.factors, strict=True)):
            points[:, chosen == k] = mean[:, None] + factor @ points[:, chosen == k]
        return points


def effective_size(weights: np.ndarray) -> float:
    """Return how many independent draws some weighted ones are worth (Kish, 1965)."""
    return float(weights.sum() ** 2 / (weights @ weights))


def choose_evenly(weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Return positions in order, each as often as its weight asks: systematic resampling."""
    running = np.cumsum(weights)
    return np.searchsorted(running, (np.arange(count) + rng.random()) / count * running[-1])


def fit_proposal(
    points: np.ndarray, weights: np.ndarray, guess: Proposal, rng: np.random.Generator
) -> Proposal:
    """Return the mixture that promises to be nearest to the distribution of the weighted points.

    ``guess`` has one component, which is trusted wherever the points say no more than noise.
    """
    size, worth = len(points), effective_size(weights)
    best = _corrected(guess, points, weights / weights.sum(), worth)
    most = int(min(worth / (size * (size + 4)), _MOST_COMPONENTS))
    if most < 2:
        return best
    chosen, counts = np.unique(choose_evenly(weights, _MOST_POINTS, rng), return_counts=True)
    points, weights = points[:, chosen], counts / _MOST_POINTS
    worth = min(worth, effective_size(weights))

    def promise(proposal: Proposal) -> float:
        # Half of Akaike's penalty, as each component is shrunk towards the whole.
        numbers = len(proposal.shares) * size * (size + 3) / 2
        return weights @ proposal.logpdf(points) - numbers / worth / 2

    mixtures = [_by_em(points, weights, worth, count, rng) for count in {most, max(most // 2, 2)}]
    return max([best, *mixtures], key=promise)


def _moments(points: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    mean = points @ weights
    centred = points - mean[:, None]
    return mean, (centred * weights) @ centred.T


def _corrected(guess: Proposal, points: np.ndarray, weights: np.ndarray, worth: float) -> Proposal:
    """Move to the points' moments, with James and Stein's shrinkage of the correlations."""
    size, factor = len(points), guess.factors[0]
    mean, scatter = _moments(points, weights)
    relative = np.linalg.solve(factor, np.linalg.solve(factor, scatter).T)
    variances = np.diag(relative) + 1e-12
    between = relative - np.diag(np.diag(relative))
    signal = (between**2 / np.outer(variances, variances)).sum()
    trust = np.clip(1 - size * (size - 1) / worth / max(signal, 1e-12), 0, 1 - 1e-9)
    return Proposal.around(mean, factor @ (np.diag(variances) + trust * between) @ factor.T)


def _by_em(
    points: np.ndarray, weights: np.ndarray, worth: float, count: int, rng: np.random.Generator
) -> Proposal:
    size, whole = len(points), _moments(points, weights)[1]
    centres = points[:, rng.choice(len(weights), count, replace=False, p=weights)].T
    mixture = Proposal.of(np.full(count, 1 / count), centres, np.tile(whole / 2, (count, 1, 1)))
    for _ in range(_EM_STEPS):
        owned = special.softmax(mixture.log_parts(points), axis=0) * weights + 1e-300
        masses = owned.sum(axis=1)
        moments = [_moments(points, own / own.sum()) for own in owned]
        means, scatters = map(np.array, zip(*moments, strict=True))
        # A few imagined points from the whole keep a small component from collapsing.
        trust = (worth * masses / (worth * masses + size / 2))[:, None, None]
        shares = (masses + 0.1 / count) / 1.1
        mixture = Proposal.of(shares / shares.sum(), means, trust * scatters + (1 - trust) * whole)
    return mixture
