"""Everything that weakens a result, as plain sentences."""

from collections.abc import Sequence

import numpy as np

from bayescop.diagnostics.convergence import convergence_warnings
from bayescop.diagnostics.goodness import goodness_warnings
from bayescop.diagnostics.margins import margin_warnings
from bayescop.diagnostics.model_error import disagreement_warnings
from bayescop.diagnostics.reach import reach_warnings
from bayescop.diagnostics.sensitivity import sensitivity_warnings
from bayescop.diagnostics.unobserved import unobserved_warnings
from bayescop.diagnostics.volatility import unfiltered_notes
from bayescop.families.base import BaseCopula
from bayescop.inference.posterior import Posterior
from bayescop.inference.records import Record

_NOTABLE_WEIGHT = 0.1
_MOST_EVIDENCE_ERROR = 0.25


def warnings_of(record: Record) -> list[str]:
    """Return all warnings, the foremost first. The test of fit takes a moment."""
    of_the_fit = goodness_warnings(record) + disagreement_warnings(record)
    return list(dict.fromkeys([*trend_warnings(record), *of_the_fit, *quick_warnings(record)]))


def trend_warnings(record: Record) -> list[str]:
    """Return any warning that the values drift like prices, which would cause a misfit."""
    return [x for x in record.observations.warnings if "trend like prices" in x]


def notes_of(record: Record) -> list[str]:
    """Return the sentences on what was done that weaken nothing."""
    notes, covariates = list(record.observations.notes), record.observations.covariates
    if covariates:
        notes.append(f"The dependence changes with covariates. These figures are for {covariates}.")
    for name, posterior in record.posteriors.items():
        notes += [f"{name}: {sentence}" for sentence in posterior.engine_notes]
    if len(record.posteriors) > 1 and round(record.inflation, 1) > 1:
        notes.append(f"In the weights, {record.inflation:.1f} rows count as one independent row.")
    return notes + unfiltered_notes(record)


def quick_warnings(record: Record) -> list[str]:
    """Return the warnings about the data, then about the whole result, then about each family."""
    best = record.best
    found = [*record.observations.warnings, *unobserved_warnings(record)]
    found += [*margin_warnings(best), *sensitivity_warnings(record)]
    if covariates := record.observations.covariates:
        found += covariates.extrapolation_warnings()
    found += [f"{name} was left out: {reason}" for name, reason in record.failures.items()]
    rule = record.weighting_rule if len(record.posteriors) > 1 else None
    criterion = rule.criterion if rule else ""
    if best.view_effect and rule and not rule.counts_views:
        found.append(
            f"Weights by {record.weighting} leave out what the expert's view says about the "
            "families. Use weights='evidence'."
        )
    for weight, posterior in record.components:
        own = [*posterior.engine_warnings, *convergence_warnings(posterior)]
        if posterior.maximum and posterior.maximum.is_capped:
            own.append(
                "Its priors reach beyond the default ones, to where the likelihood is unbounded. "
                "The posterior may rest on a few rows, and AIC and BIC stop at the default bounds."
            )
        if weight >= _NOTABLE_WEIGHT:
            own += reach_warnings(posterior)
            if peak := posterior.maximum:
                own += edge_warnings(peak.copula, peak.on_edge, "the prior shapes its interval")
        own += _criterion_warnings(posterior, criterion, weight)
        found += [f"{posterior.family}: {sentence}" for sentence in own]
    return found


def _criterion_warnings(posterior: Posterior, criterion: str, weight: float) -> list[str]:
    if criterion == "elpd_loo" and (rows := posterior.criteria.leave_one_out.unreliable_rows):
        return [f"Leave-one-out is unreliable for {rows} rows, and so is the weight."]
    if criterion == "log_evidence" and weight >= _NOTABLE_WEIGHT / 10:
        error = posterior.criteria["log_evidence_error"]
        if error > _MOST_EVIDENCE_ERROR:
            return [f"Its log evidence is known only to ±{error:.1f}. Ask for more draws."]
    return []


def edge_warnings(copula: BaseCopula, names: Sequence[str], consequence: str) -> list[str]:
    """Say of each named parameter that the best fit lies on its bound."""
    found = []
    for name in names:
        value, where = copula.parameters[name], ""
        if not np.ndim(value):
            where = f" ({name} → ∞)" if value > 1e6 else f" ({name} = {round(value, 4) + 0:g})"
        found.append(
            f"The best fit lies on the edge of the range of {name}{where}: the data pull beyond "
            f"what is allowed, so {consequence}."
        )
    return found
