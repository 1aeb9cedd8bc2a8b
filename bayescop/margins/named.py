"""Margins that follow named distributions: fitted with the copula, or each alone before it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np
from scipy import special
from scipy.interpolate import PchipInterpolator

from bayescop.combinations import Feature
from bayescop.data.cells import Cells, cells_of_probabilities
from bayescop.data.observations import Observations
from bayescop.data.resolution import resolved
from bayescop.engines.maximum import climb, curvature, maximise, scan
from bayescop.errors import InputError
from bayescop.likelihoods.base import Kind, Likelihood
from bayescop.likelihoods.influence import EstimatedMargins
from bayescop.likelihoods.joint import JointLikelihood, MarginLikelihood
from bayescop.margins.base import Margins, Place, Values
from bayescop.numerics import xp
from bayescop.numerics.domains import Interval
from bayescop.numerics.quadrature import gauss_legendre
from bayescop.numerics.unit import Unit
from bayescop.numerics.xp import Array
from bayescop.tables.spelling import quoted
from bayescop.univariate.named_margin import NamedMargin

_STEP = 1e-4
_KNOTS = 97
_DEPTH = 25.0


class NamedMargins(Margins):
    """A distribution for each column, whose parameters have a posterior."""

    @classmethod
    def _holding(cls, observations: Observations, distributions: Sequence[str]) -> Self:
        columns, values = observations.columns, observations.values
        if len(distributions) not in (1, len(columns)):
            raise InputError(
                f"margins names {len(distributions)} distributions, but there are {len(columns)} "
                f"columns: {quoted(columns)}. Name one for each, or one for all."
            )
        names = list(distributions) * (len(columns) // len(distributions))
        named = tuple(NamedMargin.of(name, k, values[:, k]) for k, name in enumerate(names))
        return replace(super()._holding(observations, distributions), named=named)

    @property
    def argument(self) -> tuple[str, ...]:
        """Each column's distribution."""
        return tuple(one.margin.name for one in self.named)

    def to_data(self, u: np.ndarray, values: Values) -> np.ndarray:
        """Return the distributions' quantiles."""
        return np.stack([one.ppf(u[..., one.column], values) for one in self.named], -1)

    @xp.quiet
    def to_unit(self, column: int, x: float, values: Values) -> Place:
        """Return the distribution function and the density."""
        named = self.named[column]
        support = named.margin.support
        if not support.lower < x < support.upper:
            return Place(float(x >= support.upper), float(x >= support.upper), -np.inf)
        level = np.minimum(named.cdf(np.array(x), values).value, 1.0)
        z = named.standardised(np.array(x))
        return Place(level, level, named.margin.logpdf(z, **named.parameters(values)))

    def tail_index(self, column: int, side: str, values: Values) -> Array:
        """Return the distribution's own, on a side where it is unbounded."""
        named = self.named[column]
        if side == "lower" and named.margin.support.lower > -np.inf:
            return np.inf
        return named.margin.tail_index(**named.parameters(values))

    def strata(self, count: int, values: Values, rng: np.random.Generator) -> np.ndarray:
        """Return the quantiles, but the mean of each end stratum, which can rule a heavy tail."""
        levels = (np.arange(count) + 0.5) / count
        return np.column_stack([_named_strata(one, values, levels) for one in self.named])

    @cached_property
    def _likelihoods(self) -> tuple[MarginLikelihood, ...]:
        return tuple(MarginLikelihood.of(self.observations, one) for one in self.named)

    @cached_property
    def _modes(self) -> list[np.ndarray]:
        """The coordinates at which each column's own posterior is highest."""
        densities = [partial(_log_posterior, likelihood) for likelihood in self._likelihoods]
        sizes = [len(likelihood.variables) for likelihood in self._likelihoods]
        return [climb(f, scan(f, size)) for f, size in zip(densities, sizes, strict=True)]

    @property
    def _supports(self) -> list[tuple[Interval, str]]:
        return [(one.margin.support, f"a {one.margin.name} margin") for one in self.named]


class JointMargins(NamedMargins):
    """The distributions' parameters are unknowns of each copula's fit."""

    feature = Feature.JOINT_MARGINS

    @property
    def description(self) -> str:
        """A sentence for the report."""
        return f"Their margins ({', '.join(self.argument)}) were fitted together with the copula."

    def likelihood(self, kind: Kind, use_conditional: bool, has_parameters: bool) -> Likelihood:
        """Return the density of the data themselves."""
        return JointLikelihood.of(self._likelihoods, self._rough_cells, use_conditional)

    def of_columns(self, chosen: list[int]) -> Margins:
        """Return the same distributions in two stages, so that each pair's fit stays quick."""
        some = super().of_columns(chosen)
        return TwoStageMargins(some.observations, some.named)

    @property
    def _rough_cells(self) -> Cells:
        """The ranks' cells, but on a face exactly where the distributions will put them there."""
        ends, near = [], 0.25 / self.observations.rows
        for side, by_rank in enumerate((self.cells.lower, self.cells.upper)):
            own = [(one.lower, one.upper)[side].is_open for one in self._likelihoods]
            is_open = np.column_stack(
                [np.zeros(self.observations.rows) if mask is None else mask for mask in own]
            )
            inside = np.clip(by_rank.value, near, 1 - near)
            ends.append(Unit(value=np.where(is_open, side, inside)))
        return Cells(*ends)

    def starting_coordinates(self) -> np.ndarray:
        """Return the mode of each column's own posterior."""
        return np.concatenate(self._modes)


