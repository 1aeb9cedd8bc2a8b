"""How often the default average's 90% interval holds τ at ten rows."""

from itertools import cycle, islice

import numpy as np
import pytest

import bayescop as bc

REPLICATES = 120
# The allowance for model error leaves τ as it is.
OPTIONS = {"model_error": False, "draws": 250, "chains": 1, "progressbar": False}


@pytest.mark.parametrize("tau", [0.2, 0.5, 0.7, 0.85])
def test_tau_is_covered(tau):
    rng, covered = np.random.default_rng([10, round(100 * tau)]), []
    for family in islice(cycle([bc.Gaussian, bc.Gumbel, bc.Clayton, bc.Frank]), REPLICATES):
        u = family.from_tau(tau).rvs(10, rng)
        # A table in perfect step is refused, so it has no interval.
        if not np.array_equal(*u.argsort(axis=0).T):
            found = bc.average(u, seed=rng, **OPTIONS).summary().loc["tau"].iloc[0]
            covered.append(found.lower <= tau <= found.upper)
    print(f"\nτ = {tau}: {sum(covered)} of {len(covered)} covered", flush=True)
    assert np.mean(covered) >= 0.85
