"""A result as tables, and as the document that JSON holds."""

from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from bayescop.diagnostics.convergence import convergence
from bayescop.diagnostics.warnings import warnings_of
from bayescop.inference.records import QUANTITIES, Mixture, Posterior, Record, summarise
from bayescop.inference.weights import WEIGHTINGS

FORMAT = 1
_ALWAYS_SHOWN = ("max_loglik", "aic", "bic", "elpd_waic", "p_waic")


def parameter_table(posterior: Posterior, prob: float) -> pd.DataFrame:
    """Return a row for each single number among the parameters."""
    rows = {
        name: summarise([(1.0, draws)], prob) for name, draws in posterior.scalar_parameters.items()
    }
    table = pd.DataFrame(list(rows.values()), list(rows), ["mean", "sd", "lower", "upper"])
    table.insert(2, "median", [np.median(draws) for draws in posterior.scalar_parameters.values()])
    return table.rename_axis("parameter")


def comparison_table(record: Record) -> pd.DataFrame:
    """Return a row for each family, the heaviest first."""
    rows = {
        posterior.family: {
            "weight": weight,
            **_criteria(record, posterior),
            **{name: float(posterior.quantities[name].mean()) for name in QUANTITIES},
            "method": posterior.method,
            **convergence(posterior)._asdict(),
        }
        for weight, posterior in record.components
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("family")


def document(record: Record, prob: float) -> dict[str, Any]:
    """Return the whole result in the types that JSON has."""
    observations = record.observations
    content = {
        "format": FORMAT,
        "version": version("bayescop"),
        "source": observations.source or None,
        "rows": observations.rows,
        "dropped_rows": observations.dropped,
        "columns": list(observations.columns),
        "margins": observations.margins,
        "seed": record.seed,
        "prob": prob,
        "weighting": record.weighting if isinstance(record, Mixture) else None,
        "model_priors": record.model_priors if isinstance(record, Mixture) else None,
        "warnings": warnings_of(record),
        "pairs": _by_pair(record, prob),
        "models": {
            posterior.family: {
                "weight": weight,
                **_criteria(record, posterior),
                "parameters": parameter_table(posterior, prob).to_dict("index"),
                "priors": dict(posterior.priors),
                "pairs": _by_pair(posterior, prob),
                "likelihood": posterior.likelihood,
                "method": posterior.method,
                "calibrated": posterior.uncorrected is not None,
                "diagnostics": convergence(posterior)._asdict(),
            }
            for weight, posterior in record.components
        },
    }
    return _plain(content)


def _criteria(record: Record, posterior: Posterior) -> dict[str, float]:
    used = [WEIGHTINGS[record.weighting].criterion] if isinstance(record, Mixture) else []
    return {name: posterior.criteria[name] for name in (*_ALWAYS_SHOWN, *used)}


def _by_pair(record: Record, prob: float) -> dict[str, Any]:
    rows = record.summary(prob).to_dict("index")
    return {
        pair: {name: rows[name, pair] for name in QUANTITIES} for pair in record.observations.pairs
    }


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, float | np.floating):
        return float(value) if np.isfinite(value) else None
    return value
