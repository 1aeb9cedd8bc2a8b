"""A corrected, averaged posterior against pyvinecopulib's choice among the same families."""

import pyvinecopulib as pv

import bayescop as bc
from tests.benchmarks.claims import CLAIMS
from tests.benchmarks.timing import best_times, show

PEER_NAMES = {"t": "student", "independence": "indep"}


def ours():
    result = bc.average(CLAIMS, seed=1, progressbar=False)
    result.summary()
    return result


def theirs():
    # Without preselection it too fits both rotations that suit the sign of τ.
    controls = pv.FitControlsBicop(
        family_set=FAMILY_SET, selection_criterion="bic", preselect_families=False, num_threads=1
    )
    return pv.Bicop.from_data(pv.to_pseudo_obs(CLAIMS.to_numpy(float)), controls=controls)


if __name__ == "__main__":
    stems = {name.removesuffix("180") for name in ours().fits}
    FAMILY_SET = [getattr(pv.BicopFamily, PEER_NAMES.get(stem, stem)) for stem in stems]
    show(
        f"average of {len(ours().fits)} families on the claims",
        *best_times(ours, theirs, repeats=9),
    )
