"""A record as a netCDF file of numbers and JSON, with no code. docs/saving.md has the format.

Every key is spelt out, both ways, so that renaming a field in the code cannot change the format.
"""

import io
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import xarray as xr

from bayescop.analysis.saved_pairs import (
    about_pairs,
    arrays_of_pairs,
    records_to_save,
    with_saved_pairs,
)
from bayescop.analysis.saved_series import arrays_of_series, with_saved_series
from bayescop.analysis.saved_vines import (
    about_vine,
    saved_vine_template,
    unstacked,
    with_saved_edges,
    with_vine_arrays,
)
from bayescop.data.censoring import Bounds
from bayescop.data.covariates import Covariates
from bayescop.data.observations import Observations
from bayescop.data.treatment import Treatment
from bayescop.engines.maximum import Maximum
from bayescop.errors import InputError
from bayescop.families.registry import family_template
from bayescop.inference.criteria import KEYS, OF_MAXIMUM, OF_WAIC, Criteria, LeaveOneOut
from bayescop.inference.idata import groups_of
from bayescop.inference.model_error.editions import EDITIONS
from bayescop.inference.posterior import Posterior, Unfinished
from bayescop.inference.records import Choices, Record
from bayescop.likelihoods.base import KINDS
from bayescop.margins.base import Margins
from bayescop.margins.choice import choose_margins
from bayescop.priors.draws import FamilyPrior
from bayescop.priors.views import ExpertView, ViewEffect, between
from bayescop.univariate.margins import MARGINS
from bayescop.univariate.named_margin import NamedMargin

FORMAT = 3
_ROOT = "bayescop"


def to_bytes(record: Record) -> bytes:
    """Return the file's content."""
    groups = groups_of(record, with_log_likelihood=False)
    about = _add_record(record, _ROOT, groups)
    attributes = {
        "bayescop_format": FORMAT,
        "bayescop_version": version("bayescop"),
        "bayescop_result": json.dumps(about, default=int),
    }
    # In memory: the HDF5 library crashes the process when a write to disk fails.
    content = io.BytesIO()
    tree = xr.DataTree.from_dict({"/": xr.Dataset(attrs=attributes), **groups})
    tree.to_netcdf(content, engine="h5netcdf")
    return content.getvalue()


def _add_record(record: Record, root: str, groups: dict[str, Any]) -> dict[str, Any]:
    """Put a record's arrays into groups under ``root``, and return the rest of it for JSON."""
    groups[f"{root}/data"] = _dataset(_arrays_of_data(record.observations))
    about: dict[str, Any] = {"seed": record.seed, "data": _about_data(record.margins), "fits": []}
    for number, fit in enumerate(record.posteriors.values()):
        rough = fit.unfinished and {"is_quick": fit.unfinished.is_quick}
        about["fits"].append(
            _about_fit(fit.whole, record.choices) | {"rough": rough} | about_vine(fit)
        )
        parts = with_vine_arrays(fit, _arrays_of_fit(fit.whole)) | _arrays_of_rough(fit)
        for part, values in parts.items():
            groups[f"{root}/fit{number}/{part}"] = _dataset(values)
    if record.weighting:
        about["average"] = {
            "weighting": record.weighting,
            "model_priors": record.model_priors,
            "failures": record.failures,
            "inflation": record.inflation,
        }
    about["model_error"], about["edition"] = record.model_error, record.edition.number
    about["views"] = [
        [view.quantity, view.pair, view.given.lower, view.given.upper, view.given.prob]
        for view in record.views
    ]
    if record.pairs_alone:
        whole = enumerate(records_to_save(record))
        about["pairs"] = about_pairs(record.pairs_alone, record.reserve) | {
            "records": [_add_record(one, f"{root}/pair{k}", groups) for k, one in whole]
        }
        groups[f"{root}/pairs"] = _dataset(arrays_of_pairs(record))
    if record.unfiltered:
        about["unfiltered"] = _add_record(record.unfiltered, f"{root}/unfiltered", groups)
    return about


def read_record(path: str | os.PathLike[str]) -> Record:
    """Read a file of this format or an earlier one."""
    try:
        with Path(path).open("rb") as file:
            is_hdf = file.read(4) == b"\x89HDF"
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    foreign = InputError(f"{path} is not a result that bayescop saved.")
    if not is_hdf:
        raise foreign
    try:
        with _opened(path) as tree:
            if "bayescop_format" not in tree.attrs:
                raise foreign
            if tree.attrs["bayescop_format"] > FORMAT:
                raise InputError(
                    f"{path} has format {tree.attrs['bayescop_format']}, from bayescop "
                    f"{tree.attrs.get('bayescop_version')}. This release reads formats up to "
                    f"{FORMAT}: upgrade bayescop."
                )
            return _checked(_record(json.loads(tree.attrs["bayescop_result"]), tree[_ROOT]))
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{path} is damaged or was cut short. Copy it again, or repeat the fit."
        ) from error


