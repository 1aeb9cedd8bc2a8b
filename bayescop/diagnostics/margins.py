"""Whether named margins fit their columns."""

import numpy as np

from bayescop.inference.posterior import Posterior

_MOST_SCALED_DISTANCE = 1.36
"""The 5% point of Kolmogorov's statistic. A right margin, once fitted, seldom passes it."""
_HARMLESS_DISTANCE = 0.01


def is_too_far(distance: float, rows: int) -> bool:
    """Tell whether a fitted distribution function is further from the data's than it should be."""
    return bool(distance > max(_MOST_SCALED_DISTANCE / np.sqrt(rows), _HARMLESS_DISTANCE))


def margin_warnings(posterior: Posterior) -> list[str]:
    """Compare each margin, at its posterior median, with the column's empirical distribution."""
    observations, found = posterior.observations, []
    centre = {name: np.median(draws) for name, draws in posterior.variables.items()}
    for named in posterior.margins.named:
        ranks = observations.ranks[named.column]
        distance = ranks.distance_from(named.cdf(ranks.distinct, centre).value)
        if is_too_far(distance, ranks.count):
            found.append(
                f"The {named.margin.name} margin fits {observations.columns[named.column]!r} "
                f"badly: its distribution function is off by up to {distance:.2f}. That biases the "
                "copula, and can show dependence where there is none. Use another margin, or ranks."
            )
    return found
