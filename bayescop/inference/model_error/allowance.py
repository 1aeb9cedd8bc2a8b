"""Both tails of a pair with the allowance for model error, before the data and after them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import special

from bayescop.families.base import flip
from bayescop.inference.model_error.body import body_misfit
from bayescop.inference.model_error.counts import NO_COUNTS, shares_for, tail_counts
from bayescop.inference.model_error.curves import (
    TAILS,
    Curves,
    joined,
    posterior_curves,
    prior_curves,
    single_curve,
)
from bayescop.inference.model_error.departure import PARTICLES, Departure
from bayescop.inference.model_error.editions import Edition
from bayescop.inference.posterior import Posterior
from bayescop.priors.draws import FamilyPrior
from bayescop.priors.views import ExpertView

_LEAST_WEIGHT = 0.005
_LIGHT = 0.002
_PASSES = 50

FUNCTIONS = ("upper_tail", "lower_tail", "chi")


@dataclass(frozen=True, eq=False)
class Allowance:
    """A pair's tails as equally weighted particles.

    Attributes
    ----------
    departures
        Each tail, under the name of its λ.
    view_factors
        The factor on a λ inside an expert's range, without which the drift would weaken the view.
    """

    departures: Mapping[str, Departure]
    view_factors: Mapping[ExpertView, float]

    @cached_property
    def _chosen(self) -> dict[str, np.ndarray]:
        """The particles of each tail, repeated or left out by the views' factors."""
        chosen, levels = {}, (np.arange(PARTICLES) + 0.5) / PARTICLES
        for tail, departure in self.departures.items():
            order = np.argsort(departure.limits)
            running = np.cumsum(_view_weights(self.view_factors, tail, departure.limits[order]))
            chosen[tail] = order[np.searchsorted(running, levels * running[-1])]
        return chosen

    def limits(self, tail: str) -> np.ndarray:
        """Return the particles' ``"lambda_upper"`` or ``"lambda_lower"``, in rising order."""
        return self.departures[tail].limits[self._chosen[tail]]

    def parts(self, tail: str) -> list[tuple[float, np.ndarray]]:
        """Return a λ as a mixture of the particles at 0 and the others."""
        limits = self.limits(tail)
        return [
            (len(x) / PARTICLES, x) for x in (limits[limits == 0], limits[limits > 0]) if len(x)
        ]

    def draws_like(self, tail: str, limits: np.ndarray, taus: np.ndarray) -> np.ndarray:
        """Return a λ for each draw of the families, in the order of its own λ and then its τ."""
        order, draws = np.lexsort([taus.ravel(), limits.ravel()]), np.empty(limits.size)
        draws[order] = self.limits(tail)[
            (2 * np.arange(len(order)) + 1) * PARTICLES // (2 * len(order))
        ]
        return draws.reshape(limits.shape)

    def function(self, name: str, z: np.ndarray) -> np.ndarray:
        """Return R, L or χ, of shape (particles, levels). Each follows from C(z, z)."""
        shares, is_high = np.minimum(z, 1 - z), z > 0.5 if name == "lower_tail" else z >= 0.5
        corners = np.empty((PARTICLES, len(z)))
        for tail, own in zip(TAILS, (is_high, ~is_high), strict=True):
            if own.any():
                heights = self.departures[tail].heights(shares[own])
                corners[:, own] = shares[own] * heights[self._chosen[tail]]
        if name == "upper_tail":
            return (corners + np.where(is_high, 0, 1 - 2 * z)) / (1 - z)
        below = corners + np.where(is_high, 2 * z - 1, 0)
        return (
            below / z if name == "lower_tail" else 2 - np.log(np.maximum(below, 1e-300)) / np.log(z)
        )


@lru_cache(maxsize=32)
def prior_allowance(
    parts: tuple[tuple[float, FamilyPrior], ...],
    ends: tuple[int, int],
    views: tuple[ExpertView, ...],
    edition: Edition,
) -> Allowance:
    """Return the prior, in which each view of this pair's λ has the probability that it states."""
    departures = {}
    for tail in TAILS:
        curves = [(weight, _curves_of_prior(prior, ends, tail, edition)) for weight, prior in parts]
        weighted = joined([one._replace(weights=weight * one.weights) for weight, one in curves])
        departures[tail] = Departure(shares_for(1), weighted, NO_COUNTS, None, edition)
    factors = {view: 1.0 for view in views if view.ends == ends and view.quantity in TAILS}
    for view in list(factors) * _PASSES:
        limits = departures[view.quantity].limits
        share = np.average(
            view.contains(limits), weights=_view_weights(factors, view.quantity, limits)
        )
        if 0 < share < 1:
            factors[view] *= np.exp(special.logit(view.given.prob) - special.logit(share))
    return Allowance(departures, factors)


def posterior_allowance(
    parts: Sequence[tuple[float, Posterior]],
    prior_weights: Mapping[str, float],
    ends: tuple[int, int],
    inflation: float,
    edition: Edition,
    is_mixed: bool = False,
) -> Allowance:
    """Return the posterior before any views' factors; ``parts`` has the heaviest family first.

    With ``is_mixed``, the second column is turned round, so the tails are the two mixed corners.
    """
    best, power = parts[0][1], edition.trust_in_weights
    weights = np.array([w**power * prior_weights[one.family] ** (1 - power) for w, one in parts])
    shares, misfit = (
        shares_for(best.observations.rows),
        body_misfit(best, ends, inflation, edition, is_mixed),
    )

    def curves(tail: str) -> Iterator[Curves]:
        for flattened, (weight, one) in zip(weights / weights.sum(), parts, strict=True):
            if flattened < _LEAST_WEIGHT:
                continue
            # A light family's draws may be rough, but its best fit is exact.
            if weight < _LIGHT and one.maximum and not (one.slopes or one.view_effect):
                pair = flip(one.maximum.copula.margin(ends), (False, is_mixed))
                yield single_curve(flattened, pair, tail, shares)
            else:
                yield posterior_curves(flattened, one.whole, ends, tail, shares, edition, is_mixed)

    departures = {
        tail: Departure(
            shares,
            joined(list(curves(tail))),
            tail_counts(best.observations, ends, tail == TAILS[0], is_mixed),
            misfit,
            edition,
        )
        for tail in TAILS
    }
    return Allowance(departures, {})


@lru_cache(maxsize=256)
def _curves_of_prior(
    prior: FamilyPrior, ends: tuple[int, int], tail: str, edition: Edition
) -> Curves:
    return prior_curves(prior, ends, tail, shares_for(1), edition)


def _view_weights(factors: Mapping[ExpertView, float], tail: str, limits: np.ndarray) -> np.ndarray:
    weights = np.ones(len(limits))
    for view, factor in factors.items():
        if view.quantity == tail:
            weights[view.contains(limits)] *= factor
    return weights
