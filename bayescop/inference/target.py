"""The posterior density that both engines work on."""

from dataclasses import dataclass, field

import numpy as np

from bayescop.classical.likelihood import Likelihood
from bayescop.families.space import Coordinates, ParameterSpace


@dataclass(frozen=True, eq=False)
class Target:
    """A family with its priors, and the data."""

    space: ParameterSpace
    likelihood: Likelihood

    def log_density(self, free: Coordinates) -> np.ndarray:
        """Return log prior plus log-likelihood, whose integral is the evidence."""
        log_prior = self.space.log_prior(free)
        log_density = log_prior + self.likelihood.total(self.space.copula(free))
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
    quadrature
        The grid, if that engine ran.
    sample_stats
        The sampler's statistics for each draw, if it ran.
    warnings
        What the engine could not do well.
    """

    free: np.ndarray
    quadrature: Quadrature | None = None
    sample_stats: dict[str, np.ndarray] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    @property
    def flat(self) -> np.ndarray:
        """The draws of all chains together, of shape (unknowns, draws)."""
        size, chains, draws = self.free.shape
        return self.free.reshape(size, chains * draws)
