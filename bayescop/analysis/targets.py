"""From the arguments of a fit to the families and priors that they ask for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from bayescop.classical.likelihood import LIKELIHOODS
from bayescop.classical.varying import can_vary
from bayescop.data.observations import Observations, observe
from bayescop.data.treatment import Treatment
from bayescop.errors import InputError, NoMassError, check_choice
from bayescop.families.base import BaseCopula
from bayescop.families.registry import blank_copula, canonical_name
from bayescop.families.sets import NAMED_SETS, default_families, named_set, spread_weights
from bayescop.families.space import ParameterSpace
from bayescop.inference.priors import STRUCTURES, prior_names, space_with_priors
from bayescop.inference.views import Tilt, View, split_views


def observe_by(arguments: Mapping[str, Any]) -> Observations:
    """Read the data by those of a function's arguments that concern it."""
    names = ["data", "columns", "censored", "covariates", *(f.name for f in fields(Treatment))]
    return observe(**{name: arguments.get(name) for name in names})


def candidates(
    families: Sequence[str] | None, dim: int, groups: Any, observations: Observations | None = None
) -> list[str]:
    """Return the names of the families to average over."""
    if families is None or _set_name(families):
        is_negative = has_intervals = False
        if observations:
            is_negative = dim == 2 and min(observations.taus.values()) < 0
            has_intervals = bool(observations.cells.is_interval.any())
        if name := _set_name(families):
            names = named_set(name, dim, is_negative, groups)
        else:
            names = default_families(dim, is_negative, has_intervals)
            names += [] if groups is None else ["grouped_t"]
        if observations and observations.covariates:
            return [name for name in names if can_vary(blank_copula(name, dim, groups))]
        return names
    given = [families] if isinstance(families, str) else families
    names = [canonical_name(name) for name in given]
    if not names or len(set(names)) < len(names):
        raise InputError(f"Name one or more families, each once, not {names}.")
    return names


def weights_of_set(families: Any, names: list[str], dim: int, groups: Any) -> Any:
    """Return the prior weights that a named set comes with, or None for other families."""
    if not _set_name(families):
        return None
    return spread_weights({name: blank_copula(name, dim, groups) for name in names})


def _set_name(families: Any) -> str | None:
    given = families[0] if isinstance(families, list | tuple) and len(families) == 1 else families
    return given if isinstance(given, str) and given in NAMED_SETS else None


@dataclass(frozen=True)
class Models:
    """Families with their priors.

    Attributes
    ----------
    spaces
        Those that can take the data, by name.
    failures
        Why the others cannot.
    views
        An expert's views, which are of all families together.
    """

    spaces: dict[str, ParameterSpace]
    failures: dict[str, Exception]
    views: list[View]

    @classmethod
    def of(
        cls,
        names: list[str],
        columns: Sequence[str],
        priors: Any,
        groups: Any,
        likelihood: str = "full",
        structure: str = "free",
    ) -> "Models":
        """Give each family its priors, and set aside the families that cannot take the data."""
        check_choice("structure", structure, STRUCTURES)
        _check_groups(names, len(columns), groups)
        views, priors = split_views(_as_mapping(priors), columns)
        blanks, failures = {}, dict[str, Exception]()
        for name in names:
            try:
                blanks[name] = _blank(name, len(columns), groups, likelihood)
            except InputError as error:
                failures[name] = error
        known = [key for blank in blanks.values() for key in prior_names(blank, structure)]
        for key in priors if blanks else ():
            check_choice("parameter or family for a prior", key, dict.fromkeys(known + names))
        spaces = {}
        for name, blank in blanks.items():
            try:
                own = _as_mapping(priors.get(name))
                spaces[name] = space_with_priors(blank, own, priors, structure)
            except NoMassError as error:
                failures[name] = error
        if not spaces:
            raise InputError(" ".join(map(str, failures.values())))
        return cls(spaces, failures, views)

    def tilt(self, model_priors: Mapping[str, float] | None = None) -> Tilt | None:
        """Return the reweighting that the views ask for, if there are any."""
        weights = [model_priors[name] if model_priors else 1.0 for name in self.spaces]
        return Tilt.of(self.views, list(self.spaces.values()), weights) if self.views else None


def _blank(family: str, dim: int, groups: Any, likelihood: str) -> BaseCopula:
    """Return the family without values, if it can be fitted in this way to so many columns."""
    blank = blank_copula(family, dim, groups)
    if likelihood in LIKELIHOODS and not blank.unrotated.has_density:
        raise InputError(
            f"The family {family!r} has no density, as it puts probability on a line, and so no "
            "likelihood and no posterior. bc.estimate(..., method='sse') fits it by least squares."
        )
    limit = blank.unrotated.max_full_dim
    if likelihood == "full" and dim > limit:
        raise InputError(
            f"The full likelihood of {family!r} takes at most {limit} columns, but the data has "
            f"{dim}. Use likelihood='pairwise' (--likelihood pairwise)."
        )
    return blank


def _check_groups(families: list[str], dim: int, groups: Any) -> None:
    takers = [name for name in families if "grouped_t" in name]
    if groups is not None and not takers:
        raise InputError("groups is for the family 'grouped_t', which was not asked for.")
    for name in takers:
        blank_copula(name, dim, groups)


def _as_mapping(priors: Any) -> Mapping[str, Any]:
    if priors is not None and not isinstance(priors, Mapping):
        raise InputError("priors must be a mapping, such as {'nu': pm.Gamma.dist(2, 0.1)}.")
    return priors or {}
