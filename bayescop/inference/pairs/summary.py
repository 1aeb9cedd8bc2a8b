"""From a pair's record to what is kept of it."""

import zlib

import numpy as np

from bayescop.families.quantities import QUANTITIES
from bayescop.families.tails import MARKED_SHARE
from bayescop.inference.pairs_alone import PROBABILITIES, PairSummaries
from bayescop.inference.records import Record
from bayescop.inference.sensitivity import sensitivity
from bayescop.inference.summaries import mix, summarise_at

_DRAWS_OF_ALL_PAIRS = 500_000
_LEVELS = {"upper_tail": 1 - MARKED_SHARE, "lower_tail": MARKED_SHARE}


def summary_of(record: Record, pair_count: int) -> PairSummaries:
    """Summarise one of so many pairs."""
    (pair,) = record.pairs
    mixtures = [record.parts(name, pair) for name in QUANTITIES]
    for name, level in _LEVELS.items():
        mixtures.append([(1.0, record.allowance(pair).function(name, np.array([level])))])
    fits = [(weight, fit) for weight, fit in record.components if weight > 0]
    mixtures += [[(w, fit.quantities[x]) for w, fit in fits] for x in QUANTITIES]
    mixtures += [[(w, fit.uncorrected_quantities[x]) for w, fit in fits] for x in QUANTITIES]
    found = [summarise_at(parts, PROBABILITIES) for parts in mixtures]
    plain = mix([fit.uncorrected_quantities for fit in record.posteriors.values()], record.origins)
    draws = np.array([[x[name].ravel() for name in QUANTITIES] for x in (record.quantities, plain)])
    # All pairs have one seed, which would make their draws rise and fall together.
    rng = np.random.default_rng([record.seed, zlib.crc32(pair.encode())])
    kept = rng.permutation(draws.shape[-1])[: _DRAWS_OF_ALL_PAIRS // pair_count]
    return PairSummaries(
        np.array([[[x["mean"], x["sd"], x["p_zero"]] for x in found]]),
        np.array([[[x["lower"], x["upper"]] for x in found]]),
        sensitivity(record).to_numpy()[None],
        draws[None, ..., kept],
    )
