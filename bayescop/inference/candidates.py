"""From the options of a fit to the families and priors that they ask for."""

from collections.abc import Mapping, Sequence, Sized
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayescop.combinations import Feature, check_combination, present, takes_all
from bayescop.data.checks import FEW_ROWS
from bayescop.data.observations import Observations
from bayescop.errors import InputError, NoMassError, check_choice
from bayescop.families.base import BaseCopula
from bayescop.families.registry import VINE, canonical_name, family_template, takes_setting
from bayescop.families.sets import (
    NAMED_SETS,
    default_families,
    named_set,
    spread_weights,
    too_large,
)
from bayescop.families.space import ParameterSpace
from bayescop.inference.options import ModelOptions
from bayescop.inference.vine_plan import VinePlan
from bayescop.inference.weights import prior_weights
from bayescop.likelihoods.base import Kind
from bayescop.likelihoods.varying import can_vary
from bayescop.margins.base import Margins
from bayescop.priors.spaces import prior_names, space_with_priors
from bayescop.priors.views import ExpertView, ViewWeights, split_views


@dataclass(frozen=True)
class Candidates:
    """Families with their priors.

    Attributes
    ----------
    spaces
        Those that can take the data, by name.
    failures
        Why the others cannot.
    views
        An expert's views, which are of all families together.
    model_priors
        Each family's prior weight, unless they are equal.
    names
        All of them, in order.
    vine
        What is fixed of the vine, if that is one of them. It has no entry in ``spaces``.
    """

    spaces: dict[str, ParameterSpace]
    failures: dict[str, Exception]
    views: list[ExpertView]
    model_priors: dict[str, float] | None
    names: list[str]
    vine: VinePlan | None

    @classmethod
    def of(
        cls,
        model: ModelOptions,
        columns: Sequence[str],
        margins: Margins | None = None,
        needs_likelihood: bool = True,
        takes_vine: bool = False,
    ) -> "Candidates":
        """Give each family its priors, and set aside the families that cannot take the data.

        ``margins`` hold the data, by which the default families are chosen if there are any yet.
        """
        dim, groups, structure = len(columns), model.groups, model.structure
        names = family_names(model, dim, margins)
        _check_groups(names, dim, groups)
        views, priors = split_views(_as_mapping(model.priors), columns)
        check_combination(_features(model, margins) | present({Feature.VINE: VINE in names}))
        vine = VinePlan.of(model, columns) if takes_vine and VINE in names else None
        templates, failures = {}, dict[str, Exception]()
        for name in (name for name in names if not (vine and name == VINE)):
            try:
                template = family_template(name, dim, groups)
                if needs_likelihood:
                    _check_likelihood(name, template, model.likelihood_kind)
                templates[name] = template
            except InputError as error:
                failures[name] = error
        known = [key for template in templates.values() for key in prior_names(template, structure)]
        if vine:
            known += vine.prior_keys
            for key in _as_mapping(priors.get(VINE)):
                check_choice("parameter or family of an edge", key, dict.fromkeys(vine.prior_keys))
        for key in priors if templates or vine else ():
            check_choice("parameter or family for a prior", key, dict.fromkeys(known + names))
        spaces = {}
        for name, template in templates.items():
            try:
                own = _as_mapping(priors.get(name))
                spaces[name] = space_with_priors(template, own, priors, structure)
            except NoMassError as error:
                failures[name] = error
        if not spaces and not vine:
            raise InputError(" ".join(map(str, failures.values())))
        return cls(spaces, failures, views, _model_priors(model, names, dim), names, vine)

    def without_failures(self) -> "Candidates":
        """Return the candidates, or raise the first reason why a family was set aside."""
        for error in self.failures.values():
            raise error
        return self

    @cached_property
    def view_weights(self) -> ViewWeights | None:
        """The reweighting that the views ask for, if there are any."""
        if not self.views:
            return None
        weights = [self.model_priors[name] if self.model_priors else 1.0 for name in self.spaces]
        return ViewWeights.of(self.views, list(self.spaces.values()), weights)


def family_names(model: ModelOptions, dim: int, margins: Margins | None = None) -> list[str]:
    """Return the names of the families to average over."""
    families, groups = model.families, model.groups
    if families is not None and not set_name(families):
        given = [families] if isinstance(families, str) else families
        names = [canonical_name(name) for name in given]
        if not names or len(set(names)) < len(names):
            raise InputError(f"Name one or more families, each once, not {names}.")
        return names
    is_negative = bool(margins and dim == 2 and min(margins.observations.taus.values()) < 0)
    if name := set_name(families):
        names = named_set(name, dim, is_negative, groups)
    else:
        has_intervals = bool(margins and margins.cells.is_interval.any())
        names = default_families(dim, is_negative, has_intervals, groups is not None)
        if margins and model.model_priors is None and _sign_is_open(margins.observations):
            others = default_families(dim, not is_negative)
            names += [name for name in others if name not in names]
    if margins and margins.observations.covariates:
        return [name for name in names if can_vary(family_template(name, dim, groups))]
    if margins and _suits_a_vine(model, margins, len(names)):
        return [*(name for name in names if families or name not in too_large(dim)), VINE]
    return names


