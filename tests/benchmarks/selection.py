"""The default average of a pair, against pyvinecopulib's choice among the same families."""

from functools import partial

import numpy as np
import pyvinecopulib as pv

import bayescop as bc
from tests.benchmarks.claims import CLAIMS
from tests.benchmarks.timing import best_times, show

PEER_NAMES = {"t": "student", "independence": "indep"}


def shared_loss(rows):
    """Two lines, each its own Lomax loss plus a common one. No candidate is their copula."""
    rng = np.random.default_rng(1)
    return rng.pareto(2, (rows, 1)) + rng.pareto(2, (rows, 2))


def ours(data, **options):
    result = bc.average(data, seed=1, progressbar=False, **options)
    result.summary()
    return result


def theirs(data, family_set):
    # Without preselection it too fits both rotations that suit the sign of τ.
    controls = pv.FitControlsBicop(
        family_set=family_set, selection_criterion="bic", preselect_families=False, num_threads=1
    )
    return pv.Bicop.from_data(pv.to_pseudo_obs(np.asarray(data, float)), controls=controls)


if __name__ == "__main__":
    stems = {name.removesuffix("180") for name in ours(CLAIMS).fits}
    family_set = [getattr(pv.BicopFamily, PEER_NAMES.get(stem, stem)) for stem in stems]
    for name, data, repeats in [
        ("the 1,500 claims", CLAIMS, 9),
        ("a shared loss, 1,500 rows", shared_loss(1500), 9),
        ("a shared loss, 100,000 rows", shared_loss(100_000), 1),
    ]:
        both = partial(ours, data), partial(theirs, data, family_set)
        show(f"average on {name}", *best_times(*both, repeats=repeats))
    for name, data in {"the claims": CLAIMS, "a shared loss": shared_loss(1500)}.items():
        both = partial(ours, data), partial(ours, data, model_error=False)
        show(f"with the allowance to without, on {name}", *best_times(*both, repeats=15))
