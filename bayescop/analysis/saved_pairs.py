"""What a saved result holds of its pairs' own averages. docs/saving.md has the format."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NoReturn

import numpy as np

from bayescop.engines.settings import RunOptions
from bayescop.errors import InputError
from bayescop.inference.model_error.editions import Edition
from bayescop.inference.options import ModelOptions
from bayescop.inference.pairs.fitting import PairFitter
from bayescop.inference.pairs.options import families_of_a_pair
from bayescop.inference.pairs_alone import PairsAlone, PairSummaries
from bayescop.inference.records import Record
from bayescop.inference.reserve import Reserve
from bayescop.inference.route import average_over, reserve_of
from bayescop.priors.views import views_in


def about_pairs(alone: PairsAlone, reserve: Reserve | None) -> dict[str, Any]:
    """Return the options with which a pair is fitted again, or a family in reserve."""
    return {
        "reserve": reserve.names if reserve else [],
        "families": families_of_a_pair(alone.model),
        "weights": alone.model.weights,
        "has_own_priors": _has_own_priors(alone),
    }


def arrays_of_pairs(record: Record) -> dict[str, np.ndarray]:
    """Return the pairs' summaries, if the result reports them."""
    if not record.pair_by_pair:
        return {}
    kept = record.pair_by_pair.summaries
    return {
        "moments": kept.moments,
        "bounds": kept.bounds,
        "sensitivity": kept.sensitivity,
        "draws": kept.draws,
    }


def records_to_save(record: Record) -> list[Record]:
    """Return every pair's whole record, if a saved file could not say how to fit it again.

    A prior from PyMC is code, and a fit with covariates may have been moved since.
    """
    alone = record.pair_by_pair
    if alone and (record.observations.covariates or _has_own_priors(alone)):
        return [alone.record(pair) for pair in record.pairs]
    return []


def _has_own_priors(alone: PairsAlone) -> bool:
    return alone.has_lost_priors or not all(map(views_in, (alone.model.priors or {}).values()))


def with_saved_pairs(
    record: Record, about: Mapping[str, Any] | None, arrays: Mapping[str, Any], whole: list[Record]
) -> Record:
    """Give a loaded record its pairs. Without ``about``, they take the record's own families."""
    if len(record.columns) == 2:
        return record
    about = about or {"families": list(record.posteriors), "weights": record.weighting}
    views: dict[str, Any] = {}
    for view in record.views:
        views.setdefault(view.quantity, []).append(view.given)
    model = ModelOptions.of_pair(about["families"], about["weights"], record.model_error)
    model = replace(model, priors=views)
    run = RunOptions("auto", record.choices.calibrate, *record.shape[::-1], record.seed, False)
    alone = PairFitter(average_over, record.margins, model, run).on_demand()
    alone = alone.changed(partial(_in_edition, record.edition))
    is_lost = bool(about.get("has_own_priors"))
    if whole:
        by_label = dict(zip(record.pairs, whole, strict=True))
        alone = replace(alone, fit=by_label.__getitem__)
    elif is_lost:
        alone = replace(alone, fit=_refuse)
    known = PairSummaries(**arrays) if arrays else None
    if names := about.get("reserve"):
        reserve = reserve_of(names, record.margins, model, run)
        record = replace(record, reserve=replace(reserve, fit=_refuse) if is_lost else reserve)
    return replace(record, pairs_alone=replace(alone, known=known, has_lost_priors=is_lost))


def _in_edition(edition: Edition, record: Record) -> Record:
    return replace(record, edition=edition)


def _refuse(name: str) -> NoReturn:
    raise InputError(
        f"{name} was not fitted alone before this result was saved, and a file cannot hold your "
        "priors. Fit it anew from the table."
    )
