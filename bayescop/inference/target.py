"""The posterior density that both engines work on."""

from dataclasses import dataclass, field

import numpy as np

from bayescop.classical.influence import EstimatedMargins
from bayescop.classical.likelihood import Likelihood
from bayescop.families.space import Coordinates, ParameterSpace


@dataclass(frozen=True, eq=False)
class Target:
    """A family with its priors, the data, and any margins that were estimated beforehand."""

    space: ParameterSpace
    likelihood: Likelihood
    estimated_margins: EstimatedMargins | None = None

    def log_density(self, free: Coordinates) -> np.ndarray:
        """Return log prior plus log-likelihood, whose integral is the evidence."""
        log_prior = self.space.log_prior(free)
        log_density = log_prior + self.likelihood.total(*self.space.at(free))
        return np.where(log_prior == -np.inf, -np.inf, log_density)


@dataclass(frozen=True, eq=False)
class Quadrature:
    """Weighted nodes that stand for a posterior.

    Attributes
    ----------
    free
        The nodes' coordinates.
    log_weights
        Their weights, which sum to 1.
    log_evidence
        The integral of the target's density.
    """

    free: Coordinates
    log_weights: np.ndarray
    log_evidence: float


@dataclass(frozen=True, eq=False)
class Run:
    """What an engine returns.

    Attributes
    ----------
    free
        Draws of the coordinates, of shape (unknowns, chains, draws).
    method
        The engine.
    quadrature
        The grid, if that engine ran.
    sample_stats
        The sampler's statistics for each draw, if it ran.
    warnings
        What the engine could not do well.
    """

    free: np.ndarray
    method: str = ""
    quadrature: Quadrature | None = None
    sample_stats: dict[str, np.ndarray] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    @property
    def divergences(self) -> int:
        """The number of draws of NUTS that diverged."""
        return int(np.sum(self.sample_stats.get("diverging", 0)))

    @property
    def flat(self) -> np.ndarray:
        """The draws of all chains together, of shape (unknowns, draws)."""
        size, chains, draws = self.free.shape
        return self.free.reshape(size, chains * draws)
