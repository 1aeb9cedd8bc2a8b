"""Whether a family can have the τ that the data show."""

import numpy as np
from scipy import special

from bayescop.families.base import BaseCopula
from bayescop.inference.posterior import Posterior

_FALSE_ALARMS = 0.05


def reach_warnings(posterior: Posterior) -> list[str]:
    """Say so if the sample's τ lie beyond the family's reach by more than their noise."""
    observations, copula = posterior.observations, posterior.template
    family, dim = type(copula.unrotated), observations.dim
    reach = copula.reachable_taus
    if reach == BaseCopula.tau_range(dim) and (dim == 2 or family.strongest_tau(dim, 0) == 1):
        return []

    taus = observations.taus
    weakest, strongest = min(taus, key=taus.__getitem__), max(taus, key=taus.__getitem__)
    standard_errors = -special.ndtri(_FALSE_ALARMS / 2 / len(taus))
    noise = standard_errors * np.sqrt(4 / (9 * observations.rows))
    for pair in (weakest, strongest):
        if not reach.lower - noise <= taus[pair] <= reach.upper + noise:
            return [f"The τ of {pair} is {taus[pair]:.2f}, but this family's lies in {reach}."]
    if taus[strongest] - noise > family.strongest_tau(dim, taus[weakest] + noise):
        limit = family.strongest_tau(dim, max(taus[weakest], 0))
        return [
            f"The pairs differ more than this family allows: beside {weakest}, with τ "
            f"{taus[weakest]:.2f}, it reaches {limit:.2f}, but {strongest} has "
            f"{taus[strongest]:.2f}."
        ]
    return []
