"""Putting a user's priors in the place of a family's defaults."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bayescop.errors import InputError, check_choice
from bayescop.families.base import BaseCopula
from bayescop.families.space import ParameterSpace
from bayescop.numerics import xp
from bayescop.numerics.correlation import equicorrelation
from bayescop.numerics.domains import Simplex, Vectors
from bayescop.numerics.xp import Array
from bayescop.univariate.distributions import Uniform
from bayescop.univariate.priors import Prior, Variable

STRUCTURES = ("free", "equal")


def default_space(blank: BaseCopula, structure: str = "free") -> ParameterSpace:
    """Return the family's own priors; with ``"equal"``, a matrix has one correlation throughout."""
    priors = {parameter.name: parameter.prior for parameter in blank.declared}
    if structure == "equal" and "corr" in priors and blank.dim > 2:
        lowest = 2 / np.pi * np.arcsin(-1 / (blank.dim - 1))
        priors["corr"] = Prior.on_tau(Uniform(lowest, 1), partial(_equal_at, dim=blank.dim))
    return ParameterSpace(blank, priors)


def _equal_at(tau: Array, dim: int) -> Array:
    return equicorrelation(xp.sin(np.pi / 2 * tau), dim)


def prior_names(blank: BaseCopula, structure: str = "free") -> list[str]:
    """Return what a user can give a prior to in this family."""
    priors = default_space(blank, structure).priors
    return [*priors, *(["tau"] if any(prior.is_on_tau for prior in priors.values()) else [])]


def space_with_priors(
    blank: BaseCopula,
    given: Mapping[str, Any],
    common: Mapping[str, Any] | None = None,
    structure: str = "free",
) -> ParameterSpace:
    """Return the family's space, with the priors that are given instead of the defaults.

    ``common`` priors apply to whatever the family has and ``given`` leaves open.
    """
    default, names = default_space(blank, structure), prior_names(blank, structure)
    on_tau = {"tau", *(name for name, prior in default.priors.items() if prior.is_on_tau)}
    still_open = set(names) - (on_tau if on_tau & set(given) else set())
    given = {name: prior for name, prior in (common or {}).items() if name in still_open} | {
        **given
    }
    if not given:
        return default
    from bayescop.distributions.priors import from_pymc

    for name in given:
        check_choice("parameter for a prior", name, names)
    priors = dict(default.priors)
    for parameter in blank.declared:
        name, prior = parameter.name, default.priors[parameter.name]
        if prior.is_on_tau and "tau" in given:
            if name in given:
                raise InputError(f"τ determines {name}: give a prior to one of them, not to both.")
            (tau,) = prior.variables
            distribution = from_pymc("tau", given["tau"], tau.distribution.support)
            priors[name] = replace(prior, variables=(replace(tau, distribution=distribution),))
        elif name in given:
            if prior.is_on_tau and parameter.shape:
                raise InputError("With equal correlations, give the prior to 'tau', not to 'corr'.")
            allowed = parameter.posterior_domain or parameter.domain
            if isinstance(allowed, Simplex):
                raise InputError(
                    "A mixture's weights keep their uniform prior, unless you use bc.Copula."
                )
            variable = Variable(name, from_pymc(name, given[name], allowed))
            if isinstance(allowed, Vectors):
                variable = replace(variable, shape=allowed.shape, axis=allowed.axis)
            priors[name] = Prior((variable,))
    return ParameterSpace(blank, priors)
