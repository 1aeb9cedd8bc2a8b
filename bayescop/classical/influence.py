"""How much each row moves the copula's score by moving the estimated margins."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from bayescop.classical.free_margins import MarginLikelihood
from bayescop.classical.maximum import climb, curvature, scan
from bayescop.data.cells import Cells, cells_of_probabilities, rank_column, rank_scale
from bayescop.data.observations import Observations
from bayescop.families.independence import Independence
from bayescop.families.space import ParameterSpace
from bayescop.numerics import xp
from bayescop.numerics.logs import TINY
from bayescop.numerics.unit import Unit

_LOGIT_STEP = 1e-3
_STEP = 1e-4


class EstimatedMargins(ABC):
    """Margins that are estimated from the rows, and then taken as known."""

    @property
    @abstractmethod
    def cells(self) -> Cells:
        """Where the estimates put the rows."""

    @abstractmethod
    def _influence(self, column: int, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
        """Return each row's influence, from each row's slopes in the logits of its two ends."""

    @xp.quiet
    def influence(
        self, scores: Callable[[Cells], np.ndarray], columns: Sequence[int] | None = None
    ) -> np.ndarray:
        """Return the W terms of Genest, Ghoudi and Rivest (1995), of shape (unknowns, rows).

        ``scores`` gives each row's score at any cells of the ``columns``.
        """
        columns = list(range(self.cells.lower.value.shape[1]) if columns is None else columns)
        lower, upper = (end[columns].logit for end in (self.cells.lower, self.cells.upper))
        is_interval = self.cells.is_interval[:, columns]

        def slopes(lower_shift: xp.Array, upper_shift: xp.Array) -> np.ndarray:
            above, below = (
                scores(
                    Cells(*map(Unit.from_logit, (lower + s * lower_shift, upper + s * upper_shift)))
                )
                for s in (_LOGIT_STEP, -_LOGIT_STEP)
            )
            return (above - below) / (2 * _LOGIT_STEP)

        total: xp.Array = 0.0
        for k, (column, unit) in enumerate(zip(columns, np.eye(len(columns)), strict=True)):
            of_both = slopes(unit, unit)
            of_upper = np.where(np.isposinf(upper[:, k]), 0.0, of_both)
            is_closed = is_interval[:, k] & np.isfinite(upper[:, k] - lower[:, k])
            if is_closed.any():
                # One end alone must not step past the other.
                reach = np.where(is_closed, np.minimum(upper[:, k] - lower[:, k], 1), 0.0)
                of_upper = np.where(is_closed, slopes(0, np.outer(reach, unit)) / reach, of_upper)
            of_upper = np.where(is_interval[:, k], of_upper, of_both / 2)
            total = total + self._influence(column, of_both - of_upper, of_upper)
        return total


@dataclass(frozen=True, eq=False)
class RankedMargins(EstimatedMargins):
    """The empirical margins, or Kaplan and Meier's."""

    observations: Observations

    @property
    def cells(self) -> Cells:
        """The scaled ranks."""
        return self.observations.cells

    def _influence(self, column: int, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
        ranks, treatment = self.observations.ranks[column], self.observations.treatment
        ranked, (_, span) = (
            rank_column(ranks, treatment),
            rank_scale(ranks.count, treatment.positions),
        )
        by_level = np.zeros((len(lower), len(ranks.below)))
        for slopes, index, end in (
            (lower, ranked.lower_index, self.cells.lower[column]),
            (upper, ranked.upper_index, self.cells.upper[column]),
        ):
            spread = end.value * end.complement * span
            for total, row in zip(by_level, np.where(spread > 0, slopes / spread, 0), strict=True):
                total += np.bincount(index, row, len(total))
        return ranks.influence(by_level)


def margin_space(likelihood: MarginLikelihood) -> ParameterSpace:
    """Return the unknowns of one margin alone."""
    return ParameterSpace(Independence(), {}, likelihood.variables)


@dataclass(frozen=True, eq=False)
class FirstStage(EstimatedMargins):
    """Named margins, each fitted to its column alone and held at ``modes``, its coordinates."""

    likelihoods: tuple[MarginLikelihood, ...]
    modes: tuple[np.ndarray, ...]
    _cells: Cells

    @classmethod
    def of(cls, observations: Observations) -> "FirstStage":
        """Find the mode of each margin's posterior."""
        likelihoods = [MarginLikelihood.of(observations, one) for one in observations.named_margins]
        densities = [partial(_log_posterior, likelihood) for likelihood in likelihoods]
        sizes = [len(likelihood.variables) for likelihood in likelihoods]
        modes = [climb(f, scan(f, size)) for f, size in zip(densities, sizes, strict=True)]
        return cls.at(observations, modes)

    @classmethod
    @xp.quiet
    def at(cls, observations: Observations, modes: Sequence[np.ndarray]) -> "FirstStage":
        """Hold each margin at the given coordinates."""
        likelihoods = [MarginLikelihood.of(observations, one) for one in observations.named_margins]
        u = Unit.stack(list(map(_probabilities, likelihoods, modes)))
        known = {
            form: np.where(
                np.isnan(observations.values), np.nan, np.maximum(getattr(u, form), TINY)
            )
            for form in ("value", "complement")
        }
        cells = cells_of_probabilities(Unit(**known), observations.censored, observations.treatment)
        return cls(tuple(likelihoods), tuple(modes), cells)

    @property
    def cells(self) -> Cells:
        """The fitted margins' probabilities."""
        return self._cells

    @property
    def values(self) -> dict[str, np.ndarray]:
        """The variables of all margins."""
        parts = (
            margin_space(one).constrain(x)
            for one, x in zip(self.likelihoods, self.modes, strict=True)
        )
        return {name: value for part in parts for name, value in part.items()}

    def _influence(self, column: int, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
        likelihood, mode = self.likelihoods[column], self.modes[column]
        steps = _STEP * np.stack([np.eye(len(mode)), -np.eye(len(mode))], axis=1)
        near = mode[:, None, None] + steps
        logits = _probabilities(likelihood, near).logit
        terms = likelihood.pointwise(*margin_space(likelihood).at(near))
        moves, scores = ((x[0] - x[1]) / (2 * _STEP) for x in (logits, terms))
        precision = curvature(partial(_log_posterior, likelihood), mode)
        return (lower + upper) @ moves.T @ np.linalg.pinv(precision) @ scores


def _probabilities(likelihood: MarginLikelihood, free: np.ndarray) -> Unit:
    return likelihood.cdf(margin_space(likelihood).constrain(free))


def _log_posterior(likelihood: MarginLikelihood, free: np.ndarray) -> np.ndarray:
    space = margin_space(likelihood)
    return space.log_prior(free) + likelihood.total(*space.at(free))