@dataclass(frozen=True, eq=False)
class TwoStageMargins(NamedMargins, EstimatedMargins):
    """Each distribution is fitted to its column alone, and then held fixed for the copula.

    It is held at its posterior mode or, without ``uses_priors``, at its likelihood's maximum.
    """

    feature = Feature.MARGINS_FIRST
    is_two_stage = True

    uses_priors: bool = True

    @property
    def description(self) -> str:
        """A sentence for the report."""
        return f"Their margins ({', '.join(self.argument)}) were fitted first, each alone."

    @property
    def estimated(self) -> EstimatedMargins:
        """The margins as they are held."""
        return self

    @property
    def fitted_apart(self) -> tuple[MarginLikelihood, ...]:
        """Every column's likelihood."""
        return self._likelihoods

    def without_priors(self) -> Self:
        """Return the margins held at the maxima of their likelihoods."""
        return replace(self, uses_priors=False)

    @cached_property
    def _held(self) -> list[np.ndarray]:
        if self.uses_priors:
            return self._modes
        return list(map(_likeliest, self._likelihoods, self._modes))

    @property
    def max_logliks(self) -> list[float]:
        """Each column's log-likelihood where its margin is held."""
        return list(map(float, map(_log_likelihood, self._likelihoods, self._held)))

    @property
    def held_values(self) -> dict[str, np.ndarray]:
        """The values at which the margins' unknowns are held."""
        pairs = zip(self._likelihoods, self._held, strict=True)
        return {k: x for one, at in pairs for k, x in one.space.constrain(at).items()}

    @cached_property
    @xp.quiet
    def fitted_cells(self) -> Cells:
        """The probabilities of the values under the fitted margins."""

        def cdf(x: np.ndarray) -> Unit:
            return Unit.stack([one.cdf(x[:, one.column], self.held_values) for one in self.named])

        supports = [support for support, _ in self._supports]
        return resolved(cells_of_probabilities(cdf, self.observations, supports), True)

    def _influence(self, column: int, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
        likelihood, held = self._likelihoods[column], self._held[column]
        steps = _STEP * np.stack([np.eye(len(held)), -np.eye(len(held))], axis=1)
        near = held[:, None, None] + steps
        ends = likelihood.ends(likelihood.space.constrain(near))
        terms = likelihood.pointwise(*likelihood.space.at(near))
        of_lower, of_upper, scores = (
            (x[0] - x[1]) / (2 * _STEP) for x in (ends[0].logit, ends[1].logit, terms)
        )
        precision = curvature(partial(_log_posterior, likelihood), held)
        return (lower @ of_lower.T + upper @ of_upper.T) @ np.linalg.pinv(precision) @ scores


def _log_likelihood(likelihood: MarginLikelihood, coordinates: np.ndarray) -> np.ndarray:
    return likelihood.total(*likelihood.space.at(coordinates))


def _log_posterior(likelihood: MarginLikelihood, coordinates: np.ndarray) -> np.ndarray:
    return likelihood.space.log_prior(coordinates) + _log_likelihood(likelihood, coordinates)


def _likeliest(likelihood: MarginLikelihood, start: np.ndarray) -> np.ndarray:
    return maximise(likelihood.space, partial(_log_likelihood, likelihood), [start])[0]


@xp.quiet
def _named_strata(named: NamedMargin, values: Values, levels: np.ndarray) -> np.ndarray:
    """Interpolate the quantiles, and integrate them over the two end strata."""
    margin, parameters, logits = named.margin, named.parameters(values), special.logit(levels)
    knots = np.linspace(logits[0], logits[-1], _KNOTS)
    at_knots = np.arcsinh(margin.ppf(Unit.from_logit(knots), **parameters))
    z = np.sinh(PchipInterpolator(knots, at_knots)(logits))

    nodes, weights = gauss_legendre(24)
    depths, index = _DEPTH * np.append(nodes, 1), margin.tail_index(**parameters)
    # Past the last depth a tail is a power, whose mean is its start times index / (index - 1).
    beyond = 1 / (1 - 1 / index) if index > 1 else np.inf
    lowest = Unit.from_log(-depths - np.log(len(levels)))
    for end, u in ((0, lowest), (-1, lowest.flip())):
        last = 1.0 if end == 0 and margin.support.lower == 0 else beyond
        z[end] = margin.ppf(u, **parameters) @ (np.append(_DEPTH * weights, last) * np.exp(-depths))
    return named.shift + named.unit * z
