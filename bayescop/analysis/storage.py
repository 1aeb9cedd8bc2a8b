"""Results as netCDF files of numbers and JSON, with no code. docs/saving.md has the format."""

import json
import os
import tempfile
from collections.abc import Mapping
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from bayescop.analysis.results import Average, Fit
from bayescop.classical.maximum import Maximum
from bayescop.data.covariates import Covariates
from bayescop.data.named_margins import NamedMargin
from bayescop.data.observations import Observations
from bayescop.data.treatment import Treatment
from bayescop.errors import InputError
from bayescop.families.registry import blank_copula
from bayescop.inference.criteria import KEYS, Criteria, LeaveOneOut
from bayescop.inference.idata import groups_of
from bayescop.inference.prior_draws import FamilyPrior
from bayescop.inference.records import Averaged, Posterior, Record
from bayescop.inference.views import ViewEffect
from bayescop.univariate.margins import MARGINS

FORMAT = 1
_ROOT = "bayescop"
_PLAIN_FIELDS = ("family", "method", "options", "priors", "likelihood", "axes", "shape")


def to_bytes(record: Record) -> bytes:
    """Return the file's content."""
    observations = record.observations
    fits = list(record.fits.values()) if isinstance(record, Averaged) else [record]
    arrays = {name: getattr(observations, name) for name in ("values", "censored", "input_rows")}
    if covariates := observations.covariates:
        arrays |= {"covariates": covariates.values, "origin": covariates.origin}
    groups = groups_of(record, with_log_likelihood=False) | {f"{_ROOT}/data": _dataset(arrays)}
    about: dict[str, Any] = {"seed": record.seed, "data": _about_data(observations), "fits": []}
    for number, fit in enumerate(fits):
        assert isinstance(fit, Posterior)
        about["fits"].append(_about_fit(fit))
        for part, values in _arrays_of_fit(fit).items():
            groups[f"{_ROOT}/fit{number}/{part}"] = _dataset(values)
    if isinstance(record, Averaged):
        names = ("weighting", "model_priors", "failures")
        about["average"] = {name: getattr(record, name) for name in names}
    attributes = {
        "bayescop_format": FORMAT,
        "bayescop_version": version("bayescop"),
        "bayescop_result": json.dumps(about, default=int),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "result.nc")
        tree = xr.DataTree.from_dict({"/": xr.Dataset(attrs=attributes), **groups})
        tree.to_netcdf(path, engine="h5netcdf")
        return path.read_bytes()


def load(path: str | os.PathLike[str]) -> Fit | Average:
    """Open a result that ``save`` wrote, with this release or an earlier one.

    Parameters
    ----------
    path : path
        The netCDF file.

    Returns
    -------
    Fit or Average

    Raises
    ------
    InputError
        If the file is damaged, is not a saved result, or comes from a later format.
    """
    try:
        with Path(path).open("rb") as file:
            is_hdf = file.read(4) == b"\x89HDF"
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    foreign = InputError(f"{path} is not a result that bayescop saved.")
    if not is_hdf:
        raise foreign
    try:
        with xr.open_datatree(path, engine="h5netcdf", phony_dims="sort") as tree:
            if "bayescop_format" not in tree.attrs:
                raise foreign
            if tree.attrs["bayescop_format"] > FORMAT:
                raise InputError(
                    f"{path} has format {tree.attrs['bayescop_format']}, from bayescop "
                    f"{tree.attrs.get('bayescop_version')}. This release reads formats up to "
                    f"{FORMAT}: upgrade bayescop."
                )
            return _result(json.loads(tree.attrs["bayescop_result"]), tree[_ROOT])
    except InputError:
        raise
    except (OSError, KeyError, TypeError, ValueError, RuntimeError) as error:
        raise InputError(
            f"{path} is damaged or was cut short. Copy it again, or repeat the fit."
        ) from error


def _dataset(arrays: Mapping[str, Any]) -> xr.Dataset:
    dataset = xr.Dataset(
        {name: ([f"{name}_{k}" for k in range(np.ndim(x))], x) for name, x in arrays.items()}
    )
    for variable in dataset.values():
        # A checksum on each array, so that a damaged number is an error and not a result.
        variable.encoding["fletcher32"] = variable.ndim > 0
    return dataset


def _arrays(node: Any, name: str) -> dict[str, Any]:
    return {key: x.to_numpy()[()] for key, x in node[name].data_vars.items()}


