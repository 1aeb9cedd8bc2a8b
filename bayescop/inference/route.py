"""The one route: from a table to margins, and from margins to a record of posteriors."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bayescop.combinations import Feature, check_combination, present
from bayescop.data.blocks import score_inflation, with_settled_block
from bayescop.data.observations import observe
from bayescop.data.times import dated
from bayescop.engines.choice import check_method
from bayescop.engines.progress import Progress
from bayescop.engines.settings import RunOptions
from bayescop.errors import FitError, InputError
from bayescop.families.registry import family_template
from bayescop.inference.candidates import Candidates, family_names, in_reserve
from bayescop.inference.effort import fit_families
from bayescop.inference.options import DataOptions, ModelOptions
from bayescop.inference.pairs.fitting import PairFitter
from bayescop.inference.posterior import Posterior
from bayescop.inference.problem import Problem
from bayescop.inference.records import Choices, Record
from bayescop.inference.reserve import Reserve
from bayescop.inference.sampling import Sampler
from bayescop.inference.vine.fitting import fit_from_pairs
from bayescop.inference.weights import WEIGHTINGS, settle_weighting
from bayescop.margins.base import Margins
from bayescop.margins.filtered import filtered
from bayescop.numerics.correlation import lowest_common_tau
from bayescop.priors.spaces import prior_names
from bayescop.tables.reading import as_table


def analyse(data: Any, options: DataOptions, model: ModelOptions, run: RunOptions) -> Record:
    """Take a table the whole way. With a volatility filter, do so without it too, to compare."""
    table = as_table(data, options.columns)
    record = average_over(margins_of(table, options), model, run)
    if options.treatment.volatility:
        plain = replace(options.treatment, volatility=None, block=None, chooses_block=True)
        # The ties of the values as given may rule out an option that their residuals allow.
        with suppress(InputError, FitError):
            unfiltered = analyse(table, replace(options, treatment=plain), model, run)
            record = replace(record, unfiltered=unfiltered)
    return record


def margins_of(data: Any, options: DataOptions) -> Margins:
    """Read and check a table, and give it its way to the unit cube."""
    table, (kind, distributions) = as_table(data, options.columns), options.margin_choice
    rows = observe(table, options.columns, options.censored, options.covariates, options.treatment)
    check_combination(options.features | rows.features)
    if options.treatment.is_series:
        rows = dated(rows, table)
    if options.treatment.volatility:
        rows = filtered(rows, table)
    return kind.of(with_settled_block(rows), distributions, table)


def average_over(margins: Margins, model: ModelOptions, run: RunOptions) -> Record:
    """Fit each candidate and weigh them. One that fails is left out, unless all do."""
    check_method(run.method)
    problem, columns = Problem(margins, model.likelihood_kind), margins.observations.columns
    are_several = len(family_names(model, len(columns), margins)) > 1
    check_combination(problem.features | present({Feature.SEVERAL_FAMILIES: are_several}))
    candidates = Candidates.of(model, columns, margins, takes_vine=True)
    weighting = settle_weighting(model.weights, type(margins), bool(candidates.views))
    groups = None if model.groups is None else tuple(map(int, model.groups))
    record = Record(
        {},
        run.seed,
        Choices(run.method, run.calibrate, groups, model.structure),
        weighting,
        candidates.model_priors,
        inflation=score_inflation(margins.observations),
        model_error=model.allows_model_error,
        views=tuple(candidates.views),
    )

    def weigh(posteriors: dict[str, Posterior]) -> dict[str, float]:
        return replace(record, posteriors=posteriors | paired.posteriors).weights.to_dict()

    count = len(candidates.names) - len(candidates.failures)
    with Progress(count, run.progressbar) as progress:
        sampler = Sampler(problem, run, progress, candidates.view_weights)
        # The vine comes first: where it wins, the others need only rough posteriors.
        paired = fit_from_pairs(
            candidates.vine, sampler, PairFitter(average_over, margins, model, run)
        )
        can_wait = WEIGHTINGS[weighting].needs_only_maxima
        posteriors, failures = fit_families(sampler, candidates.spaces, weigh if can_wait else None)
        failures, found = (
            candidates.failures | failures | paired.failures,
            posteriors | paired.posteriors,
        )
        posteriors = {name: found[name] for name in candidates.names if name in found}
        if not posteriors:
            are_input_errors = all(isinstance(error, InputError) for error in failures.values())
            reasons = " ".join(dict.fromkeys(map(str, failures.values())))
            raise (InputError if are_input_errors else FitError)(reasons)
    reasons_by_name = {name: str(error) for name, error in failures.items()}
    record = replace(
        record, posteriors=posteriors, failures=reasons_by_name, pairs_alone=paired.pairs_alone
    )
    if model.structure == "equal":
        _check_not_pinned(record.best)
    spare = in_reserve(model, candidates.names, len(columns))
    return replace(record, reserve=reserve_of(spare, margins, model, run)) if spare else record


def reserve_of(
    names: Sequence[str], margins: Margins, model: ModelOptions, run: RunOptions
) -> Reserve:
    """Return families that can later be fitted with the options of an average."""
    return Reserve(tuple(names), partial(_fit_alone, margins, model, run))


def _fit_alone(margins: Margins, model: ModelOptions, run: RunOptions, family: str) -> Posterior:
    taken = prior_names(family_template(family, margins.observations.dim))
    priors = {key: x for key, x in (model.priors or {}).items() if key in (family, *taken)}
    alone = ModelOptions.of_one(family, priors, None, model.structure, model.likelihood)
    return average_over(margins, alone, run).best.whole


def _check_not_pinned(posterior: Posterior) -> None:
    """Refuse equal correlations that the rows press onto their bound, where they are singular."""
    observations = posterior.observations
    if observations.dim == 2 or "corr" not in posterior.template.parameters:
        return
    lowest = lowest_common_tau(observations.dim)
    if np.quantile(posterior.quantities["tau"], 0.95) < lowest + 2 / observations.rows**2:
        raise InputError(
            "Equal correlations cannot fit these columns, as they would need a τ below "
            f"{lowest:.2f}, the least that so many can share. Use structure='free'."
        )
