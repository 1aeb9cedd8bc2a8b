"""The size of a block, and how much less its rows say than independent ones would."""

from dataclasses import replace
from math import ceil, sqrt

import numpy as np
import pandas as pd
from scipy import special

from bayescop.data.checks import longest_block
from bayescop.data.observations import Observations
from bayescop.numerics.long_run import inflation, long_run_variance, politis_white_block

_MOST_PAIRS = 10
_FALSE_ALARMS = 0.05


def with_settled_block(observations: Observations) -> Observations:
    """Replace ``block="auto"`` by a number, and note what the block does."""
    treatment = observations.treatment
    block, origin = treatment.block, ""
    if treatment.chooses_block:
        block = automatic_block(dependence_scores(observations))
        origin = ", a number that was chosen from the data"
    if not block:
        return observations
    note = f"The intervals allow for dependence within {block} rows in a row{origin}."
    return replace(
        observations,
        treatment=replace(treatment, block=block, chooses_block=False),
        notes=(*observations.notes, note),
    )


def automatic_block(scores: np.ndarray) -> int:
    """Return a block for intervals that rest on the totals of these series.

    It is twice the longest of Politis and White's, since an interval suffers more from a variance
    that is too low than from one that is noisy (Sun, Phillips and Jin, 2008). Their rule stops at
    the first small autocorrelations, but in returns these go on for months and add up. So the block
    is 1.3 √n (Lazarus, Lewis, Stock and Watson, 2018) if that finds significantly more variance.
    """
    rows = scores.shape[1]
    short = min(max(ceil(2 * max(map(politis_white_block, scores))), 1), longest_block(rows))
    return _long_block(rows) if has_long_memory(scores, short, _FALSE_ALARMS) else short


def has_long_memory(scores: np.ndarray, short: int, false_alarms: float) -> bool:
    """Tell whether long blocks find significantly more variance in any series than short ones."""
    long = _long_block(scores.shape[1])
    if short >= long:
        return False
    freedom = 1.5 * scores.shape[1] / (long - short)
    by_chance = special.chdtri(freedom, false_alarms / len(scores)) / freedom
    return bool(
        np.any(long_run_variance(scores, long) > by_chance * long_run_variance(scores, short))
    )


def _long_block(rows: int) -> int:
    return min(ceil(1.3 * sqrt(rows)), longest_block(rows))


def score_inflation(observations: Observations) -> float:
    """Return how many rows say as much about the copula as one independent row would."""
    block = observations.treatment.block or 1
    return inflation(dependence_scores(observations), block) if block > 1 else 1.0


def ranks_in_time(observations: Observations) -> np.ndarray:
    """Return the scaled average ranks in the table's order, with a missing value at the median."""
    return scaled_ranks(observations.values[observations.input_order])


def scaled_ranks(values: np.ndarray) -> np.ndarray:
    """Return each column's average ranks over n + 1, with a missing value at the median."""
    ranks = pd.DataFrame(values).rank()
    return (ranks / (ranks.count() + 1)).fillna(0.5).to_numpy()


def count_influence(u: np.ndarray, levels: tuple[float, float]) -> np.ndarray:
    """Return how much each row of a pair's ranks moves the count of rows below both ``levels``.

    A row also moves each column's quantile, which takes back the copula's slope there.
    """
    is_below = u <= levels
    influence = is_below.all(axis=1).astype(float)
    for column, level in enumerate(levels):
        distance = np.abs(u[:, column] - level)
        is_near = distance <= max(min(level, 1 - level) / 2, distance.min())
        influence -= is_below[:, column] * is_below[is_near, 1 - column].mean()
    return influence


def dependence_scores(observations: Observations) -> np.ndarray:
    """Return each row's scores for the strength, the asymmetry and the tail weight of the pairs.

    They need no family: they are products of normal scores, the first of which is the Gaussian
    copula's own score. Each has its rows in the table's order, and a variance of 1 or 0.
    """
    z = special.ndtri(ranks_in_time(observations))
    return np.concatenate([_scores_of_pair(*z[:, pair].T) for pair in _strongest_pairs(z)])


def _strongest_pairs(z: np.ndarray) -> list[list[int]]:
    pairs = np.transpose(np.triu_indices(z.shape[1], 1))
    return pairs[np.argsort(-np.abs(z.T @ z)[*pairs.T], kind="stable")[:_MOST_PAIRS]].tolist()


def _scores_of_pair(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    y = y if x @ y >= 0 else -y
    scores = np.array([x * y, x * y * (x + y), (x * y) ** 2])
    for own, other in ((x, y), (y, x)):
        # A row raises the rank of every row above it (Genest, Ghoudi and Rivest, 1995).
        slopes = np.array([other, other * (2 * own + other), 2 * own * other**2])
        slopes *= sqrt(2 * np.pi) * np.exp(own**2 / 2) / len(own)
        level = np.unique(own, return_inverse=True)[1]
        at_level = np.array([np.bincount(level, slope) for slope in slopes])
        scores += (at_level / 2 - np.cumsum(at_level, axis=1))[:, level]
    orthogonal, sizes = np.linalg.qr((scores - scores.mean(axis=1, keepdims=True)).T)
    is_distinct = np.abs(np.diag(sizes)) > 1e-8 * sqrt(len(x))
    return (orthogonal * is_distinct).T * sqrt(len(x))
