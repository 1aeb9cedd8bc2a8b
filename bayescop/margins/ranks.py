"""Margins of which only the order of the values is used."""

import numpy as np

from bayescop.combinations import Feature
from bayescop.data.cells import Cells, rank_column, rank_scale
from bayescop.data.checks import has_heavy_ties
from bayescop.data.observations import Observations
from bayescop.errors import InputError
from bayescop.likelihoods.base import RANK, Kind, Likelihood
from bayescop.likelihoods.fixed import fixed_likelihood
from bayescop.likelihoods.influence import EstimatedMargins
from bayescop.likelihoods.ranks import RankLikelihood
from bayescop.margins.base import Margins, Values

MOST_RANKED_VALUES = 5000


class EmpiricalMargins(Margins):
    """Margins whose way back is each column's empirical distribution, or Kaplan and Meier's."""

    ends_at_the_data = True

    def to_data(self, u: np.ndarray, values: Values) -> np.ndarray:
        """Return the quantiles of the sample."""
        return np.stack([r.quantile(u[..., j]) for j, r in enumerate(self.observations.ranks)], -1)

    def strata(self, count: int, values: Values, rng: np.random.Generator) -> np.ndarray:
        """Return the quantiles of one draw of Rubin's Bayesian bootstrap."""
        levels, rows = (np.arange(count) + 0.5) / count, self.observations
        weights = rng.standard_exponential(rows.rows)
        return np.column_stack([ranks.reweighted(weights).quantile(levels) for ranks in rows.ranks])


class RankMargins(EmpiricalMargins, EstimatedMargins):
    """Each value stands at its scaled rank. The correction allows for that being an estimate."""

    name = "ranks"
    description = "Only their ranks were used."

    @classmethod
    def _automatic_ties(cls, observations: Observations) -> str:
        return "interval" if any(map(has_heavy_ties, observations.ranks)) else "average"

    @property
    def estimated(self) -> EstimatedMargins:
        """The ranks."""
        return self

    @property
    def fitted_cells(self) -> Cells:
        """The scaled ranks."""
        return self.cells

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
