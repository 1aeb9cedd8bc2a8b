"""Posteriors as ArviZ data."""

from typing import Any

import numpy as np
import xarray as xr

from bayescop.data.labels import labels_along
from bayescop.errors import warn_user
from bayescop.families.quantities import QUANTITIES, Draws
from bayescop.inference.posterior import Posterior
from bayescop.inference.problem import Problem
from bayescop.inference.records import Record
from bayescop.inference.summaries import mix

_MOST_TERMS = 100_000_000


def groups_of(record: Record, with_log_likelihood: bool = True) -> dict[str, xr.Dataset]:
    """Return the groups of a record's ArviZ data."""
    return _of_mixture(record) if record.weighting else _of_posterior(record, with_log_likelihood)


def _of_posterior(record: Record, with_log_likelihood: bool) -> dict[str, xr.Dataset]:
    posterior = record.best
    observations, uncorrected = posterior.observations, posterior.uncorrected
    margins = {
        f"margin{margin.column + 1}_{name}": draws
        for margin in posterior.margins.named
        for name, draws in margin.on_data_scale(posterior.variables).items()
    }
    shown = posterior.shown_variables(posterior.variables)
    groups = {
        "posterior": _dataset(posterior, {**shown, **margins, **record.quantities}),
        "observed_data": _observed(posterior),
    }
    # ArviZ would compare other kinds of likelihood with full ones, so it does not get to see them.
    has_terms = (
        with_log_likelihood and posterior.likelihood.has_row_terms and posterior.has_one_formula
    )
    if has_terms and (count := observations.rows * np.prod(posterior.shape)) > _MOST_TERMS:
        sentence = (
            f"idata has no log_likelihood, as that would take {8 * count / 1e9:.1f} GB. WAIC and "
            "LOO are in criteria; for ArviZ's own, fit with fewer draws."
        )
        warn_user(sentence)
    elif has_terms:
        values = uncorrected or posterior.variables
        likelihood = Problem(posterior.margins).likelihood(posterior.template)
        terms = likelihood.pointwise(posterior.copulas(values), values)
        terms = np.broadcast_to(terms, (*posterior.shape, observations.rows))
        groups["log_likelihood"] = _dataset(posterior, {"u": terms[..., observations.input_order]})
    if uncorrected:
        quantities = posterior.uncorrected_quantities
        groups["uncorrected"] = _dataset(
            posterior, {**posterior.shown_variables(uncorrected), **quantities}
        )
    if posterior.sample_stats:
        groups["sample_stats"] = _dataset(posterior, posterior.sample_stats)
    return groups


def _of_mixture(mixture: Record) -> dict[str, xr.Dataset]:
    """Return draws of the averaged quantities, and the family that each came from."""
    fits = mixture.posteriors.values()
    families = np.array(list(mixture.posteriors))[mixture.origins]
    groups = {
        "posterior": _dataset(mixture, mixture.quantities),
        "sample_stats": _dataset(mixture, {"family": families}),
        "observed_data": _observed(mixture),
    }
    if any(fit.uncorrected for fit in fits):
        if own := mixture.pair_by_pair:
            before = own.summaries.quantities(mixture.shape, corrected=False)
        else:
            before = mix([fit.uncorrected_quantities for fit in fits], mixture.origins)
        groups["uncorrected"] = _dataset(mixture, before)
    return groups


def _observed(record: Record | Posterior) -> xr.Dataset:
    observations = record.observations
    u = record.margins.points.value[observations.input_order]
    return _labelled(record, xr.Dataset({"u": (("row", "variable"), u)}))


def _dataset(record: Record | Posterior, draws: Draws) -> xr.Dataset:
    axes = {"u": ("row",), **dict.fromkeys(QUANTITIES, ("pair",)), **getattr(record, "axes", {})}
    variables = {name: (("chain", "draw", *axes.get(name, ())), x) for name, x in draws.items()}
    return _labelled(record, xr.Dataset(variables))


def _labelled(record: Record | Posterior, plain: xr.Dataset) -> xr.Dataset:
    def labels(axis: str, size: int) -> Any:
        if axis in ("chain", "draw"):
            return np.arange(size)
        if axis == "row":
            return np.sort(record.observations.input_rows)
        return labels_along(axis, size, record.columns)

    coords = {axis: labels(str(axis), size) for axis, size in plain.sizes.items()}
    return plain.assign_coords(coords).assign_attrs(inference_library="bayescop")
