"""Ways in which two losses or returns can come to depend on each other, whose λ are known.

None is a family that can be fitted, so they show what an interval is worth on real data.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from scipy import special, stats

from bayescop.errors import InputError
from bayescop.numerics.domains import Interval
from bayescop.numerics.quadrature import sobol

_POSITIVE, _SHARE, _CORRELATION = Interval(0), Interval(0, 1, "upper"), Interval(-1, 1)


def _within(allowed: Interval) -> Any:
    return field(metadata={"allowed": allowed})


@dataclass(frozen=True)
class Mechanism(ABC):
    """A recipe for a pair. Subclass it as a frozen dataclass to give a study a truth of your own.

    Its τ and its tail functions are found from one long simulation.
    """

    def __post_init__(self) -> None:
        for parameter in fields(self):
            if allowed := parameter.metadata.get("allowed"):
                allowed.check(parameter.name, np.asarray(getattr(self, parameter.name), float))

    @abstractmethod
    def draw(self, rows: int, rng: np.random.Generator) -> np.ndarray:
        """Return a table of two columns, on any scale."""

    @abstractmethod
    def lambdas(self) -> tuple[float, float]:
        """Return λ upper and λ lower."""


def _normal_pairs(corr: float, rows: int, rng: np.random.Generator) -> np.ndarray:
    return rng.standard_normal((rows, 2)) @ np.array([[1, corr], [0, np.sqrt(1 - corr**2)]])


def _shared_part(size: float, index: float) -> float:
    """Return the chance that an extreme sum is due to a term ``size`` times the other's size."""
    return size**index / (size**index + 1)


def _through_noise(index: float, sigma: float) -> float:
    """Return λ of one Pareto variable that is multiplied by two independent lognormal ones."""
    return float(2 * special.ndtr(-index * sigma / np.sqrt(2)))


@dataclass(frozen=True)
class SharedLoss(Mechanism):
    """Each line has a Lomax loss of its own, plus a common one that is ``size`` times as large."""

    size: float = _within(_POSITIVE)
    index: float = _within(_POSITIVE)

    def draw(self, rows: int, rng: np.random.Generator) -> np.ndarray:
        """Return the two lines' losses."""
        return self.size * rng.pareto(self.index, (rows, 1)) + rng.pareto(self.index, (rows, 2))

    def lambdas(self) -> tuple[float, float]:
        """Return λ upper and λ lower."""
        return _shared_part(self.size, self.index), 0.0


@dataclass(frozen=True)
class Spillover(SharedLoss):
    """The second line has a Lomax loss of its own, plus ``size`` times the first line's."""

    def draw(self, rows: int, rng: np.random.Generator) -> np.ndarray:
        """Return the two lines' losses."""
        return rng.pareto(self.index, (rows, 2)) @ np.array([[1, self.size], [0, 1]])


@dataclass(frozen=True)
class SharedFactor(Mechanism):
    """Lognormal lines, which with some ``chance`` are both multiplied by one Pareto factor."""

    chance: float = _within(_SHARE)
    size: float = _within(_POSITIVE)
    index: float = _within(_POSITIVE)
    sigma: float = _within(_POSITIVE)

    def draw(self, rows: int, rng: np.random.Generator) -> np.ndarray:
        """Return the two lines' losses."""
        losses, is_hit = rng.lognormal(0, self.sigma, (rows, 2)), rng.random(rows) < self.chance
        losses[is_hit] *= self.size * (1 + rng.pareto(self.index, (is_hit.sum(), 1)))
        return losses

    def lambdas(self) -> tuple[float, float]:
        """Return λ upper and λ lower."""
        return _through_noise(self.index, self.sigma), 0.0


@dataclass(frozen=True)
class LargestEvent(Mechanism):
    """Each line's largest event: one of its own, or a common one that it feels more or less."""

    size: float = _within(_POSITIVE)
    index: float = _within(_POSITIVE)
    sigma: float = _within(_POSITIVE)

    def draw(self, rows: int, rng: np.random.Generator) -> np.ndarray:
        """Return the two lines' losses. Events are Fréchet, and the exposure is lognormal."""
        events = rng.standard_exponential((rows, 3)) ** (-1 / self.index)
        felt = self.size * events[:, 2:] * rng.lognormal(0, self.sigma, (rows, 2))
        return np.maximum(events[:, :2], felt)

    def lambdas(self) -> tuple[float, float]:
        """Return λ upper and λ lower."""
        share = _shared_part(self.size * np.exp(self.index * self.sigma**2 / 2), self.index)
        return share * _through_noise(self.index, self.sigma), 0.0


