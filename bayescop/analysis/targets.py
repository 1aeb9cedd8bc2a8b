"""From the arguments of a fit to the posterior densities that they ask for."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bayescop.classical.likelihood import LIKELIHOODS, Likelihood
from bayescop.data.observations import Observations
from bayescop.errors import InputError, NoMassError, check_choice
from bayescop.families.base import BaseCopula
from bayescop.families.registry import blank_copula, canonical_name, default_families
from bayescop.families.space import ParameterSpace
from bayescop.inference.priors import prior_names, space_with_priors
from bayescop.inference.target import Target


def candidates(
    families: Sequence[str] | None, observations: Observations, groups: Any
) -> list[str]:
    """Return the names of the families to average over."""
    if families is None:
        grouped = [] if groups is None else ["grouped_t"]
        is_negative = observations.dim == 2 and min(observations.taus.values()) < 0
        return default_families(observations.dim, is_negative) + grouped
    given = [families] if isinstance(families, str) else families
    names = [canonical_name(name) for name in given]
    if not names or len(set(names)) < len(names):
        raise InputError(f"Name one or more families, each once, not {names}.")
    return names


def _blank(family: str, dim: int, groups: Any, likelihood: str) -> BaseCopula:
    """Return the family without values, if it can be fitted in this way to so many columns."""
    blank = blank_copula(family, dim, groups)
    limit = blank.unrotated.max_full_dim
    if check_choice("likelihood", likelihood, LIKELIHOODS) == "pairwise":
        space = ParameterSpace.with_default_priors(blank)
        space.copula(np.zeros(space.size)).all_pairs()
    elif dim > limit:
        raise InputError(
            f"The full likelihood of {family!r} takes at most {limit} columns, but the data has "
            f"{dim}. Use likelihood='pairwise' (--likelihood pairwise)."
        )
    return blank


def _check_groups(families: list[str], dim: int, groups: Any) -> None:
    takers = [name for name in families if name.startswith("grouped_t")]
    if groups is not None and not takers:
        raise InputError("groups is for the family 'grouped_t', which was not asked for.")
    for name in takers:
        blank_copula(name, dim, groups)


def target_of(
    family: str, observations: Observations, priors: Any, groups: Any, likelihood: str
) -> Target:
    """Return what a single fit works on."""
    _check_groups([canonical_name(family)], observations.dim, groups)
    blank = _blank(family, observations.dim, groups, likelihood)
    space = space_with_priors(blank, _as_mapping(priors))
    return Target(space, Likelihood(observations.points, likelihood))


def targets_of(
    names: list[str],
    observations: Observations,
    priors: Any,
    groups: Any,
    likelihood: str,
) -> tuple[dict[str, Target], dict[str, Exception]]:
    """Give each family its priors, and set aside the families that cannot take the data."""
    _check_groups(names, observations.dim, groups)
    priors = _as_mapping(priors)
    blanks, failures = {}, dict[str, Exception]()
    for name in names:
        try:
            blanks[name] = _blank(name, observations.dim, groups, likelihood)
        except InputError as error:
            failures[name] = error
    known = dict.fromkeys([key for blank in blanks.values() for key in prior_names(blank)] + names)
    for key in priors:
        check_choice("parameter or family for a prior", key, known)
    targets, rows = {}, Likelihood(observations.points, likelihood)
    for name, blank in blanks.items():
        try:
            space = space_with_priors(blank, _as_mapping(priors.get(name)), common=priors)
            targets[name] = Target(space, rows)
        except NoMassError as error:
            failures[name] = error
    return targets, failures


def _as_mapping(priors: Any) -> Mapping[str, Any]:
    if priors is not None and not isinstance(priors, Mapping):
        raise InputError("priors must be a mapping, such as {'nu': pm.Gamma.dist(2, 0.1)}.")
    return priors or {}