@contextmanager
def _opened(path: str | os.PathLike[str]) -> Iterator[xr.DataTree]:
    # Given a path, HDF5 may keep a damaged file open, and then take a good copy there for it.
    with Path(path).open("rb") as file:
        # h5netcdf prints a traceback of its own if the root is damaged.
        with h5py.File(file, "r") as root:
            dict(root.attrs)
        file.seek(0)
        with xr.open_datatree(file, engine="h5netcdf", phony_dims="sort") as tree:
            yield tree


def _checked(record: Record) -> Record:
    """Raise now, and not at the first use, if the text and the arrays of a file disagree."""
    if len(record.columns) != record.observations.values.shape[1] or not len(record.weights):
        raise ValueError("The names do not match the data.")
    for fit in record.posteriors.values():
        if [type(size) for size in fit.shape] != [int, int] or min(fit.shape) < 1:
            raise ValueError("The shape is not one of chains and draws.")
        if any(np.shape(x)[:2] != fit.shape for x in fit.variables.values()):
            raise ValueError("The draws do not have the stated shape.")
    return record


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


def _arrays_of_data(observations: Observations) -> dict[str, np.ndarray]:
    arrays = {
        "values": observations.values,
        "censored": observations.censored,
        "input_rows": observations.input_rows,
    }
    if bounds := observations.two_sided:
        arrays |= {"lower": bounds.lower, "upper": bounds.upper}
    if covariates := observations.covariates:
        arrays |= {"covariates": covariates.values, "origin": covariates.origin}
    return arrays | arrays_of_series(observations)


def _about_data(margins: Margins) -> dict[str, Any]:
    observations, treatment = margins.observations, margins.observations.treatment
    return {
        "columns": observations.columns,
        "dropped": observations.dropped,
        "source": observations.source,
        "warnings": observations.warnings,
        "notes": observations.notes,
        "treatment": {
            "margins": margins.argument,
            "two_stage": margins.is_two_stage,
            "positions": treatment.positions,
            "ties": treatment.ties,
            "missing": treatment.missing,
            "block": treatment.block,
            "tail": treatment.tail,
            "threshold": treatment.threshold,
            "volatility": treatment.volatility,
        },
        "covariates": observations.covariates and observations.covariates.names,
        "scales": [(margin.shift, margin.unit) for margin in margins.named],
    }


def _margins(about: dict[str, Any], arrays: dict[str, Any]) -> Margins:
    given, covariates = about["treatment"], None
    if about.get("covariates"):
        covariates = Covariates(tuple(about["covariates"]), arrays["covariates"], arrays["origin"])
    observations = Observations(
        columns=tuple(about["columns"]),
        values=arrays["values"],
        censored=arrays["censored"],
        input_rows=arrays["input_rows"],
        treatment=Treatment(
            positions=given["positions"],
            ties=given["ties"],
            missing=given["missing"],
            block=given["block"],
            tail=given["tail"],
            threshold=given["threshold"],
            volatility=given.get("volatility"),
        ),
        dropped=about["dropped"],
        source=about["source"],
        warnings=tuple(about["warnings"]),
        notes=tuple(about["notes"]),
        covariates=covariates,
        two_sided=Bounds(arrays["lower"], arrays["upper"]) if "lower" in arrays else None,
    )
    kind, distributions = choose_margins(given["margins"], given["two_stage"])
    scales = enumerate(zip(distributions, about["scales"], strict=True))
    named = tuple(NamedMargin(MARGINS[name], column, *scale) for column, (name, scale) in scales)
    return kind(with_saved_series(observations, arrays), named)