@dataclass(frozen=True)
class SplitLoss(Mechanism):
    """One Lomax loss, split between two parties in shares that are Beta(evenness, evenness)."""

    index: float = _within(_POSITIVE)
    evenness: float = _within(Interval(1))

    def draw(self, rows: int, rng: np.random.Generator) -> np.ndarray:
        """Return the two parties' losses."""
        return rng.pareto(self.index, (rows, 1)) * rng.dirichlet([self.evenness] * 2, rows)

    def lambdas(self) -> tuple[float, float]:
        """Return E min(B, 1 - B)^index / E B^index, and the same with max and the power -1."""
        a = self.evenness
        return 2 * special.betainc(a + self.index, a, 0.5), 2 * special.betainc(a, a - 1, 0.5)


@dataclass(frozen=True)
class SharedFrequency(Mechanism):
    """Totals of exponential claims, whose Poisson counts share one gamma intensity."""

    claims: float = _within(_POSITIVE)
    shape: float = _within(_POSITIVE)

    def draw(self, rows: int, rng: np.random.Generator) -> np.ndarray:
        """Return the two lines' totals, each of at least one claim."""
        intensity = rng.gamma(self.shape, self.claims / self.shape, (rows, 1))
        return rng.gamma(1 + rng.poisson(intensity, (rows, 2)))

    def lambdas(self) -> tuple[float, float]:
        """Return 0 for both: a line's own noise grows with the intensity."""
        return 0.0, 0.0


@dataclass(frozen=True)
class TFactor(Mechanism):
    """Each return is its own t variable, plus ``loading`` times a common one."""

    loading: float = _within(_POSITIVE)
    nu: float = _within(_POSITIVE)

    def draw(self, rows: int, rng: np.random.Generator) -> np.ndarray:
        """Return the two returns."""
        parts = rng.standard_t(self.nu, (rows, 3))
        return parts[:, :2] + self.loading * parts[:, 2:]

    def lambdas(self) -> tuple[float, float]:
        """Return λ upper and λ lower."""
        return (_shared_part(self.loading, self.nu),) * 2


@dataclass(frozen=True)
class Jumps(Mechanism):
    """Independent normal returns, plus common exponential jumps whose means are up and down."""

    up: float = _within(_POSITIVE)
    down: float = _within(_POSITIVE)

    def draw(self, rows: int, rng: np.random.Generator) -> np.ndarray:
        """Return the two returns."""
        jumps = rng.standard_exponential((rows, 2)) @ [[self.up], [-self.down]]
        return rng.standard_normal((rows, 2)) + jumps

    def lambdas(self) -> tuple[float, float]:
        """Return λ upper and λ lower."""
        return _through_noise(1 / self.up, 1), _through_noise(1 / self.down, 1)


@dataclass(frozen=True)
class SkewT(Mechanism):
    """Azzalini and Capitanio's skew t: a common half-normal part, of the weight ``skew``."""

    corr: float = _within(_CORRELATION)
    skew: float = _within(_CORRELATION)
    nu: float = _within(_POSITIVE)

    def __post_init__(self) -> None:
        super().__post_init__()
        if 2 * self.skew**2 >= 1 + self.corr:
            raise InputError("The square of skew must be below (1 + corr) / 2.")

    def _skew_normal(self, normals: np.ndarray) -> np.ndarray:
        factor = np.linalg.cholesky(np.array([[1, self.corr], [self.corr, 1]]) - self.skew**2)
        return normals[:, :2] @ factor.T + self.skew * np.abs(normals[:, 2:])

    def draw(self, rows: int, rng: np.random.Generator) -> np.ndarray:
        """Return the two returns."""
        scales = np.sqrt(self.nu / rng.chisquare(self.nu, (rows, 1)))
        return scales * self._skew_normal(rng.standard_normal((rows, 3)))

    def lambdas(self) -> tuple[float, float]:
        """Return E min(Z₁, Z₂)₊^ν / E Z₊^ν, for the skew normal Z and for its mirror image."""
        z = self._skew_normal(stats.norm.ppf(sobol(3, 20)))
        upper, lower = (np.maximum(side, 0) ** self.nu for side in (z, -z))
        return upper.min(axis=1).mean() / upper.mean(), lower.min(axis=1).mean() / lower.mean()


@dataclass(frozen=True)
class Regimes(Mechanism):
    """Normal returns, which in a crisis are ``size`` times as large, with another correlation."""

    chance: float = _within(_SHARE)
    calm: float = _within(_CORRELATION)
    crisis: float = _within(_CORRELATION)
    size: float = _within(_POSITIVE)

    def draw(self, rows: int, rng: np.random.Generator) -> np.ndarray:
        """Return the two returns."""
        returns, is_crisis = _normal_pairs(self.calm, rows, rng), rng.random(rows) < self.chance
        returns[is_crisis] = self.size * _normal_pairs(self.crisis, int(is_crisis.sum()), rng)
        return returns

    def lambdas(self) -> tuple[float, float]:
        """Return 0 for both, as far out only one Gaussian regime is left."""
        return 0.0, 0.0


