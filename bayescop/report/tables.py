"""A result as tables, and as the document that JSON holds."""

from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from bayescop.data.observations import Observations
from bayescop.diagnostics.convergence import convergence
from bayescop.diagnostics.goodness import goodness_of
from bayescop.diagnostics.unobserved import unobserved_tails
from bayescop.diagnostics.warnings import notes_of, warnings_of
from bayescop.diagnostics.widening import widening
from bayescop.families.quantities import QUANTITIES
from bayescop.inference.posterior import Posterior
from bayescop.inference.records import Record
from bayescop.inference.sensitivity import sensitivity
from bayescop.inference.summaries import summarise
from bayescop.report.series import volatility_document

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
        for weight, posterior in _shown(record)
    }
    for family in record.reserve.names if record.reserve else ():
        rows[family] = {"weight": 0.0, "method": "not fitted", "divergences": 0}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("family")


def document(record: Record, prob: float) -> dict[str, Any]:
    """Return the whole result in the types that JSON has."""
    observations, test = record.observations, goodness_of(record)
    covariates = observations.covariates
    content = {
        "format": FORMAT,
        "version": version("bayescop"),
        "source": observations.source or None,
        "rows": observations.rows,
        "dropped_rows": observations.dropped,
        "columns": list(observations.columns),
        "margins": record.margins.argument,
        "covariates": covariates and dict(zip(covariates.names, covariates.origin, strict=True)),
        "seed": record.seed,
        "prob": prob,
        "weighting": record.weighting,
        "inflation": record.inflation,
        "model_priors": record.model_priors,
        "options": _options(record),
        "checksum": observations.checksum,
        "warnings": warnings_of(record),
        "notes": notes_of(record),
        "model_error": record.model_error,
        "pairs": _both_answers(record, prob),
        "unobserved_tails": _unobserved(record),
        "volatility": volatility_document(record),
        "unfiltered": record.unfiltered
        and {
            "block": record.unfiltered.observations.treatment.block,
            "pairs": _by_pair(record.unfiltered.summary(prob)),
        },
        "widening": _by_pair(widening(record, prob)),
        "sensitivity": _by_pair(sensitivity(record)),
        "goodness_of_fit": {
            "family": test.family,
            "pvalue": test.pvalue,
            "statistic": test.statistic,
            "samples": len(test.replicates),
            "checks": test.checks.to_dict("index"),
        },
        "models": {
            posterior.family: {
                "weight": weight,
                **_criteria(record, posterior),
                "parameters": parameter_table(posterior, prob).to_dict("index"),
                "priors": dict(posterior.priors),
                "pairs": _by_pair(posterior.summary(prob)),
                "likelihood": posterior.likelihood.name,
                "method": posterior.method,
                "calibrated": posterior.uncorrected is not None,
                "rough": posterior.unfinished is not None,
                "diagnostics": convergence(posterior)._asdict(),
            }
            for weight, posterior in _shown(record)
        },
    }
    return plain(content)


def _shown(record: Record) -> list[tuple[float, Posterior]]:
    return [(weight, posterior.shown) for weight, posterior in record.components]


def _criteria(record: Record, posterior: Posterior) -> dict[str, float]:
    used = [record.weighting_rule.criterion] if record.weighting_rule else []
    if "log_evidence" in used or posterior.likelihood.has_latent_values:
        used = ["log_evidence", "log_evidence_error"]
    return {name: posterior.criteria[name] for name in (*_ALWAYS_SHOWN, *used)}


def _options(record: Record) -> dict[str, Any]:
    """Spell out every key, so that renaming a field in the code cannot change the JSON."""
    observations, treatment = record.observations, record.observations.treatment
    counts = zip(observations.columns, observations.censored.sum(axis=0).tolist(), strict=True)
    return {
        "margins": record.margins.argument,
        "two_stage": record.margins.is_two_stage,
        "positions": treatment.positions,
        "ties": treatment.ties,
        "missing": treatment.missing,
        "block": treatment.block,
        "volatility": treatment.volatility,
        "tail": treatment.tail,
        "threshold": treatment.threshold,
        "censored": {name: count for name, count in counts if count},
        **_other_censoring(observations),
        "method": record.choices.method,
        "calibrate": record.choices.calibrate,
        "groups": record.choices.groups,
        "structure": record.choices.structure,
        "chains": record.shape[0],
        "draws": record.shape[1],
    }


def _other_censoring(observations: Observations) -> dict[str, dict[str, int]]:
    """Count the censored values that are not lower bounds, if there are any."""
    bounds, columns = observations.bounds, observations.columns
    return {
        key: {name: int(n) for name, n in zip(columns, flags.sum(axis=0), strict=True) if n}
        for key, flags in {
            "left_censored": bounds.is_left,
            "interval_censored": bounds.is_interval,
        }.items()
        if flags.any()
    }


def _unobserved(record: Record) -> dict[str, dict[str, str]]:
    reasons: dict[str, dict[str, str]] = {}
    for tail in unobserved_tails(record).values():
        reasons.setdefault(tail.pair, {})[tail.quantity] = tail.reason
    return reasons


def _both_answers(record: Record, prob: float) -> dict[str, Any]:
    within = _by_pair(record.within_families.summary(prob))
    answers = _by_pair(record.summary(prob)) if record.model_error else within
    return {pair: answers[pair] | {"within_families": within[pair]} for pair in answers}


def _by_pair(table: pd.DataFrame) -> dict[str, Any]:
    nested: dict[str, Any] = {}
    for (name, pair), row in table.to_dict("index").items():
        nested.setdefault(pair, {})[name] = row
    return nested


def plain(value: Any) -> Any:
    """Return a value in the types that JSON has, with None for a number that is not finite."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return list(value)
    if isinstance(value, float | np.floating):
        return float(value) if np.isfinite(value) else None
    return value