def _sign_is_open(observations: Observations) -> bool:
    """Tell whether a short pair's τ lies within two standard errors of 0.

    Families of the sample's sign alone would then count that sign twice, and miss the other.
    """
    rows = observations.rows
    if observations.dim > 2 or rows >= FEW_ROWS:
        return False
    (tau,) = observations.taus.values()
    return abs(tau) < 2 * np.sqrt((4 * rows + 10) / (9 * rows * (rows - 1)))


def _suits_a_vine(model: ModelOptions, margins: Margins, others: int) -> bool:
    """Tell whether a vine joins the ``others`` that the user did not name one by one."""
    given = model.model_priors
    # Prior weights that are written for the others alone are not made incomplete.
    is_weighted = given is None or (
        VINE in given.keys() if hasattr(given, "keys") else np.size(given) != others  # noqa: SIM118
    )
    is_free = margins.observations.dim > 2 and model.structure == "free"
    return is_free and is_weighted and takes_all(Feature.VINE, _features(model, margins))


def _features(model: ModelOptions, margins: Margins | None) -> set[Feature]:
    return model.features | (margins.features if margins else set())


def set_name(families: Any) -> str | None:
    """Return the name of the set, if that is what ``families`` holds."""
    given = families[0] if isinstance(families, list | tuple) and len(families) == 1 else families
    return given if isinstance(given, str) and given in NAMED_SETS else None


def _model_priors(model: ModelOptions, names: list[str], dim: int) -> dict[str, float] | None:
    """Return the user's prior weights, or else those that a named set comes with."""
    if model.model_priors is None and set_name(model.families):
        templates = {
            name: family_template(name, dim, model.groups) for name in names if name != VINE
        }
        weights = dict.fromkeys(names, 1.0) | spread_weights(templates)
        return prior_weights(weights, names, "evidence")
    listed = [*in_reserve(model, names, dim), *names]
    return priors_among(model.model_priors, listed, names, model.weights or "evidence")


def in_reserve(model: ModelOptions, names: Sequence[str], dim: int) -> tuple[str, ...]:
    """Return the default families that ``names`` leave out for their size."""
    return tuple(name for name in too_large(dim) if model.families is None and name not in names)


def priors_among(
    given: Any, listed: list[str], names: list[str], weighting: str
) -> dict[str, float] | None:
    """Return the prior weights of ``names``, from those given for them or for all ``listed``."""
    if listed != names and _count(given) == len(listed):
        weights = prior_weights(given, listed, weighting)
        given = weights and {name: weights[name] for name in names}
    return prior_weights(given, names, weighting)


def completed_priors(given: Any, names: list[str], dim: int) -> Any:
    """Give weight 0 to the families that 0.1 did not have by default, if ``given`` omits them."""
    count = _count(given)
    older, later = names[:count], names[count:]
    is_other_sign = dim == 2 and older in [default_families(2, sign) for sign in (False, True)]
    if not count or not later or not (later == [VINE] or is_other_sign):
        return given
    if hasattr(given, "keys"):
        return dict.fromkeys(later, 0.0) | dict(given)
    return [*given, *[0.0] * len(later)]


def _count(given: Any) -> int:
    return len(given) if isinstance(given, Sized) else 0


def _check_likelihood(family: str, template: BaseCopula, kind: Kind) -> None:
    """Refuse a family that has no likelihood of this kind in so many columns."""
    if not template.unrotated.has_density:
        raise InputError(
            f"The family {family!r} has no density, as it puts probability on a line, and so no "
            "likelihood and no posterior. bc.estimate(..., method='sse') fits it by least squares."
        )
    limit = template.unrotated.max_full_dim
    if not kind.has_overlap and template.dim > limit:
        raise InputError(
            f"The full likelihood of {family!r} takes at most {limit} columns, but the data has "
            f"{template.dim}. Use likelihood='pairwise' (--likelihood pairwise)."
        )


def _check_groups(families: list[str], dim: int, groups: Any) -> None:
    grouped = [name for name in families if takes_setting(name, "groups")]
    check_combination(
        present({Feature.GROUPS: groups is not None, Feature.GROUPED_FAMILY: grouped})
    )
    for name in grouped:
        family_template(name, dim, groups)


def _as_mapping(priors: Any) -> Mapping[str, Any]:
    if priors is not None and not isinstance(priors, Mapping):
        raise InputError("priors must be a mapping, such as {'nu': pm.Gamma.dist(2, 0.1)}.")
    return priors or {}
