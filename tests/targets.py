"""The steps of the route, with the defaults that the public functions give them."""

from dataclasses import astuple
from inspect import signature

from bayescop.data.treatment import Treatment
from bayescop.inference.candidates import Candidates
from bayescop.inference.options import DataOptions, ModelOptions
from bayescop.inference.problem import Problem
from bayescop.inference.route import margins_of


def placed(data, columns=None, censored=None, margins="ranks", two_stage=False, **options):
    """Return the margins that a fit would give a table."""
    treatment = Treatment.of(
        *astuple(Treatment(**options))[: len(signature(Treatment.of).parameters)]
    )
    return margins_of(data, DataOptions(columns, margins, two_stage, censored, None, treatment))


def observe(*arguments, **options):
    return placed(*arguments, **options).observations


def target_of(family, margins, priors, groups, likelihood):
    """Return what a single fit works on, apart from any views."""
    model = ModelOptions.of_one(family, priors, groups, "free", likelihood)
    (space,) = Candidates.of(model, margins.observations.columns).spaces.values()
    return Problem(margins, model.likelihood_kind).target(space)
