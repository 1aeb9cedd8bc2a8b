"""The posterior density that the engines work on, and what they return."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bayescop.engines.progress import Progress
from bayescop.families.space import Coordinates, ParameterSpace
from bayescop.likelihoods.base import Likelihood
from bayescop.likelihoods.influence import EstimatedMargins


@dataclass(frozen=True, eq=False)
class Target:
    """A family with its priors, the data, and any margins that were estimated beforehand."""

    space: ParameterSpace
    likelihood: Likelihood
    estimated_margins: EstimatedMargins | None = None

    def log_density(self, coordinates: Coordinates) -> np.ndarray:
        """Return log prior plus log-likelihood, whose integral is the evidence."""
        log_prior = self.space.log_prior(coordinates)
        log_density = log_prior + self.likelihood.total(*self.space.at(coordinates))
        return np.where(log_prior == -np.inf, -np.inf, log_density)


class Evidence(NamedTuple):
    """The log of the marginal likelihood, and its Monte Carlo standard error."""

    log: float
    error: float = 0.0


@dataclass(frozen=True, eq=False)
class Quadrature:
    """Weighted nodes that stand for a posterior.

    Attributes
    ----------
    coordinates
        The nodes' coordinates.
    weights
        Their weights, which sum to 1.
    """

    coordinates: Coordinates
    weights: np.ndarray


@dataclass(frozen=True, eq=False)
class Run:
    """What an engine returns.

    Attributes
    ----------
    coordinates
        Draws of the coordinates, of shape (unknowns, chains, draws).
    method
        The engine.
    quadrature
        The grid, if that engine ran.
    sample_stats
        The sampler's statistics for each draw, if it ran.
    warnings
        What the engine could not do well.
    evidence
        The integral of the target's density, if the engine finds that as it goes.
    notes
        What was done that weakens nothing.
    finish
        If the draws are only rough: what gives the whole run, or None if the engine fails there.
    """

    coordinates: np.ndarray
    method: str = ""
    quadrature: Quadrature | None = None
    sample_stats: dict[str, np.ndarray] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    evidence: Evidence | None = None
    notes: tuple[str, ...] = ()
    finish: Callable[[Progress], "Run | None"] | None = None

    @property
    def divergences(self) -> int:
        """The number of draws of NUTS that diverged."""
        return int(np.sum(self.sample_stats.get("diverging", 0)))

    @property
    def flat(self) -> np.ndarray:
        """The draws of all chains together, of shape (unknowns, draws)."""
        size, chains, draws = self.coordinates.shape
        return self.coordinates.reshape(size, chains * draws)