def _about_fit(fit: Posterior, choices: Choices) -> dict[str, Any]:
    maximum = fit.maximum
    return {
        "family": fit.family,
        "method": fit.method,
        "options": {
            "method": choices.method,
            "calibrate": choices.calibrate,
            "groups": choices.groups,
            "structure": choices.structure,
        },
        "priors": fit.priors,
        "likelihood": fit.likelihood.name,
        "axes": fit.axes,
        "shape": fit.shape,
        "engine_warnings": fit.engine_warnings,
        "engine_notes": fit.engine_notes,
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


def _arrays_of_rough(fit: Posterior) -> dict[str, Mapping[str, Any]]:
    """Keep the rough draws that the average was made of, so that it loads with the same figures."""
    if not fit.unfinished:
        return {}
    arrays: dict[str, Mapping[str, Any]] = {
        "rough_variables": fit.variables,
        "rough_uncorrected": fit.uncorrected or {},
        "rough_sample_stats": fit.sample_stats,
        # Finishing may take a closer rule for intervals, and so move the maximum too.
        "rough_criteria": {
            x: fit.criteria[x] for x in OF_MAXIMUM + OF_WAIC * (not fit.unfinished.is_quick)
        },
    }
    return {part: values for part, values in arrays.items() if values}


def _as_left(whole: Posterior, about: dict[str, Any], node: Any) -> Posterior:
    """Return a posterior as the average held it: rough, if it had too little weight to count."""
    if not about.get("rough"):
        return whole

    def rough(part: str) -> dict[str, Any]:
        return _arrays(node, f"rough_{part}") if f"rough_{part}" in node.children else {}

    own = {key: float(value) for key, value in rough("criteria").items()}
    return replace(
        whole,
        variables=rough("variables"),
        uncorrected=rough("uncorrected") or None,
        sample_stats=rough("sample_stats"),
        criteria=Criteria({**whole.criteria, **own}, None),
        engine_warnings=(),
        engine_notes=(),
    ).left_rough(Unfinished(partial(replace, whole), about["rough"]["is_quick"]))


def _record(about: dict[str, Any], node: Any) -> Record:
    margins, given = _margins(about["data"], _arrays(node, "data")), about["fits"][0]["options"]
    groups = given["groups"] and tuple(given["groups"])
    average = about.get("average", {"weighting": None, "model_priors": None, "failures": {}})
    record = Record(
        posteriors={
            fit["family"]: _posterior(fit, node[f"fit{number}"], margins)
            for number, fit in enumerate(about["fits"])
        },
        seed=about["seed"],
        choices=Choices(given["method"], given["calibrate"], groups, given["structure"]),
        weighting=average["weighting"],
        model_priors=average["model_priors"],
        failures=average["failures"],
        inflation=average.get("inflation", 1.0),
        model_error=about.get("model_error", False),
        edition=EDITIONS[about.get("edition", 1)],
        views=tuple(
            ExpertView(
                quantity, pair, margins.observations.pairs[pair], between(lower, upper, prob, pair)
            )
            for quantity, pair, lower, upper, prob in about.get("views", ())
        ),
        unfiltered=_record(about["unfiltered"], node["unfiltered"])
        if "unfiltered" in about
        else None,
    )
    pairs = about.get("pairs", {})
    whole = [_record(one, node[f"pair{k}"]) for k, one in enumerate(pairs.get("records", ()))]
    return with_saved_pairs(record, pairs, _arrays(node, "pairs") if pairs else {}, whole)


def _posterior(about: dict[str, Any], node: Any, margins: Margins) -> Posterior:
    template = saved_vine_template(about) or family_template(
        about["family"], margins.observations.dim, about["options"]["groups"]
    )

    def read(part: str) -> dict[str, Any]:
        return unstacked(_arrays(node, part), template)

    criteria = {key: float(value) for key, value in _arrays(node, "criteria").items()}
    leave_one_out = LeaveOneOut(_arrays(node, "leave_one_out")["elpd"], about["unreliable_rows"])
    maximum = effect = None
    if about["maximum"]:
        copula, flags = template.with_parameters(**read("maximum")), about["maximum"]
        maximum = Maximum(
            copula, criteria["max_loglik"], tuple(flags["on_edge"]), flags["is_capped"]
        )
    if about["view_on_posterior"] is not None:
        effect = ViewEffect(about["view_on_posterior"], _arrays(node, "without_views"))
    whole = Posterior(
        margins=margins,
        family=about["family"],
        method=about["method"],
        priors=about["priors"],
        likelihood=KINDS[about["likelihood"]],
        axes={name: tuple(axes) for name, axes in about["axes"].items()},
        shape=tuple(about["shape"]),
        engine_warnings=tuple(about["engine_warnings"]),
        engine_notes=tuple(about.get("engine_notes", ())),
        template=template,
        family_prior=FamilyPrior(template.with_parameters(**read("prior")), about["view_on_prior"]),
        view_effect=effect,
        variables=read("variables"),
        uncorrected=read("uncorrected") if about["is_corrected"] else None,
        sample_stats=_arrays(node, "sample_stats"),
        maximum=maximum,
        criteria=Criteria(criteria, leave_one_out),
    )
    return _as_left(with_saved_edges(whole, about, read), about, node)
