"""What the rows themselves say about each tail of a pair, at shares that halve towards its end."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayescop.data.cells import cells_of_ranks
from bayescop.data.observations import Observations
from bayescop.numerics.long_run import long_run_scatter

_FEWEST_OCTAVES = 11
_ROUNDS_OF_EM = 25
_HALF_AN_OCTAVE = np.sqrt(2)
_SLACK = 1e-9


def shares_for(rows: int) -> np.ndarray:
    """Return 1/2, 1/4, ..., down to 1/2048 or to where a few rows are left."""
    return 0.5 ** np.arange(1, 1 + max(_FEWEST_OCTAVES, int(np.log2(rows)) - 2))


class Depths(NamedTuple):
    """Where each value of a column lies, as the shares of the column between it and a tail's end.

    Rank i of n spans (i - 1) / n to i / n. Ties, censoring and gaps make the span wider.
    """

    near: np.ndarray
    far: np.ndarray
    step: float

    def take(self, rows: np.ndarray) -> "Depths":
        """Return those of some rows."""
        return Depths(self.near[rows], self.far[rows], self.step)

    def is_narrow(self, share: float) -> np.ndarray:
        """Tell which spans are short beside a share."""
        return self.far - self.near <= max(share / 2, self.step) + _SLACK

    def is_within(self, share: float) -> np.ndarray:
        """Tell which values are known to lie in the outer share."""
        is_mostly_in = self.is_narrow(share) & (self.near + self.far < 2 * share)
        return is_mostly_in | (self.far <= share + _SLACK)

    def shows(self, share: float) -> bool:
        """Tell whether the order of the values is known round the edge of the outer share."""
        is_narrow = self.is_narrow(share)
        near, far = self.near[is_narrow], self.far[is_narrow]
        is_known_inside = np.any((near < share) & (far >= 0.75 * share))
        return bool(is_known_inside and np.any((near <= 1.25 * share) & (far >= share - _SLACK)))


def depths_of(
    observations: Observations, ends: tuple[int, int], are_upper: tuple[bool, bool]
) -> list[Depths]:
    """Return the depths of a pair's two columns, each in one of its tails."""
    plain = replace(
        observations.treatment, positions="rank", ties="interval", tail=None, threshold=None
    )
    columns, found = [observations.ranks[k] for k in ends], []
    cells = cells_of_ranks(columns, plain)
    for k, (ranks, is_upper) in enumerate(zip(columns, are_upper, strict=True)):
        lower, upper, count = cells.lower[k], cells.upper[k], ranks.count
        first, last = (
            (upper.complement, lower.complement) if is_upper else (lower.value, upper.value)
        )
        near, far = np.clip([first * (count + 1) - 1, last * (count + 1)], 0, count) / count
        found.append(Depths(near, far, 1 / count))
    return found


class TailCounts(NamedTuple):
    """The data's R(1 - s) or L(s), at the shares s that they show.

    Attributes
    ----------
    octaves
        The positions of those shares among all.
    estimates
        The chance that one variable is in its outer share, given that the other is.
    trials
        How many independent rows each estimate is worth.
    """

    octaves: np.ndarray
    estimates: np.ndarray
    trials: np.ndarray


NO_COUNTS = TailCounts(np.zeros(0, dtype=int), np.zeros(0), np.zeros(0))


