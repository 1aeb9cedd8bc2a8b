"""A million densities and draws, against pyvinecopulib."""

from functools import partial

import numpy as np

from bayescop.families.registry import FAMILIES
from tests.benchmarks.timing import best_times, show
from tests.families.test_peer import peer_of

ROWS = 1_000_000
MEMBERS = {"gaussian": [0.6], "t": [0.6, 4.5], "clayton": [2.0], "gumbel": [2.0], "frank": [5.0]}

if __name__ == "__main__":
    for name, values in MEMBERS.items():
        ours, peer = FAMILIES[name](*values), peer_of(name, values)
        # Each side gets the layout in memory that it prefers.
        u = np.asfortranarray(ours.rvs(ROWS, seed=1))
        times = best_times(partial(ours.logpdf, u), lambda peer=peer, u=u: np.log(peer.pdf(u)))
        show(f"{name}: log density", *times)
        draw = getattr(peer, "sample", None) or peer.simulate
        show(
            f"{name}: draws",
            *best_times(partial(ours.rvs, ROWS, 1), partial(draw, ROWS), repeats=3),
        )
