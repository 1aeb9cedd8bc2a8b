"""Estimates that match a feature of the sample instead of maximising a likelihood."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from bayescop.data.empirical import Empirical
from bayescop.data.ranks import Ranks
from bayescop.engines.maximum import EDGE, maximise, starting_points
from bayescop.errors import InputError
from bayescop.families.base import BaseCopula
from bayescop.families.elliptical.base import Elliptical
from bayescop.families.one_parameter import OneParameter
from bayescop.families.space import ParameterSpace
from bayescop.likelihoods.fixed import fixed_likelihood
from bayescop.margins.base import Margins
from bayescop.numerics import xp
from bayescop.numerics.correlation import equicorrelation
from bayescop.numerics.dominance import count_below
from bayescop.univariate.priors import Prior

_SMALLEST_EIGENVALUE = 1e-4
_MOST_POINTS = 2000
_FEWEST_BEYOND = 5
_STRONGEST = 12.0


class Match(NamedTuple):
    """An estimate, the distance that it leaves if it has one, and what weakens it."""

    copula: BaseCopula
    distance: float = np.nan
    on_edge: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    coordinates: np.ndarray | None = None


Matcher = Callable[[ParameterSpace, Margins, np.ndarray | None], Match]
"""From a family, the data and perhaps coordinates to start from, to an estimate."""


def _refuse(space: ParameterSpace, method: str, reason: str) -> InputError:
    family = type(space.template.unrotated).__name__
    return InputError(f"The {family} family cannot use the method {method!r}: {reason}. Use 'mle'.")


def _empirical(margins: Margins) -> Empirical:
    return Empirical.of(margins.observations.columns, margins.observations.values)


def _least_squares(
    space: ParameterSpace, gaps: Callable[[BaseCopula], np.ndarray], start: np.ndarray | None
) -> Match:
    def sum_of_squares(coordinates: np.ndarray) -> np.ndarray:
        return np.sum(gaps(space.copula(coordinates).expanded()) ** 2, axis=-1)

    if not space.size:
        return Match(space.template, float(np.sum(gaps(space.template) ** 2)))

    def objective(coordinates: np.ndarray) -> np.ndarray:
        # On this scale the optimiser's tolerances mean what they do for a log-likelihood.
        return -100 * np.log(sum_of_squares(coordinates) + 1e-12)

    starts = starting_points(space, objective) if start is None else [start]
    coordinates, _, on_edge = maximise(space, objective, starts)
    return Match(
        space.copula(coordinates),
        float(sum_of_squares(coordinates)),
        on_edge,
        coordinates=coordinates,
    )


def match_cdf(space: ParameterSpace, margins: Margins, start: np.ndarray | None) -> Match:
    """Minimise the sum of squares between the empirical copula and C, at the rows."""
    if not space.template.unrotated.has_quick_cdf:
        raise _refuse(space, "sse", "its distribution function is too slow an integral here")
    # Inside a block of ties the data say nothing of C, so a tied value stands at the block's top.
    rows, values = margins.observations.rows, pd.DataFrame(margins.observations.values)
    first, last = (values.rank(method=end).to_numpy() / (rows + 1) for end in ("min", "max"))
    u = np.where(first < last, last, margins.points.value)[:: -(-rows // _MOST_POINTS)]
    empirical = count_below(last, u) / rows
    return _least_squares(space, lambda copula: copula.cdf(u) - empirical, start)


def match_tail(space: ParameterSpace, margins: Margins, start: np.ndarray | None) -> Match:
    """Match every pair's R(z), or L(z), from the threshold out to the last few rows (Venter)."""
    treatment, u = margins.observations.treatment, margins.points.value
    assert treatment.threshold is not None
    is_upper = treatment.tail == "upper"
    widest = 1 - treatment.threshold if is_upper else treatment.threshold
    depths = np.geomspace(widest, max(_FEWEST_BEYOND / len(u), widest / 20), 12)
    levels = 1 - depths if is_upper else depths
    corners = np.column_stack([_off_ties(r, levels, is_upper) for r in margins.observations.ranks])
    is_beyond = u > corners[:, None] if is_upper else u <= corners[:, None]
    pairs = [list(ends) for ends in margins.observations.pairs.values()]
    shares = [is_beyond[..., ends].all(axis=-1).mean(axis=-1) for ends in pairs]

    def gaps(copula: BaseCopula) -> np.ndarray:
        tails = [
            (pair.sf if is_upper else pair.cdf)(corners[:, ends])
            for pair, ends in zip(map(copula.margin, pairs), pairs, strict=True)
        ]
        return np.concatenate([(a - b) / depths for a, b in zip(tails, shares, strict=True)], -1)

    return _least_squares(space, gaps, start)


