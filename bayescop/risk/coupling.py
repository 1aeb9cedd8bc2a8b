"""How the errors of a pair's margins and of its dependence go together.

A sample that happens to hold more joint extremes also shows heavier tails in each column. Draws
that were independent would hide that from the chance of passing two amounts.
"""

import numpy as np
from scipy import special

from bayescop.data.blocks import count_influence

_TAIL_SHARE = 0.12
_COUNTED_SHARES = (0.2, 0.1, 0.05)


def error_correlation(depths: np.ndarray) -> float:
    """Return the correlation of the rows' influences on the two tails and on their joint counts.

    ``depths`` are the rows' places in the unit square, measured from the corner in question.
    """
    beyond = np.maximum(np.log(_TAIL_SHARE / depths), 0)
    on_tails = (beyond + (beyond > 0) / 2).sum(axis=1)
    on_counts = sum(count_influence(depths, (s, s)) / np.sqrt(s) for s in _COUNTED_SHARES)
    if not np.std(on_tails) * np.std(on_counts) > 0:
        return 0.0
    return float(np.corrcoef(on_tails, on_counts)[0, 1])


def coupled_order(
    values: np.ndarray, like: np.ndarray, corr: float, rng: np.random.Generator
) -> np.ndarray:
    """Return an order of ``values`` whose normal scores have this correlation with ``like``'s."""
    scores = special.ndtri((like.argsort().argsort() + 0.5) / len(like))
    target = corr * scores + np.sqrt(1 - corr**2) * rng.standard_normal(len(like))
    return values.argsort()[target.argsort().argsort()]