def _about_data(observations: Observations) -> dict[str, Any]:
    names = ("columns", "dropped", "source", "warnings", "notes")
    return {name: getattr(observations, name) for name in names} | {
        "treatment": asdict(observations.treatment),
        "covariates": observations.covariates and observations.covariates.names,
        "scales": [(margin.shift, margin.unit) for margin in observations.named_margins],
    }


def _about_fit(fit: Posterior) -> dict[str, Any]:
    maximum = fit.maximum
    return {name: getattr(fit, name) for name in _PLAIN_FIELDS} | {
        "engine_warnings": fit.engine_warnings,
        "is_corrected": fit.uncorrected is not None,
        "view_on_prior": fit.family_prior.log_factor,
        "view_on_posterior": fit.view_effect and fit.view_effect.log_factor,
        "maximum": maximum and {"on_edge": maximum.on_edge, "is_capped": maximum.is_capped},
        "unreliable_rows": fit.criteria.leave_one_out.unreliable_rows,
    }


def _arrays_of_fit(fit: Posterior) -> dict[str, Mapping[str, Any]]:
    def criterion(key: str) -> float:
        try:
            return fit.criteria[key]
        except InputError:  # too few draws for the evidence
            return np.nan

    return {
        "variables": fit.variables,
        "uncorrected": fit.uncorrected or {},
        "sample_stats": fit.sample_stats,
        "prior": fit.family_prior.copulas.parameters,
        "without_views": fit.view_effect.without if fit.view_effect else {},
        "maximum": fit.maximum.copula.parameters if fit.maximum else {},
        "criteria": {key: criterion(key) for key in KEYS},
        "leave_one_out": {"elpd": fit.criteria.leave_one_out.elpd},
    }


def _result(about: dict[str, Any], node: Any) -> Fit | Average:
    data = {key: _frozen(value) for key, value in about["data"].items()}
    treatment = Treatment(**{key: _frozen(x) for key, x in data.pop("treatment").items()})
    scales = enumerate(zip(treatment.named_margins, data.pop("scales"), strict=True))
    margins = tuple(NamedMargin(MARGINS[name], column, *scale) for column, (name, scale) in scales)
    arrays = _arrays(node, "data")
    if names := data.pop("covariates", None):
        data["covariates"] = Covariates(names, arrays.pop("covariates"), arrays.pop("origin"))
    observations = Observations(**data, **arrays, treatment=treatment, named_margins=margins)
    fits = [
        _fit(own, node[f"fit{number}"], observations, about["seed"])
        for number, own in enumerate(about["fits"])
    ]
    if "average" not in about:
        return fits[0]
    return Average(observations, about["seed"], {f.family: f for f in fits}, **about["average"])


def _fit(about: dict[str, Any], node: Any, observations: Observations, seed: int) -> Fit:
    blank = blank_copula(about["family"], observations.dim, about["options"]["groups"])
    criteria = {key: float(value) for key, value in _arrays(node, "criteria").items()}
    leave_one_out = LeaveOneOut(_arrays(node, "leave_one_out")["elpd"], about["unreliable_rows"])
    maximum = effect = None
    if about["maximum"]:
        copula, flags = blank.with_parameters(**_arrays(node, "maximum")), about["maximum"]
        maximum = Maximum(
            copula, criteria["max_loglik"], tuple(flags["on_edge"]), flags["is_capped"]
        )
    if about["view_on_posterior"] is not None:
        effect = ViewEffect(about["view_on_posterior"], _arrays(node, "without_views"))
    plain = {name: _frozen(about[name]) for name in (*_PLAIN_FIELDS, "engine_warnings")}
    return Fit(
        **plain | {"axes": {name: tuple(axes) for name, axes in about["axes"].items()}},
        observations=observations,
        seed=seed,
        blank=blank,
        family_prior=FamilyPrior(
            blank.with_parameters(**_arrays(node, "prior")), about["view_on_prior"]
        ),
        view_effect=effect,
        variables=_arrays(node, "variables"),
        uncorrected=_arrays(node, "uncorrected") if about["is_corrected"] else None,
        sample_stats=_arrays(node, "sample_stats"),
        maximum=maximum,
        criteria=Criteria(criteria, leave_one_out),
    )


def _frozen(value: Any) -> Any:
    return tuple(value) if isinstance(value, list) else value