def tail_counts(
    observations: Observations, ends: tuple[int, int], is_upper: bool, is_mixed: bool = False
) -> TailCounts:
    """Count the joint extremes in one corner, leaving out shares that the fit was told to ignore.

    ``is_upper`` is the first column's side. In a mixed corner, the second has the other.
    """
    treatment, rows = observations.treatment, observations.rows
    if treatment.tail and (is_mixed or treatment.tail != ("upper" if is_upper else "lower")):
        return NO_COUNTS
    widest = 1.0
    if treatment.threshold is not None:
        widest = 1 - treatment.threshold if is_upper else treatment.threshold
    first, second = depths_of(observations, ends, (is_upper, is_upper != is_mixed))
    shares, found = shares_for(rows), []
    edges = np.round(shares * rows) / rows
    kept, times, clustering = (first, second), observations.input_order, 1.0
    are_exact = not np.any(observations.censored[:, ends] | np.isnan(observations.values[:, ends]))
    for octave, (share, edge) in enumerate(zip(shares, edges, strict=True)):
        if not edge or (octave and edge == edges[octave - 1]) or share > widest + _SLACK:
            continue
        # A row that is far from both tails' ends has no part in this share or in any later one.
        is_near = np.minimum(kept[0].near, kept[1].near) <= _HALF_AN_OCTAVE * edge
        a, b = kept = kept[0].take(is_near), kept[1].take(is_near)
        if a.shows(edge) and b.shows(edge):
            hits, size, trials = np.add(_given(a, b, edge, edges), _given(b, a, edge, edges)) / 2
            # A whole number of rows is not quite the share, and chance alone makes up the gap.
            estimate = hits / max(size, _SLACK) - (edge - share)
        else:
            estimate, trials = _between_ties(a, b, share) if are_exact else (0.0, 0.0)
        if trials > 0 and treatment.block:
            # A few extremes cannot show that they come in runs, so wider shares set a floor.
            own = _clustering(first.take(times), second.take(times), edge, treatment.block)
            clustering = max(clustering, own)
            trials /= clustering
        if trials > 0:
            found.append((octave, estimate, trials))
    return TailCounts(*map(np.array, zip(*found, strict=True))) if found else NO_COUNTS


def _between_ties(first: Depths, second: Depths, share: float) -> tuple[float, float]:
    """Count where runs of ties end, if that is near a share; give R and the rows behind it.

    The count is carried over to the share itself as if χ were the same there.
    """
    cuts = [x.far[np.abs(np.log(x.far / share)).argmin()] for x in (first, second)]
    middle = np.sqrt(cuts[0] * cuts[1])
    if max(middle / share, share / middle, max(cuts) / min(cuts)) > _HALF_AN_OCTAVE:
        return 0.0, 0.0
    both = np.sum((first.far <= cuts[0]) & (second.far <= cuts[1])) * first.step
    neither = max(1 - 2 * middle + both, _SLACK) ** (np.log1p(-share) / np.log1p(-middle))
    return (neither - 1 + 2 * share) / share, middle / first.step


def _given(known: Depths, other: Depths, share: float, edges: np.ndarray) -> tuple[float, ...]:
    """Of the rows with one variable in the tail: how many have both, their number, their worth.

    Where the other is only known to lie in an interval, Turnbull's (1976) estimate shares the row
    out. It uses no family, and holds whether or not the two columns share their limits.
    """
    other = other.take(known.is_within(share))
    size, is_point = len(other.near), other.far - other.near <= other.step + _SLACK
    middles = (other.near + other.far)[is_point] / 2
    if is_point.all():
        return float(np.sum(middles < share)), size, size
    bins = np.unique([0, *edges, 0.75, 1])
    counts, widths = np.histogram(middles, bins)[0], np.diff(bins)
    spans, repeats = np.unique(
        other.near[~is_point] + 1j * other.far[~is_point], return_counts=True
    )
    overlaps = np.minimum(spans.imag[:, None], bins[1:]) - np.maximum(
        spans.real[:, None], bins[:-1]
    )
    overlaps, chances = np.maximum(overlaps, 0) / widths, (counts + widths) / (counts.sum() + 1)
    for _ in range(_ROUNDS_OF_EM):
        placed = overlaps * chances / np.maximum(overlaps @ chances, 1e-300)[:, None]
        chances = (counts + repeats @ placed) / size
    is_inner = bins[1:] <= share + _SLACK
    estimate, by_span = chances @ is_inner, placed @ is_inner
    # A row of which nothing is known keeps all the variance that the estimate would give it.
    lost = repeats @ (by_span * (1 - by_span)) / max(estimate * (1 - estimate), 1e-3)
    return estimate * size, size, max(size - lost, 0.0)


def _clustering(first: Depths, second: Depths, share: float, block: int) -> float:
    """Return the factor by which extremes that come in runs raise the variance of a count."""
    a, b = first.is_within(share), second.is_within(share)
    both, either = a & b, a.astype(float) + b
    influence = both - (both.sum() + 0.5) / (either.sum() + 2) * either
    plain = len(influence) * influence.var()
    return long_run_scatter(influence[None], block).item() / plain if plain else 1.0
