"""A posterior at other values of its covariates."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bayescop.data.covariates import Covariates
from bayescop.errors import InputError
from bayescop.families.quantities import Draws
from bayescop.inference.posterior import Posterior
from bayescop.inference.records import Record
from bayescop.likelihoods.varying import varied
from bayescop.margins.base import Margins
from bayescop.univariate.priors import TAU

_MOST_LOST = 1e-3


def moved_to(record: Record, values: Mapping[str, Any]) -> Record:
    """Restate the same model about another origin, so that its copula is the one there."""
    before = record.observations.covariates
    if before is None:
        raise InputError("This result has no covariates. Fit it with covariates=.")
    after = before.moved(values)
    moved = _restated(record, before, after)
    if beyond := after.extrapolation_warnings():
        _check_way_back(record, _restated(moved, after, before), beyond)
    return replace(moved, unfiltered=record.unfiltered and moved_to(record.unfiltered, values))


def at_means(record: Record) -> Record:
    """Return the record as it was fitted: at the covariates' means, where its priors stand."""
    before = record.observations.covariates
    if before is None or np.array_equal(before.origin, before.at_means().origin):
        return record
    return _restated(record, before, before.at_means())


def _check_way_back(record: Record, returned: Record, beyond: list[str]) -> None:
    """Refuse a place where τ rounds to the end of its range, which would erase the draws."""
    for (_, fit), (_, other) in zip(record.components, returned.components, strict=True):
        if np.abs(fit.quantities["tau"] - other.quantities["tau"]).max() > _MOST_LOST:
            raise InputError(
                f"{' '.join(beyond)} That far, the τ of {fit.family} is at the very end of its "
                "range. Choose a value nearer to the data."
            )


def _restated(record: Record, before: Covariates, after: Covariates) -> Record:
    margins = replace(record.margins, observations=replace(record.observations, covariates=after))
    step = (after.origin - before.origin)[None] / before.scales
    moved = {name: _moved(one, margins, step) for name, one in record.posteriors.items()}
    alone = record.pairs_alone
    alone = alone and alone.changed(partial(_restated, before=before, after=after))
    return replace(record, posteriors=moved, pairs_alone=alone)


def _moved(posterior: Posterior, margins: Margins, step: np.ndarray) -> Posterior:
    if not posterior.slopes:
        return replace(posterior, margins=margins)

    def shifted(variables: Draws) -> Draws:
        copulas = varied(posterior.copulas(variables).expanded(), variables, step)
        copulas = copulas.select((*posterior.shape, 1), (..., 0))
        return {**variables, **copulas.parameters} | (
            {TAU: copulas.tau()} if TAU in variables else {}
        )

    return replace(
        posterior,
        margins=margins,
        variables=shifted(posterior.variables),
        uncorrected=posterior.uncorrected and shifted(posterior.uncorrected),
    )
