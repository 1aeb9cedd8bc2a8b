"""Putting a user's priors in the place of a family's defaults."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from bayescop.errors import InputError, check_choice
from bayescop.families.base import BaseCopula
from bayescop.families.space import ParameterSpace
from bayescop.numerics.domains import Simplex, Vectors
from bayescop.univariate.priors import Prior, Variable

STRUCTURES = ("free", "equal")


def default_space(template: BaseCopula, structure: str = "free") -> ParameterSpace:
    """Return the family's own priors; with ``"equal"``, a matrix has one correlation throughout."""
    priors = {
        p.name: p.equal_prior if structure == "equal" and p.equal_prior else p.prior
        for p in template.declared
    }
    return ParameterSpace(template, priors)


def prior_names(template: BaseCopula, structure: str = "free") -> list[str]:
    """Return what a user can give a prior to in this family."""
    priors = default_space(template, structure).priors
    return [*priors, *(["tau"] if any(prior.is_on_tau for prior in priors.values()) else [])]


def space_with_priors(
    template: BaseCopula,
    given: Mapping[str, Any],
    common: Mapping[str, Any] | None = None,
    structure: str = "free",
) -> ParameterSpace:
    """Return the family's space, with the priors that are given instead of the defaults.

    ``common`` priors apply to whatever the family has and ``given`` leaves open.
    """
    default, names = default_space(template, structure), prior_names(template, structure)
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
    for parameter in template.declared:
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
    return ParameterSpace(template, priors)
