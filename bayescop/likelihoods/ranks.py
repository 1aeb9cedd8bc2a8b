"""The exact likelihood of the ranks, with the order statistics as unknowns.

The ranks have a probability proportional to E Π c(U_i), over independent uniform order statistics
in each column. These are the running shares of n + 1 unit exponentials, the ``spacings``.
"""

from dataclasses import dataclass

import numpy as np

from bayescop.data.observations import Observations
from bayescop.families.base import BaseCopula
from bayescop.likelihoods.base import RANK, Likelihood, Nuisance
from bayescop.numerics import xp
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array
from bayescop.univariate.distributions import Exponential, Uniform
from bayescop.univariate.priors import Variable


@dataclass(frozen=True, eq=False)
class _Ties:
    """Tied values take their order statistics in any order.

    So one of them is the largest, and the others are uniform between it and the value below. That
    is the law of independent uniform ``places`` over their maximum.

    Attributes
    ----------
    count
        The number of tied cells, each of which has a place.
    members
        The places of each group of ties, padded with repeats.
    place, group
        Those of each cell, or -1 where it is not tied.
    below
        The order statistic below each cell's group, or -1 where there is none.
    """

    count: int
    members: np.ndarray
    place: np.ndarray
    group: np.ndarray
    below: np.ndarray


@dataclass(frozen=True, eq=False)
class RankLikelihood(Likelihood):
    """The copula's density at order statistics that are unknowns of the fit.

    Attributes
    ----------
    shape
        The numbers of rows and columns.
    last
        For each value, the position of its order statistic, or of the highest among its ties.
        Positions run on from each column to the next.
    ties
        Which values are tied, if any are.
    """

    kind = RANK

    shape: tuple[int, int]
    last: np.ndarray
    ties: _Ties | None

    @classmethod
    def of(cls, observations: Observations) -> "RankLikelihood":
        """Read the ranks and the ties."""
        rows, dim = observations.rows, observations.dim
        columns = [(r.below[r.level], r.below[r.level + 1]) for r in observations.ranks]
        below, through = np.array(columns, dtype=int).transpose(1, 2, 0)
        offsets = (rows + 1) * np.arange(dim) - 1
        last, is_tied = through + offsets, through - below > 1
        if not is_tied.any():
            return cls((rows, dim), last, None)
        place, group = np.full((2, rows, dim), -1)
        place[is_tied] = np.arange(is_tied.sum())
        _, group[is_tied], sizes = np.unique(last[is_tied], return_inverse=True, return_counts=True)
        members = [np.resize(place[group == number], sizes.max()) for number in range(len(sizes))]
        below = np.where(below > 0, below + offsets, -1)
        return cls(
            (rows, dim), last, _Ties(int(sizes.sum()), np.array(members), place, group, below)
        )

    @property
    def rows(self) -> int:
        """The number of rows."""
        return self.shape[0]

    @property
    def size(self) -> int:
        """The number of values."""
        return self.shape[0] * self.shape[1]

    @property
    def variables(self) -> tuple[Variable, ...]:
        """The places of any ties, and last the spacings."""
        spacings = Variable("spacings", Exponential(1), shape=(self.size + self.shape[1],))
        if self.ties is None:
            return (spacings,)
        return Variable("places", Uniform(0, 1), shape=(self.ties.count,)), spacings

    def terms(self, copula: BaseCopula, nuisance: Nuisance) -> Array:
        """Return the log density of each row at its latent point."""
        (rows, dim), flat = self.shape, nuisance["spacings"]
        batch = xp.static_shape(flat)[:-1]
        sums = xp.cumsum(flat.reshape((*batch, dim, rows + 1)), axis=-1)
        statistics = (sums / sums[..., -1:]).reshape((*batch, dim * (rows + 1)))
        u = xp.take(statistics, self.last)
        if ties := self.ties:
            places = nuisance["places"]
            largest = xp.take(xp.max(xp.take(places, ties.members), axis=-1), ties.group)
            floor = xp.where(ties.below < 0, 0.0, xp.take(statistics, ties.below))
            u = xp.where(
                ties.group < 0, u, floor + (u - floor) * xp.take(places, ties.place) / largest
            )
        return copula.logpdf(Unit(value=u))
