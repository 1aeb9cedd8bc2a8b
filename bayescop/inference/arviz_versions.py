"""Everything that differs between ArviZ 0 (with PyMC 5) and ArviZ 1 (with PyMC 6)."""

import warnings
from collections.abc import Mapping
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import xarray as xr


def _arviz() -> tuple[ModuleType, bool]:
    """Return ArviZ, and whether it is version 1 or later."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing")
        import arviz

    return arviz, not arviz.__version__.startswith("0.")


def container(groups: Mapping[str, "xr.Dataset"]) -> Any:
    """Return the groups as the installed ArviZ holds them."""
    import xarray as xr

    arviz, is_new = _arviz()
    return xr.DataTree.from_dict(groups) if is_new else arviz.InferenceData(**groups)


def r_hat(draws: np.ndarray) -> float:
    """Return R-hat of draws of shape (chains, draws), or NaN for one chain."""
    return float(_arviz()[0].rhat(draws)) if len(draws) > 1 else np.nan


def convergence(draws: np.ndarray) -> tuple[float, float, float]:
    """Return R-hat and the bulk and tail effective sizes of draws of shape (chains, draws)."""
    arviz, is_new = _arviz()
    tails = {"prob": (0.05, 0.95)} if is_new else {}
    return r_hat(draws), float(arviz.ess(draws)), float(arviz.ess(draws, method="tail", **tails))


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
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Estimated shape parameter of Pareto")
        result = arviz.loo(container(groups), pointwise=True)
    elpd = result.elpd_i if is_new else result.loo_i
    return elpd.to_numpy(), int((result.pareto_k > result.good_k).sum())


def stacking_weights(elpd: np.ndarray) -> np.ndarray:
    """Return ArviZ's stacking weights from leave-one-out densities of shape (models, rows)."""
    import xarray as xr

    arviz, is_new = _arviz()

    def as_result(terms: np.ndarray) -> Any:
        total, by_row = terms.sum(), xr.DataArray(terms, dims="row")
        common = {"se": 0.0, "n_samples": 1, "n_data_points": len(terms), "warning": False}
        if not is_new:
            fields = {"elpd_loo": total, "p_loo": 0.0, "loo_i": by_row, "scale": "log"} | common
            return arviz.ELPDData(data=list(fields.values()), index=list(fields))
        from arviz_stats.utils import ELPDDataLOO

        return ELPDDataLOO(elpd=total, p=0.0, elpd_i=by_row, scale="log", good_k=None, **common)

    # The weights ignore a constant in each row, and ArviZ exponentiates without removing one.
    results = {str(i): as_result(terms) for i, terms in enumerate(elpd - elpd.max(axis=0))}
    with warnings.catch_warnings():
        # These concern columns of the comparison that are not used here.
        warnings.simplefilter("ignore")
        table = arviz.compare(
            results, method="stacking", **({"round_to": "none"} if is_new else {})
        )
    return table["weight"][list(results)].to_numpy(dtype=float)
