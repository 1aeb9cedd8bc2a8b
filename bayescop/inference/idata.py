"""Posteriors as ArviZ data."""

from typing import Any

import numpy as np
import xarray as xr

from bayescop.classical.likelihood import Likelihood
from bayescop.inference import stacks
from bayescop.inference.records import QUANTITIES, Draws, Mixture, Posterior, Record


def posterior_idata(posterior: Posterior) -> Any:
    """Return the draws of one family, with the log-likelihood of each row."""
    observations, uncorrected = posterior.observations, posterior.uncorrected
    groups = {
        "posterior": _dataset(posterior, {**posterior.variables, **posterior.quantities}),
        "observed_data": _observed(posterior),
    }
    # ArviZ would compare a pairwise likelihood with full ones, so it does not get to see one.
    if posterior.likelihood == "full":
        copulas = posterior.copulas(uncorrected or posterior.variables)
        terms = Likelihood(observations.points).pointwise(copulas)
        terms = np.broadcast_to(terms, (*posterior.shape, observations.rows))
        groups["log_likelihood"] = _dataset(posterior, {"u": terms[..., observations.input_order]})
    if uncorrected:
        quantities = posterior.quantities_of(uncorrected)
        groups["uncorrected"] = _dataset(posterior, {**uncorrected, **quantities})
    if posterior.sample_stats:
        groups["sample_stats"] = _dataset(posterior, posterior.sample_stats)
    return stacks.container(groups)


def mixture_idata(mixture: Mixture) -> Any:
    """Return draws of the averaged quantities, and the family that each came from."""
    fits = mixture.fits.values()
    families = np.array(list(mixture.fits))[mixture.origins]
    groups = {
        "posterior": _dataset(mixture, mixture.quantities),
        "sample_stats": _dataset(mixture, {"family": families}),
        "observed_data": _observed(mixture),
    }
    if any(fit.uncorrected for fit in fits):
        before = [fit.quantities_of(fit.uncorrected or fit.variables) for fit in fits]
        groups["uncorrected"] = _dataset(mixture, mixture.mix(before))
    return stacks.container(groups)


def _observed(record: Record) -> xr.Dataset:
    observations = record.observations
    u = observations.points.value[observations.input_order]
    return _labelled(record, xr.Dataset({"u": (("row", "variable"), u)}))


def _dataset(record: Record, draws: Draws) -> xr.Dataset:
    axes = {"u": ("row",), **dict.fromkeys(QUANTITIES, ("pair",)), **getattr(record, "axes", {})}
    variables = {name: (("chain", "draw", *axes.get(name, ())), x) for name, x in draws.items()}
    return _labelled(record, xr.Dataset(variables))


def _labelled(record: Record, dataset: xr.Dataset) -> xr.Dataset:
    def labels(axis: str, size: int) -> Any:
        if axis in ("chain", "draw"):
            return np.arange(size)
        return np.sort(record.observations.input_rows) if axis == "row" else record.labels(axis)

    coords = {axis: labels(str(axis), size) for axis, size in dataset.sizes.items()}
    return dataset.assign_coords(coords).assign_attrs(inference_library="bayescop")
