"""The families' own R(1 - s) or L(s), for a few draws that stand for all."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from bayescop.families.base import BaseCopula, flip
from bayescop.families.quantities import Draws
from bayescop.inference.model_error.editions import Edition
from bayescop.inference.posterior import Posterior
from bayescop.priors.draws import PRIOR_SHAPE, FamilyPrior

TAILS = ("lambda_upper", "lambda_lower")
_CURVES = 48
_FEWEST_OF_A_FAMILY = 4
_CURVES_OF_A_PRIOR = 24
_TYPICAL_ROWS = 9
GOLDEN_RATIO = (np.sqrt(5) - 1) / 2


class Curves(NamedTuple):
    """Curves of one tail of one pair, along the first axis.

    Attributes
    ----------
    weights
        They sum to 1.
    heights
        Each one's R(1 - s) or L(s), by share.
    limits
        Each one's λ.
    in_the_sample
        What each expects of the rows. With covariates that is not ``heights``, which stand at one
        value of them.
    """

    weights: np.ndarray
    heights: np.ndarray
    limits: np.ndarray
    in_the_sample: np.ndarray


def posterior_curves(
    weight: float,
    posterior: Posterior,
    ends: tuple[int, int],
    tail: str,
    shares: np.ndarray,
    edition: Edition,
    is_mixed: bool = False,
) -> Curves:
    """Return curves of one family's posterior, as many as its weight deserves.

    With ``is_mixed``, they are those of the pair whose second column is turned round.
    """
    count = max(round(weight * _CURVES / posterior.template.unrotated.cost), _FEWEST_OF_A_FAMILY)
    copulas = posterior.copulas(posterior.variables)
    chosen, limits = _spread(posterior.quantities, copulas.dim, ends, tail, count, edition)
    batch = copulas.select(posterior.shape, np.unravel_index(chosen, posterior.shape))
    pairs = flip(batch.margin(ends), (False, is_mixed))
    heights = expected = _heights(pairs, tail, shares, count)
    if is_mixed:
        limits = np.broadcast_to(getattr(pairs, tail)(), count)
    if posterior.slopes:
        by_row = [flip(x, (False, is_mixed)) for x in copulas_of_the_rows(posterior, chosen, ends)]
        expected = np.mean([_heights(one, tail, shares, count) for one in by_row], axis=0)
    return Curves(np.full(count, weight / count), heights, limits, expected)


def single_curve(weight: float, pair: BaseCopula, tail: str, shares: np.ndarray) -> Curves:
    """Return the curve of one copula."""
    heights = _heights(pair, tail, shares, 1)
    return Curves(np.array([weight]), heights, np.ravel(getattr(pair, tail)()), heights)


def prior_curves(
    prior: FamilyPrior, ends: tuple[int, int], tail: str, shares: np.ndarray, edition: Edition
) -> Curves:
    """Return curves of one family's prior."""
    count = max(_CURVES_OF_A_PRIOR // prior.copulas.unrotated.cost, _FEWEST_OF_A_FAMILY)
    chosen, limits = _spread(prior.quantities, prior.copulas.dim, ends, tail, count, edition)
    heights = _heights(
        prior.copulas.select(PRIOR_SHAPE, (0, chosen)).margin(ends), tail, shares, count
    )
    return Curves(np.full(count, 1 / count), heights, limits, heights)


def joined(parts: Sequence[Curves]) -> Curves:
    """Return the curves of several families together."""
    curves = Curves(*map(np.concatenate, zip(*parts, strict=True)))
    return curves._replace(weights=curves.weights / curves.weights.sum())


def copulas_of_the_rows(
    posterior: Posterior, draws: np.ndarray, ends: tuple[int, int]
) -> list[BaseCopula]:
    """Return a pair's copula in some draws: one, or with covariates one for each typical row."""
    index = np.unravel_index(draws, posterior.shape)
    variables = {name: values[index] for name, values in posterior.variables.items()}
    if not posterior.slopes:
        return [posterior.copulas(variables).margin(ends)]
    medians = {name: np.median(x, axis=(0, 1)) for name, x in posterior.variables.items()}
    everyone = np.arange(posterior.observations.rows)
    rows = _evenly_spaced(posterior.by_row(medians, everyone).tau(*ends), _TYPICAL_ROWS)
    copulas, shape = posterior.by_row(variables, rows), (*np.shape(draws), len(rows))
    return [
        copulas.select(shape, np.s_[..., k] if shape[1:] else k).margin(ends)
        for k in range(len(rows))
    ]


def _evenly_spaced(values: np.ndarray, count: int) -> np.ndarray:
    return np.argsort(values)[((np.arange(count) + 0.5) / count * len(values)).astype(int)]


def _spread(
    quantities: Draws, dim: int, ends: tuple[int, int], tail: str, count: int, edition: Edition
) -> tuple[np.ndarray, np.ndarray]:
    """Choose draws on a lattice of quantiles of the tail's strength and of τ given that.

    So the seed hardly matters, in a family of two parameters too.
    """
    pair = list(combinations(range(dim), 2)).index(ends)
    limits, taus = (quantities[name][..., pair].ravel() for name in (tail, "tau"))
    width = max(int(len(limits) // count * edition.spread_in_tau), 1)
    starts = (np.arange(count) + 0.5) / count * len(limits) - width // 2
    alike = np.argsort(limits + taus / 2)[starts.astype(int)[:, None] + np.arange(width)]
    places = ((0.5 + (np.arange(count) - (count - 1) / 2) * GOLDEN_RATIO) % 1 * width).astype(int)
    chosen = np.take_along_axis(alike, np.argsort(taus[alike]), 1)[np.arange(count), places]
    return chosen, limits[chosen]


def _heights(pairs: BaseCopula, tail: str, shares: np.ndarray, count: int) -> np.ndarray:
    pairs = pairs.expanded()
    heights = pairs.upper_tail(1 - shares) if tail == TAILS[0] else pairs.lower_tail(shares)
    return np.broadcast_to(heights, (count, len(shares)))
