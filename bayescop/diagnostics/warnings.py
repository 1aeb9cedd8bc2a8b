"""Everything that weakens a result, as plain sentences."""

import numpy as np

from bayescop.diagnostics.convergence import convergence_warnings
from bayescop.diagnostics.reach import reach_warnings
from bayescop.inference.records import Mixture, Posterior, Record
from bayescop.inference.weights import WEIGHTINGS

_NOTABLE_WEIGHT = 0.1


def warnings_of(record: Record) -> list[str]:
    """Return the warnings about the data, then those about each family."""
    found = list(record.observations.warnings)
    uses_loo = False
    if isinstance(record, Mixture):
        found += [f"{name} was left out: {reason}" for name, reason in record.failures.items()]
        uses_loo = WEIGHTINGS[record.weighting].criterion == "elpd_loo" and len(record.fits) > 1
    for weight, posterior in record.components:
        own = [*posterior.engine_warnings, *convergence_warnings(posterior)]
        if posterior.maximum.is_capped:
            own.append(
                "Its priors reach beyond the default ones, to where the likelihood is unbounded. "
                "The posterior may rest on a few rows, and AIC and BIC stop at the default bounds."
            )
        if weight >= _NOTABLE_WEIGHT:
            own += reach_warnings(posterior) + _edge_warnings(posterior)
        if uses_loo and (rows := posterior.criteria.leave_one_out.unreliable_rows):
            own.append(f"Leave-one-out is unreliable for {rows} rows, and so is the weight.")
        found += [f"{posterior.family}: {sentence}" for sentence in own]
    return found


def _edge_warnings(posterior: Posterior) -> list[str]:
    found = []
    for name in posterior.maximum.on_edge:
        value = posterior.maximum.copula.parameters[name]
        where = ""
        if not np.ndim(value):
            where = f" ({name} → ∞)" if value > 1e6 else f" ({name} = {round(value, 4) + 0:g})"
        found.append(
            f"The best fit lies on the edge of the range of {name}{where}: the data pull beyond "
            "what is allowed, so the prior shapes its interval."
        )
    return found
