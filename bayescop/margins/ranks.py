"""Margins of which only the order of the values is used."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from bayescop.combinations import Feature
from bayescop.data.cells import Cells, rank_column, rank_scale
from bayescop.data.checks import has_heavy_ties
from bayescop.data.observations import Observations
from bayescop.data.ranks import Ranks
from bayescop.data.resolution import resolved
from bayescop.errors import InputError
from bayescop.likelihoods.base import RANK, Kind, Likelihood
from bayescop.likelihoods.fixed import fixed_likelihood
from bayescop.likelihoods.influence import EstimatedMargins
from bayescop.likelihoods.ranks import RankLikelihood
from bayescop.margins.base import Margins, Place, Values

MOST_RANKED_VALUES = 5000
_JEFFREYS = 0.5


class EmpiricalMargins(Margins):
    """Margins whose way back is each column's empirical distribution, or Kaplan and Meier's."""

    def to_data(self, u: np.ndarray, values: Values) -> np.ndarray:
        """Return the quantiles of the sample."""
        return self._all_quantiles(self.observations.ranks, u, values)

    def drawn_quantiles(
        self, u: np.ndarray, values: Values, rng: np.random.Generator
    ) -> np.ndarray:
        """Return the quantiles of one draw of Rubin's Bayesian bootstrap."""
        weights = rng.standard_exponential(self.observations.rows)
        reweighted = [ranks.reweighted(weights) for ranks in self.observations.ranks]
        return self._all_quantiles(reweighted, u, values)

    def _all_quantiles(self, columns: list[Ranks], u: np.ndarray, values: Values) -> np.ndarray:
        quantiles = [
            self._quantiles(k, ranks, u[..., k], values) for k, ranks in enumerate(columns)
        ]
        return np.stack(quantiles, -1)

    def _quantiles(self, column: int, ranks: Ranks, u: np.ndarray, values: Values) -> np.ndarray:
        return ranks.quantile(u)

    def to_unit(self, column: int, x: float, values: Values) -> Place:
        """Return the shares of the sample below the value, and up to it."""
        ranks = self.observations.ranks[column]
        # What censoring leaves beyond the data stands at their ends, as it does in scenarios.
        shares = np.concatenate([[0.0], ranks.below[1:-1] / ranks.count, [1.0]])
        first, last = (np.searchsorted(ranks.distinct, x, side) for side in ("left", "right"))
        return Place(shares[first], shares[last], 0.0)

    def cdf_draws(
        self, thresholds: Mapping[int, float], values: Values, count: int, rng: np.random.Generator
    ) -> dict[int, np.ndarray]:
        """Return each share's beta posterior, correlated as the rows' passing the thresholds is."""
        if not thresholds:
            return {}
        rows = self.observations
        passes = rows.values[:, list(thresholds)] > list(thresholds.values())
        corr = np.nan_to_num(pd.DataFrame(passes).corr().to_numpy())
        np.fill_diagonal(corr, 1)
        levels = special.ndtr(rng.multivariate_normal(np.zeros(len(corr)), corr, count))
        found = {}
        for k, (column, x) in enumerate(thresholds.items()):
            share = EmpiricalMargins.to_unit(self, column, x, values).through
            # Rows that are censored across the threshold do not count.
            lower, upper = rows.bounds.at((..., column))
            told = np.sum((lower > x) | (upper <= x))
            found[column] = special.betaincinv(
                told * share + _JEFFREYS, told * (1 - share) + _JEFFREYS, levels[:, k]
            )
        return found

    def ends_at_the_data(self, column: int, side: str) -> bool:
        """Return True: the sample's quantiles cannot pass it."""
        return True


class RankMargins(EmpiricalMargins, EstimatedMargins):
    """Each value stands at its scaled rank. The correction allows for that being an estimate."""

    name = "ranks"
    can_be_spliced = True
    description = "Only their ranks were used."

    @classmethod
    def _automatic_ties(cls, observations: Observations) -> str:
        return "interval" if any(map(has_heavy_ties, observations.ranks)) else "average"

    @property
    def estimated(self) -> EstimatedMargins | None:
        """The ranks."""
        return self

    @cached_property
    def fitted_cells(self) -> Cells:
        """The scaled ranks."""
        return resolved(self.cells, True)

    @property
    def most_excess(self) -> float:
        """A limit where the ridge is narrower than a rank, as one row is then no small change.

        It is that of the Gaussian copula, whose variance on ranks is at most doubled, and as much
        again for the other families.
        """
        return np.inf if self.fitted_cells is self.cells else 2.0

    def _influence(self, column: int, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
        ranks, treatment = self.observations.ranks[column], self.observations.treatment
        ranked = rank_column(ranks, treatment)
        _, span = rank_scale(ranks.count, treatment.positions)
        by_level = np.zeros((len(lower), len(ranks.below)))
        for slopes, index, end in (
            (lower, ranked.lower_index, self.cells.lower[column]),
            (upper, ranked.upper_index, self.cells.upper[column]),
        ):
            spread = end.value * end.complement * span
            for total, row in zip(by_level, np.where(spread > 0, slopes / spread, 0), strict=True):
                total += np.bincount(index, row, len(total))
        return ranks.influence(by_level)

    @property
    def _about_heavy_ties(self) -> str:
        if self.observations.treatment.ties == "interval":
            return "Tied values count as intervals, which avoids a bias but says less about them."
        return "Tied values share one position, which can bias the dependence and the weights."


class LatentRankMargins(EmpiricalMargins):
    """Each value stands at an unknown order statistic, which gives the ranks' exact likelihood."""

    name = "rank-likelihood"
    feature = Feature.RANK_LIKELIHOOD
    likelihood_kind = RANK
    description = "Only their ranks were used, through the exact likelihood of the ranks."
    _about_heavy_ties = "Tied values may be in any order, so they say less."

    def likelihood(self, kind: Kind, use_conditional: bool, has_parameters: bool) -> Likelihood:
        """Return the rank likelihood. Under independence the order statistics drop out of it."""
        return (
            RankLikelihood.of(self.observations) if has_parameters else fixed_likelihood(self.cells)
        )

    def _twin_warning(self, found: str) -> str:
        return f"{found} Only the prior keeps their dependence from being perfect."

    def _weaknesses(self) -> list[str]:
        if (size := self.observations.values.size) > MOST_RANKED_VALUES:
            raise InputError(
                f"The rank likelihood takes at most {MOST_RANKED_VALUES:,} values, but the table "
                f"has {size:,}. Use margins='ranks', which is as good with so many rows."
            )
        return super()._weaknesses()