def _off_ties(ranks: Ranks, levels: np.ndarray, is_upper: bool) -> np.ndarray:
    """Move each level that would split a tie to that tie's inner end."""
    level = np.searchsorted(ranks.below[1:-1], levels * ranks.count)
    inner = (ranks.below[level + (not is_upper)] + 0.5) / (ranks.count + 1)
    return np.where(ranks.events[level] > 1, inner, levels)


@xp.quiet
def invert(
    measure: str, space: ParameterSpace, margins: Margins, start: np.ndarray | None
) -> Match:
    """Give the copula the sample's ``"tau"`` or ``"spearman"``. Any ν comes from the likelihood."""
    family, sample = space.template.unrotated, _empirical(margins)
    values = np.array(
        [getattr(sample, measure)(*ends) for ends in margins.observations.pairs.values()]
    )
    if isinstance(family, Elliptical):
        return _invert_correlations(measure, values, space, margins)
    if not space.size:
        return Match(space.template)
    if not isinstance(family, OneParameter):
        raise _refuse(space, measure, "one number for each pair does not determine it")

    def excess(coordinate: float) -> float:
        return getattr(space.copula(np.array([coordinate])), measure)() - values.mean()

    ends = np.array([excess(-_STRONGEST), excess(_STRONGEST)])
    if ends.prod() < 0:
        return Match(space.copula(np.array([brentq(excess, -_STRONGEST, _STRONGEST, xtol=1e-12)])))
    nearest = np.array([EDGE if abs(ends[1]) < abs(ends[0]) else -EDGE])
    return Match(space.copula(nearest), on_edge=(family.declared[0].name,))


def _invert_correlations(
    measure: str, values: np.ndarray, space: ParameterSpace, margins: Margins
) -> Match:
    dim, warnings = margins.observations.dim, tuple[str, ...]()
    values = np.sin(np.pi * values / 2) if measure == "tau" else 2 * np.sin(np.pi * values / 6)
    corr = np.eye(dim)
    corr[np.triu_indices(dim, 1)] = corr.T[np.triu_indices(dim, 1)] = values
    if space.priors["corr"].is_on_tau:
        corr = equicorrelation(values.mean(), dim)
    eigenvalues, vectors = np.linalg.eigh(corr)
    if eigenvalues[0] < _SMALLEST_EIGENVALUE and dim > 2:
        corr = vectors * np.maximum(eigenvalues, _SMALLEST_EIGENVALUE) @ vectors.T
        corr = corr / np.sqrt(np.outer(np.diag(corr), np.diag(corr)))
        warnings = (
            "The correlations were not positive definite (the smallest eigenvalue was "
            f"{eigenvalues[0]:.2g}), so they were repaired by raising the eigenvalues.",
        )
    if dim == 2:
        corr = corr[0, 1] * (-1) ** sum(getattr(space.template, "flips", ()))
    rest = replace(space, priors={**space.priors, "corr": Prior((), partial(np.asarray, corr))})
    if not rest.size:
        return Match(rest.copula([]), warnings=warnings)
    likelihood = fixed_likelihood(margins.cells)

    def objective(coordinates: np.ndarray) -> np.ndarray:
        return likelihood.total(rest.copula(coordinates))

    coordinates, _, on_edge = maximise(rest, objective, starting_points(rest, objective))
    return Match(rest.copula(coordinates), on_edge=on_edge, warnings=warnings)


def match_kendall_function(
    space: ParameterSpace, margins: Margins, start: np.ndarray | None
) -> Match:
    """Take θ from τ, with ∫ (K - Kₙ)² dKₙ, by which Genest and Rivest (1993) choose a family."""
    if space.size > 1:
        raise _refuse(space, "kendall-function", "that is for families of one parameter")
    found = invert("tau", space, margins, start)
    z = (np.arange(200) + 0.5) / 200
    empirical = _empirical(margins).kendall_function(z)
    gaps = found.copula.kendall_function(z) - empirical
    return found._replace(distance=float(gaps**2 @ np.diff(empirical, prepend=0)))


MATCHERS: dict[str, Matcher] = {
    "sse": match_cdf,
    "tau": partial(invert, "tau"),
    "spearman": partial(invert, "spearman"),
    "kendall-function": match_kendall_function,
    "tail": match_tail,
}
