"""Putting a user's priors in the place of a family's defaults."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from bayescop.errors import InputError, check_choice
from bayescop.families.base import BaseCopula
from bayescop.families.space import ParameterSpace
from bayescop.numerics.domains import Vectors
from bayescop.univariate.priors import Prior, Variable


def prior_names(blank: BaseCopula) -> list[str]:
    """Return what a user can give a prior to in this family."""
    on_tau = ["tau"] if any(parameter.prior.is_on_tau for parameter in blank.declared) else []
    return [*blank.parameters, *on_tau]


def space_with_priors(
    blank: BaseCopula, given: Mapping[str, Any], common: Mapping[str, Any] | None = None
) -> ParameterSpace:
    """Return the family's space, with the priors that are given instead of the defaults.

    ``common`` priors apply to whatever the family has and ``given`` leaves open.
    """
    on_tau = {"tau", *(p.name for p in blank.declared if p.prior.is_on_tau)}
    still_open = set(prior_names(blank)) - (on_tau if on_tau & set(given) else set())
    given = {name: prior for name, prior in (common or {}).items() if name in still_open} | dict(
        given
    )
    default = ParameterSpace.with_default_priors(blank)
    if not given:
        return default
    from bayescop.distributions.priors import from_pymc

    for name in given:
        check_choice("parameter for a prior", name, prior_names(blank))
    priors = dict(default.priors)
    for parameter in blank.declared:
        name, prior = parameter.name, parameter.prior
        if prior.is_on_tau and "tau" in given:
            if name in given:
                raise InputError(f"τ determines {name}: give a prior to one of them, not to both.")
            (tau,) = prior.variables
            distribution = from_pymc("tau", given["tau"], tau.distribution.support)
            priors[name] = replace(prior, variables=(replace(tau, distribution=distribution),))
        elif name in given:
            allowed = parameter.posterior_domain or parameter.domain
            variable = Variable(name, from_pymc(name, given[name], allowed))
            if isinstance(allowed, Vectors):
                variable = replace(variable, shape=allowed.shape, axis=allowed.axis)
            priors[name] = Prior((variable,))
    return ParameterSpace(blank, priors)
