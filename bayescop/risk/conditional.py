"""Points of the unit cube that satisfy conditions, each with the posterior draw that it came from.

A draw or a family counts in proportion to the chance that it gives to the conditions. docs/risk.md
says which conditions are met exactly, and which by sequential Monte Carlo.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy import special

from bayescop.families.base import BaseCopula
from bayescop.inference.posterior import Posterior
from bayescop.inference.records import Record
from bayescop.margins.base import Values
from bayescop.numerics import xp
from bayescop.numerics.tempering import Particles, Tempering
from bayescop.numerics.unit import Unit
from bayescop.risk.conditions import Box, Conditions

_BLOCK_ELEMENTS = 500_000
_TRIAL_ROWS = 10_000
_LEAST_ACCEPTANCE = 0.04


def _block_rows(dim: int) -> int:
    """Return how many rows to draw at once, as each may have a matrix of its own."""
    return max(_BLOCK_ELEMENTS // dim**2, 100)


@dataclass(eq=False)
class Conditioned(ABC):
    """Some posterior draws of one family, under the conditions.

    Attributes
    ----------
    posterior, draws
        The family, and the numbers of the draws that are used, counted through all chains.
    box
        The conditions, in each of those draws.
    """

    is_exact: ClassVar[bool] = False

    posterior: Posterior
    draws: np.ndarray
    box: Box
    rng: np.random.Generator

    @property
    @abstractmethod
    def log_chance(self) -> float:
        """The log of the conditions' chance, or density, averaged over the draws."""

    @abstractmethod
    def sample(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Return positions in ``draws``, and a point for each."""

    def margin_values(self, position: np.ndarray) -> Values:
        """Return the margins' unknowns at these positions in ``draws``."""
        return self.posterior.margin_values(self.draws[position], position)

    @cached_property
    def _copulas(self) -> BaseCopula:
        shape, copulas = self.posterior.shape, self.posterior.copulas(self.posterior.variables)
        return copulas.select(shape, np.unravel_index(self.draws, shape))

    def _copulas_at(self, draw: np.ndarray) -> BaseCopula:
        return self._copulas.select(self.draws.shape, draw)

    def _completed(self, draw: np.ndarray, given: list[int], known: np.ndarray) -> np.ndarray:
        """Return whole points, with the other variables drawn given the known ones."""
        u = np.empty((len(draw), self._copulas.dim))
        u[:, given] = known
        if others := self._copulas._others(given):
            drawn = self._copulas_at(draw)._draw_given(self.rng, given, Unit(value=known))
            u[:, others] = drawn.value
        return u


class Exact(Conditioned):
    """Draws directly given the points, or else the narrowest range, and filters by the rest."""

    is_exact = True

    @cached_property
    def _anchors(self) -> np.ndarray:
        """The positions in the box of the variables that are drawn first."""
        if self.box.is_point.any():
            return np.flatnonzero(self.box.is_point)
        return np.median(self.box.log_chances, axis=0).argmin(axis=0, keepdims=True)

    @property
    def is_practical(self) -> bool:
        """Whether the family can be drawn given the anchors, and enough draws pass the filter."""
        can_draw = self._copulas._can_draw_given(len(self._anchors))
        can_draw |= len(self._anchors) == self._copulas.dim
        return can_draw and self._acceptance >= _LEAST_ACCEPTANCE

    @cached_property
    @xp.quiet
    def _log_weights(self) -> np.ndarray:
        log = self.box.log_chances[:, self._anchors].sum(axis=1)
        if len(self._anchors) > 1:
            margin = self._copulas._margin(self.box.variables[self._anchors].tolist())
            log = log + margin._logpdf(Unit(value=self.box.lower[:, self._anchors]))
        return np.where(np.isnan(log), -np.inf, log)

    @cached_property
    def _acceptance(self) -> float:
        if not np.isfinite(self._log_weights).any():
            return 0.0
        if len(self._anchors) == len(self.box.variables):
            return 1.0
        return len(self._filtered(_TRIAL_ROWS)[0]) / _TRIAL_ROWS

    @property
    def log_chance(self) -> float:
        """The anchors' chance, times the share that passes the filter."""
        return special.logsumexp(self._log_weights) + np.log(self._acceptance / len(self.draws))

    @xp.quiet
    def _filtered(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        box, anchors = self.box, self._anchors
        draw = np.repeat(
            np.arange(len(self.draws)),
            self.rng.multinomial(count, special.softmax(self._log_weights)),
        )
        draw = self.rng.permutation(draw)
        known = box.at(draw, 1 - self.rng.random((count, 1)))[:, anchors]
        u = self._completed(draw, box.variables[anchors].tolist(), known)
        rest = np.setdiff1d(np.arange(len(box.variables)), anchors)
        seen, ends = u[:, box.variables[rest]], (box.lower[:, rest], box.upper[:, rest])
        is_inside = np.all((seen > ends[0][draw]) & (seen <= ends[1][draw]), axis=1)
        return draw[is_inside], u[is_inside]

    def sample(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Return independent draws."""
        parts, missing = [], count
        while missing > 0:
            tries = min(int(np.ceil(missing / self._acceptance)), _block_rows(self._copulas.dim))
            parts.append(self._filtered(tries))
            missing -= len(parts[-1][0])
        draw, u = (np.concatenate(arrays)[:count] for arrays in zip(*parts, strict=True))
        return draw, u


@dataclass(eq=False)
class Tempered(Conditioned):
    """Moves particles from independence to the conditional law, which needs only a density.

    A particle has a normal score for its place in each range. Unless the family can draw the other
    variables given those with conditions, it has scores for them too.
    """

    _given: list[int] = field(init=False)
    _free: int = field(init=False)

    def __post_init__(self) -> None:
        self._given, dim = self.box.variables.tolist(), self._copulas.dim
        needs_all = len(self._given) < dim and not self._copulas._can_draw_given(len(self._given))
        self._free = self._copulas._count_of_scores(self._given) if needs_all else 0

    @cached_property
    def _tempering(self) -> Tempering:
        size = int(np.sum(~self.box.is_point)) + self._free
        chances = self.box.log_chances.sum(axis=1)
        return Tempering(self._log_weight, size, special.softmax(chances), self.rng)

    @property
    def log_chance(self) -> float:
        """The chance under independence, times the mean of the copula's density."""
        independent = special.logsumexp(self.box.log_chances.sum(axis=1)) - np.log(len(self.draws))
        return independent + self._tempering.log_mean_weight if independent > -np.inf else -np.inf

    def _known(self, particles: Particles) -> np.ndarray:
        fractions, is_range = np.zeros((len(particles.label), len(self._given))), ~self.box.is_point
        fractions[:, is_range] = special.ndtr(particles.scores[:, self._free :])
        return self.box.at(particles.label, fractions)

    def _guided(self, particles: Particles) -> tuple[Unit, np.ndarray]:
        known, scores = Unit(value=self._known(particles)), particles.scores[:, : self._free]
        return self._copulas_at(particles.label)._weighted_given(scores, self._given, known)

    @xp.quiet
    def _log_weight(self, particles: Particles) -> np.ndarray:
        def of(part: Particles) -> np.ndarray:
            if self._free:
                return self._guided(part)[1]
            margin = self._copulas_at(part.label)._margin(self._given)
            return margin._logpdf(Unit(value=self._known(part)))

        return np.concatenate(
            [of(part) for part in particles.parts(_block_rows(self._copulas.dim))]
        )

    @xp.quiet
    def sample(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Return particles, moved until they have all but forgotten their common ancestors."""

        def points(part: Particles) -> np.ndarray:
            if not self._free:
                return self._completed(part.label, self._given, self._known(part))
            order = np.argsort([*self._given, *self._copulas._others(self._given)])
            return np.hstack([self._known(part), self._guided(part)[0].value])[:, order]

        particles = self._tempering.sample(count)
        parts = particles.parts(_block_rows(self._copulas.dim))
        return particles.label, np.concatenate([points(part) for part in parts])


def conditioned(
    record: Record,
    posterior: Posterior,
    draws: np.ndarray,
    conditions: Conditions,
    rng: np.random.Generator,
) -> Conditioned:
    """Return the exact sampler for these draws if it is practical, and else the other."""
    box = conditions.box(record, posterior.margin_values(draws, np.arange(len(draws))), len(draws))
    exact = Exact(posterior, draws, box, rng)
    return exact if exact.is_practical else Tempered(posterior, draws, box, rng)
