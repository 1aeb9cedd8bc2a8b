"""The marginal likelihood of a sampled posterior, by bridge sampling."""

from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.optimize import brentq

from bayescop.engines.target import Evidence, Run, Target
from bayescop.errors import InputError

_BATCHES = 20
_MOST_SUMS = 24


def evidence_of(target: Target, run: Run, seed: int) -> Evidence:
    """Return the engine's own evidence, or else the optimal bridge's (Meng and Wong, 1996).

    The first half of each chain fits a normal proposal, and the second half is compared with it.
    """
    if run.evidence is not None:
        return run.evidence
    rng = np.random.default_rng(seed)
    fitting, held = (
        half.reshape(len(half), -1) for half in np.array_split(run.coordinates, 2, axis=2)
    )
    has_spacings = target.likelihood.kind.has_latent_values
    scale = _SumsOfSpacings.of(target, held.shape[1]) if has_spacings else _Coordinates(target)
    fitted = scale.reduce(fitting)
    if held.shape[1] < 10 * len(fitted):
        raise InputError(f"The evidence needs {20 * len(fitted)} draws or more here, in all.")
    mean = fitted.mean(axis=1, keepdims=True)
    factor = np.linalg.cholesky(np.atleast_2d(np.cov(fitted)))

    def log_ratio(coordinates: np.ndarray) -> np.ndarray:
        standard = np.linalg.solve(factor, scale.reduce(coordinates) - mean)
        log_proposal = _log_normal(standard) - np.log(np.diag(factor)).sum()
        return np.nan_to_num(
            scale.log_density(coordinates) - log_proposal, nan=-np.inf, neginf=-np.inf
        )

    proposals = mean + factor @ rng.standard_normal((len(fitted), held.shape[1]))
    at_draws, at_proposals = log_ratio(held), log_ratio(scale.restore(proposals, rng))

    def shares(log: float) -> tuple[np.ndarray, np.ndarray]:
        return special.expit(at_proposals - log), special.expit(log - at_draws)

    bracket = at_draws.min() - 1e3, at_draws.max() + 1e3
    log = brentq(lambda log: np.subtract(*map(np.sum, shares(log))), *bracket)
    # Frühwirth-Schnatter (2004), with batch means for the chains' autocorrelation.
    means = np.array([[b.mean() for b in np.array_split(x, _BATCHES)] for x in shares(log)])
    relative = means.var(axis=1, ddof=1) / _BATCHES / means.mean(axis=1) ** 2
    return Evidence(float(log), float(np.sqrt(relative.sum())))


def _log_normal(standard: np.ndarray) -> np.ndarray:
    return -(standard**2 + np.log(2 * np.pi)).sum(axis=0) / 2


@dataclass(frozen=True)
class _Coordinates:
    """What the normal proposal is fitted to: here, all the coordinates as they are."""

    target: Target

    def reduce(self, coordinates: np.ndarray) -> np.ndarray:
        return coordinates

    def restore(self, reduced: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return reduced

    def log_density(self, coordinates: np.ndarray) -> np.ndarray:
        return self.target.log_density(coordinates)


@dataclass(frozen=True)
class _SumsOfSpacings(_Coordinates):
    """The rank likelihood's spacings as the normal scores of a few sums, the finest in the tails.

    No normal could be fitted to thousands of spacings. But the data hardly bear on how a sum is
    shared among neighbours, so the proposal leaves that to the prior, which then cancels.
    """

    sizes: np.ndarray

    @classmethod
    def of(cls, target: Target, draws: int) -> "_SumsOfSpacings":
        dim, count = target.space.template.dim, target.likelihood.rows + 1
        logits = np.log(count) * np.linspace(-1, 1, np.clip(draws // (25 * dim), 3, _MOST_SUMS))
        edges = np.unique([0, count, *np.round(count * special.expit(logits))]).astype(int)
        return cls(target, np.tile(np.diff(edges), dim)[:, None])

    def _sums(self, spacings: np.ndarray) -> np.ndarray:
        return np.add.reduceat(spacings, np.cumsum(self.sizes) - self.sizes[:, 0])

    def reduce(self, coordinates: np.ndarray) -> np.ndarray:
        others, logs = np.split(coordinates, [-self.sizes.sum()])
        levels = special.gammainc(self.sizes, self._sums(np.exp(logs)))
        return np.vstack([others, special.ndtri(levels)])

    def restore(self, reduced: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        others, scores = np.split(reduced, [-len(self.sizes)])
        spacings = rng.standard_exponential((self.sizes.sum(), reduced.shape[1]))
        factors = special.gammaincinv(self.sizes, special.ndtr(scores)) / self._sums(spacings)
        return np.vstack([others, np.log(spacings * np.repeat(factors, self.sizes[:, 0], axis=0))])

    def log_density(self, coordinates: np.ndarray) -> np.ndarray:
        logs, scores = (
            coordinates[-self.sizes.sum() :],
            self.reduce(coordinates)[-len(self.sizes) :],
        )
        of_spacings = (logs - np.exp(logs)).sum(axis=0)
        return self.target.log_density(coordinates) - of_spacings + _log_normal(scores)
