"""Vines for tests and studies, and the same vines in pyvinecopulib."""

import numpy as np
import pyvinecopulib as pv

from bayescop.families.registry import FAMILIES
from bayescop.families.vine.copula import Vine
from tests.families.test_peer import peer_of

_RANGES = {
    "gaussian": [(-0.7, 0.7)],
    "t": [(-0.7, 0.7), (3, 12)],
    "frank": [(-5, 5)],
    "clayton": [(0.2, 1.5)],
    "gumbel": [(1.1, 2)],
    "joe": [(1.1, 2)],
    "bb1": [(0.2, 0.8), (1.1, 1.6)],
    "bb7": [(1.1, 1.8), (0.2, 1)],
    "tawn": [(1.2, 2.5), (0.3, 0.9), (0.3, 0.9)],
}


def random_vines(dim, seed, depth=None):
    """Return a vine on random trees with random families and rotations: ours, and the peer's."""
    rng, depth = np.random.default_rng(seed), depth or dim - 1
    structure = pv.RVineStructure.sample(dim, seeds=[seed])
    matrix, edges, theirs = np.asarray(structure.matrix, dtype=int) - 1, {}, []
    for tree in range(depth):
        theirs.append([])
        for column in range(dim - 1 - tree):
            name = str(rng.choice(list(_RANGES)))
            values = [rng.uniform(*ends) for ends in _RANGES[name]]
            degrees = 0 if name in ("gaussian", "t", "frank") else 90 * int(rng.integers(4))
            key = (
                matrix[dim - 1 - column, column],
                matrix[tree, column],
                tuple(matrix[:tree, column]),
            )
            edges[key] = FAMILIES[name](*values).rotate(degrees)
            theirs[-1].append(peer_of(name, values, degrees))
    return Vine(edges), pv.Vinecop.from_structure(structure=structure, pair_copulas=theirs)


def peer_selection(values):
    """Return the vine that the peer chooses by BIC among our default families of pairs."""
    names = ("indep", "gaussian", "student", "clayton", "gumbel", "frank", "joe", "bb1", "bb7")
    controls = pv.FitControlsVinecop(
        family_set=[getattr(pv.BicopFamily, name) for name in names], selection_criterion="bic"
    )
    return pv.Vinecop.from_data(pv.to_pseudo_obs(np.asarray(values)), controls=controls)
