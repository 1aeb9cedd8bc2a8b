"""Adapting a proposal to a posterior, for importance sampling and independence Metropolis.

The proposal lives on normal scores z = Φ⁻¹(logistic(x)) of the coordinates x. A uniform prior is
then a standard normal, whereas on a logit it has tails too long for any proposal.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import special

from bayescop.engines.maximum import climb, curvature, starting_points
from bayescop.engines.proposals import Proposal, effective_size, fit_proposal
from bayescop.engines.target import Target
from bayescop.errors import FitError

_FLATTEST = 0.5
"""The least curvature that the first proposal assumes: somewhat less than a prior's alone."""
_GOOD_EFFICIENCY = 0.6
_MOST_ROUNDS = 50
_SEARCHES, _SEARCH_POINTS = 4, 10
_POWERS = np.geomspace(1, 1e-9, 150)


def _to_scores(coordinates: np.ndarray) -> np.ndarray:
    return -np.sign(coordinates) * special.ndtri_exp(special.log_expit(-np.abs(coordinates)))


def _to_coordinates(scores: np.ndarray) -> np.ndarray:
    return special.log_ndtr(scores) - special.log_ndtr(-scores)


@dataclass(frozen=True, eq=False)
class Weighted:
    """Draws, with the log of the target's density over the proposal's."""

    coordinates: np.ndarray
    log_weights: np.ndarray

    @property
    def weights(self) -> np.ndarray:
        """The weights, which sum to 1."""
        return special.softmax(self.log_weights)

    @property
    def worth(self) -> float:
        """The effective number of draws."""
        return effective_size(self.weights) if np.isfinite(self.log_weights.max()) else 0.0

    @property
    def efficiency(self) -> float:
        """What one draw is worth."""
        return self.worth / len(self.log_weights)

    def joined(self, other: "Weighted") -> "Weighted":
        """Return these draws and further ones from the same proposal."""
        return Weighted(
            np.hstack([self.coordinates, other.coordinates]),
            np.append(self.log_weights, other.log_weights),
        )


class Adaptation:
    """A proposal, and every draw so far, from which it can be improved.

    The draws of all proposals are pooled, and weighted as if they came from the mixture of those
    proposals (Cornuet et al., 2012).
    """

    def __init__(self, target: Target, rng: np.random.Generator) -> None:
        self._target, self._rng, self._size = target, rng, target.space.size
        self._has_peaks = target.space.template.unrotated.has_local_maxima
        self._first = self._as_wide_as_the_prior() if self._has_peaks else self._at_the_mode()
        self._proposal = self._first.guarded()
        self._used: list[tuple[int, Proposal]] = []
        self._scores = np.empty((self._size, 0))
        self._log_target, self._log_pool = np.empty(0), np.empty(0)
        self._worth = 0.0
        self.efficiency = 0.0
        """What one of the latest draws was worth."""

    @property
    def evaluations(self) -> int:
        """The number of draws so far."""
        return len(self._log_target)

    def _log_density(self, scores: np.ndarray) -> np.ndarray:
        below, above = special.log_ndtr(scores), special.log_ndtr(-scores)
        log_slopes = -(scores**2 + np.log(2 * np.pi)) / 2 - below - above
        log_density = self._target.log_density(below - above) + log_slopes.sum(axis=0)
        return np.where(log_density < np.inf, log_density, -np.inf)

    def _as_wide_as_the_prior(self) -> Proposal:
        return Proposal.around(_to_scores(self._target.space.centre), np.eye(self._size))

    def _at_the_mode(self) -> Proposal:
        try:
            start = starting_points(self._target.space, self._target.log_density)[0]
        except FitError:
            return self._as_wide_as_the_prior()
        mode = climb(self._log_density, _to_scores(start), tolerance=1e-5)
        precision = curvature(self._log_density, mode)
        if not np.isfinite(precision).all():
            return self._as_wide_as_the_prior()
        values, vectors = np.linalg.eigh(precision)
        return Proposal.around(mode, vectors / np.maximum(values, _FLATTEST) @ vectors.T)

    def draw(self, count: int) -> Weighted:
        """Return fresh draws from the present proposal."""
        fresh = self._draw(self._proposal, count)
        self.efficiency = fresh.efficiency
        return fresh

    def _draw(self, proposal: Proposal, count: int) -> Weighted:
        scores = proposal.draw(count, self._rng)
        log_target, log_proposal = self._log_density(scores), proposal.logpdf(scores)
        of_new = [np.log(n) + earlier.logpdf(scores) for n, earlier in self._used]
        self._log_pool = np.append(
            np.logaddexp(self._log_pool, np.log(count) + proposal.logpdf(self._scores)),
            np.logaddexp.reduce([*of_new, np.log(count) + log_proposal]),
        )
        self._scores = np.hstack([self._scores, scores])
        self._log_target = np.append(self._log_target, log_target)
        self._used.append((count, proposal))
        return Weighted(_to_coordinates(scores), log_target - log_proposal)

    @property
    def pooled(self) -> Weighted:
        """All draws so far. They shaped the proposals, so their evidence is somewhat too low."""
        log_weights = self._log_target - self._log_pool + np.log(self.evaluations)
        return Weighted(_to_coordinates(self._scores), log_weights)

    def improve(self) -> None:
        """Fit the proposal to the pooled draws.

        While they are worth too little, they are weighted for a distribution part of the way from
        the first proposal to the posterior. So no peak is lost to an early, lucky draw.
        """
        log_first, needed = self._first.logpdf(self._scores), 40 + 15 * self._size
        for power in _POWERS:
            tempered = power * self._log_target + (1 - power) * log_first
            weights = special.softmax(tempered - self._log_pool)
            if (worth := effective_size(weights)) >= needed:
                # Draws that lie flat in some direction give no proposal, so the last one stays.
                with suppress(np.linalg.LinAlgError):
                    fitted = fit_proposal(self._scores, weights, self._first, self._rng)
                    self._proposal, self._worth = fitted.guarded(), worth * (power == 1)
                return

    def settle(self, worth: float) -> bool:
        """Adapt until the draws are worth so many, or the proposal is good; tell whether so."""
        for _ in range(_MOST_ROUNDS):
            if self._worth and (self._worth >= worth or self.efficiency >= _GOOD_EFFICIENCY):
                return True
            self.draw(150 + 50 * self._size)
            self.improve()
        return False

    def unseen_share(self, fresh: Weighted) -> float:
        """Return the posterior mass where weights would exceed every weight among fresh draws.

        Earlier and wider proposals may have been there. So may further draws about the points of
        highest weight, which follow a ridge out of the proposal (Raftery and Bao, 2010).
        """
        count = len(fresh.log_weights) // 25
        for _ in range(_SEARCHES):
            heaviest = self._scores[:, np.argsort(self._log_weights())[-_SEARCH_POINTS:]]
            self._draw(self._proposal.moved_to(heaviest), count)
        is_unseen = self._log_weights() > fresh.log_weights.max() + 1e-9
        return float(special.softmax(self._log_target - self._log_pool)[is_unseen].sum())

    def _log_weights(self) -> np.ndarray:
        return self._log_target - self._proposal.logpdf(self._scores)
