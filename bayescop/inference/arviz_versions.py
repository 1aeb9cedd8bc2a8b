"""Everything that differs between ArviZ 0 (with PyMC 5) and ArviZ 1 (with PyMC 6)."""

import warnings
from collections.abc import Mapping
from contextlib import AbstractContextManager
from functools import partial
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


def _arviz() -> tuple[ModuleType, bool]:
    """Return ArviZ, and whether it is version 1 or later."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing")
        import arviz

    return arviz, not arviz.__version__.startswith("0.")


def _default_settings() -> AbstractContextManager[Any]:
    """Set aside whichever of the user's ``rcParams`` would change a figure."""
    arviz, is_new = _arviz()
    return arviz.rc_context(
        {"data.sample_dims": ("chain", "draw")} if is_new else {"stats.ic_scale": "log"}
    )


def container(groups: Mapping[str, "xr.Dataset"]) -> Any:
    """Return the groups as the installed ArviZ holds them."""
    import xarray as xr

    arviz, is_new = _arviz()
    return xr.DataTree.from_dict(groups) if is_new else arviz.InferenceData(**groups)


def convergence(draws: np.ndarray) -> tuple[float, float, float]:
    """Return R-hat and the bulk and tail effective sizes of draws of shape (chains, draws)."""
    arviz, is_new = _arviz()
    tails = {"prob": (0.05, 0.95)} if is_new else {}
    r_hat = arviz.rhat(draws) if len(draws) > 1 else np.nan
    return float(r_hat), float(arviz.ess(draws)), float(arviz.ess(draws, method="tail", **tails))


def loo(log_densities: np.ndarray, coordinates: np.ndarray) -> tuple[np.ndarray, int]:
    """Return ArviZ's leave-one-out density of each row, and how many rows it distrusts."""
    import xarray as xr

    arviz, is_new = _arviz()
    groups = {
        "posterior": xr.Dataset(
            {"coordinates": (("chain", "draw", "index"), np.moveaxis(coordinates, 0, -1))}
        ),
        "log_likelihood": xr.Dataset({"u": (("chain", "draw", "row"), log_densities)}),
    }
    with _default_settings(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Estimated shape parameter of Pareto")
        result = arviz.loo(container(groups), pointwise=True)
    elpd = result.elpd_i if is_new else result.loo_i
    return elpd.to_numpy(), int((result.pareto_k > result.good_k).sum())


class Predictions(NamedTuple):
    """A model's leave-one-out log density of each row, and what ArviZ shows beside their sum."""

    elpd: np.ndarray
    effective_parameters: float = 0.0
    draws: int = 1
    is_unreliable: bool = False


def compare(models: Mapping[str, Predictions], method: str) -> "pd.DataFrame":
    """Return the table of ``arviz.compare``, unrounded and on the log scale."""
    arviz, is_new = _arviz()
    results = {name: _as_loo_result(model) for name, model in models.items()}
    options = {"round_to": "none"} if is_new else {"ic": "loo", "scale": "log", "seed": 0}
    with _default_settings():
        return arviz.compare(results, method=method, **options)


def _as_loo_result(model: Predictions) -> Any:
    import xarray as xr

    (arviz, is_new), rows = _arviz(), len(model.elpd)
    total, by_row, p = (
        model.elpd.sum(),
        xr.DataArray(model.elpd, dims="row"),
        model.effective_parameters,
    )
    common = {
        "se": float(np.sqrt(rows * model.elpd.var())),
        "n_samples": model.draws,
        "n_data_points": rows,
        "warning": model.is_unreliable,
        "scale": "log",
    }
    if not is_new:
        fields = {"elpd_loo": total, "p_loo": p, "loo_i": by_row} | common
        return arviz.ELPDData(data=list(fields.values()), index=list(fields))
    from arviz_stats import utils

    # Before arviz-stats 1.3.3, one class held every kind of result.
    make = getattr(utils, "ELPDDataLOO", None) or partial(utils.ELPDData, kind="loo")
    return make(elpd=total, p=p, elpd_i=by_row, good_k=None, **common)


def stacking_weights(elpd: np.ndarray) -> np.ndarray:
    """Return ArviZ's stacking weights from leave-one-out densities of shape (models, rows)."""
    # The weights ignore a constant in each row, and ArviZ exponentiates without removing one.
    models = {str(i): Predictions(terms) for i, terms in enumerate(elpd - elpd.max(axis=0))}
    with warnings.catch_warnings():
        # These concern columns of the comparison that are not used here.
        warnings.simplefilter("ignore")
        return compare(models, "stacking")["weight"][list(models)].to_numpy(dtype=float)