@dataclass(frozen=True)
class SharedVolatility(Mechanism):
    """Correlated normal returns, which are both multiplied by one lognormal volatility."""

    corr: float = _within(_CORRELATION)
    sigma: float = _within(_POSITIVE)

    def draw(self, rows: int, rng: np.random.Generator) -> np.ndarray:
        """Return the two returns."""
        return rng.lognormal(0, self.sigma, (rows, 1)) * _normal_pairs(self.corr, rows, rng)

    def lambdas(self) -> tuple[float, float]:
        """Return 0 for both: a lognormal tail is too light to be a power."""
        return 0.0, 0.0


@dataclass(frozen=True)
class Contagion(Mechanism):
    """Lomax losses, where with some ``chance`` the second also bears ``size`` times the first."""

    chance: float = _within(_SHARE)
    size: float = _within(_POSITIVE)
    index: float = _within(_POSITIVE)

    def draw(self, rows: int, rng: np.random.Generator) -> np.ndarray:
        """Return the two lines' losses."""
        losses = rng.pareto(self.index, (rows, 2))
        losses[:, 1] += self.size * losses[:, 0] * (rng.random(rows) < self.chance)
        return losses

    def lambdas(self) -> tuple[float, float]:
        """Return λ upper and λ lower."""
        passed_on = self.chance * self.size**self.index
        return min(self.chance, passed_on / (1 + passed_on)), 0.0


@dataclass(frozen=True)
class Portfolios(Mechanism):
    """Two books of the same three Lomax risks, held as 1, tilt and tilt², and in reverse."""

    tilt: float = _within(Interval(0, 1))
    index: float = _within(_POSITIVE)

    def draw(self, rows: int, rng: np.random.Generator) -> np.ndarray:
        """Return the two books' losses."""
        return rng.pareto(self.index, (rows, 3)) @ self.tilt ** np.array([[0, 2], [1, 1], [2, 0]])

    def lambdas(self) -> tuple[float, float]:
        """Return the extremes' common share, and the overlap of the simplices of small losses."""
        heavy, square = self.tilt**self.index, self.tilt**2
        return (heavy + 2 * heavy**2) / (1 + heavy + heavy**2), 2 * square / (1 + square)


@dataclass(frozen=True)
class SharedGamma(Mechanism):
    """Each line is a gamma loss of the shape ``own``, plus a common one of the shape ``shared``."""

    shared: float = _within(_POSITIVE)
    own: float = _within(_POSITIVE)

    def draw(self, rows: int, rng: np.random.Generator) -> np.ndarray:
        """Return the two lines' losses."""
        return rng.gamma(self.shared, size=(rows, 1)) + rng.gamma(self.own, size=(rows, 2))

    def lambdas(self) -> tuple[float, float]:
        """Return 0 for both: however large a sum is, its own part keeps its share."""
        return 0.0, 0.0


@dataclass(frozen=True)
class RandomCorrelation(Mechanism):
    """Normal returns, whose correlation in each row is uniform between ``low`` and ``high``."""

    low: float = _within(_CORRELATION)
    high: float = _within(_CORRELATION)

    def draw(self, rows: int, rng: np.random.Generator) -> np.ndarray:
        """Return the two returns."""
        corr = self.low + (self.high - self.low) * rng.random(rows)
        first, noise = rng.standard_normal((2, rows))
        return np.column_stack([first, corr * first + np.sqrt(1 - corr**2) * noise])

    def lambdas(self) -> tuple[float, float]:
        """Return 0 for both, as no row's correlation comes near 1."""
        return 0.0, 0.0


@dataclass(frozen=True)
class DownsideBeta(Mechanism):
    """Normal returns, which follow a normal market by ``up`` in a rise and ``down`` in a fall."""

    up: float = _within(_POSITIVE)
    down: float = _within(_POSITIVE)

    def draw(self, rows: int, rng: np.random.Generator) -> np.ndarray:
        """Return the two returns."""
        market = rng.standard_normal((rows, 1))
        return rng.standard_normal((rows, 2)) + market * np.where(market > 0, self.up, self.down)

    def lambdas(self) -> tuple[float, float]:
        """Return 0 for both, as each tail is Gaussian."""
        return 0.0, 0.0


MECHANISMS: dict[str, type[Mechanism]] = {
    "shared_loss": SharedLoss,
    "spillover": Spillover,
    "shared_factor": SharedFactor,
    "largest_event": LargestEvent,
    "split_loss": SplitLoss,
    "shared_frequency": SharedFrequency,
    "t_factor": TFactor,
    "jumps": Jumps,
    "skew_t": SkewT,
    "regimes": Regimes,
    "shared_volatility": SharedVolatility,
    "contagion": Contagion,
    "portfolios": Portfolios,
    "shared_gamma": SharedGamma,
    "random_correlation": RandomCorrelation,
    "downside_beta": DownsideBeta,
}
