"""Whether a sampler's draws can be trusted."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from bayescop.engines.proposals import effective_size
from bayescop.inference import arviz_versions
from bayescop.inference.posterior import Posterior

MOST_R_HAT = 1.01
FEWEST_EFFECTIVE_DRAWS = 400
MOST_DIVERGENT_SHARE = 0.01


class Convergence(NamedTuple):
    """The worst figures over the parameters, τ and both λ; NaN where a figure does not apply."""

    r_hat: float = np.nan
    ess: float = np.nan
    divergences: float = np.nan
    pareto_k: float = np.nan
    evidence_error: float = np.nan


_known: WeakKeyDictionary[Posterior, Convergence] = WeakKeyDictionary()


def convergence(posterior: Posterior) -> Convergence:
    """Return the sampler's diagnostics."""
    if not posterior.sample_stats:
        return Convergence()
    if posterior not in _known:
        _known[posterior] = (_of_weights if _is_resampled(posterior) else _of_chains)(posterior)
    return _known[posterior]


def _is_resampled(posterior: Posterior) -> bool:
    return "pareto_k" in posterior.sample_stats


def _of_chains(posterior: Posterior) -> Convergence:
    series = list(posterior.scalar_parameters.values())
    for draws in posterior.quantities.values():
        series += [pair for pair in np.moveaxis(draws, -1, 0) if pair.any()]
    figures = np.array([arviz_versions.convergence(draws) for draws in series])
    divergences = int(np.sum(posterior.sample_stats.get("diverging", 0)))
    return Convergence(figures[:, 0].max(), figures[:, 1:].min(), divergences)


def _of_weights(posterior: Posterior) -> Convergence:
    r_hat = max(map(_split_r_hat, posterior.scalar_parameters.values()))
    k, error = (float(posterior.sample_stats[x].max()) for x in ("pareto_k", "evidence_error"))
    return Convergence(r_hat, _worth_of_repeats(posterior), 0, k, error)


def _split_r_hat(draws: np.ndarray) -> float:
    """Return the R-hat of ranks. Weighted draws hardly need it, so ArviZ is not imported for it."""
    ranks, length = draws.argsort(axis=None).argsort().reshape(draws.shape), draws.shape[1] // 2
    halves = np.vstack([ranks[:, :length], ranks[:, -length:]])
    between, within = halves.mean(axis=1).var(ddof=1), halves.var(axis=1, ddof=1).mean()
    return float(np.sqrt(1 - 1 / length + between / within))


def _worth_of_repeats(posterior: Posterior) -> float:
    """Return the effective size of draws that are independent, but for being repeated."""
    repeats = (np.unique_counts(x).counts for x in posterior.scalar_parameters.values())
    return min(map(effective_size, repeats))


def convergence_warnings(posterior: Posterior) -> list[str]:
    """Say in what ways the draws fall short."""
    if not posterior.sample_stats or posterior.unfinished:
        return []
    if _is_resampled(posterior):
        return _too_few(_worth_of_repeats(posterior))
    r_hat, ess, divergences, *_ = convergence(posterior)
    chains, draws = posterior.shape
    found = []
    if chains == 1:
        found.append("With one chain, convergence cannot be checked. Use two or more.")
    elif not r_hat <= MOST_R_HAT:
        found.append(f"The chains disagree (R-hat {r_hat:.3f}), so the posterior is unreliable.")
    found += _too_few(ess)
    if divergences >= MOST_DIVERGENT_SHARE * chains * draws:
        found.append(
            f"{divergences / (chains * draws):.0%} of the draws diverged, so the sampler may have "
            "missed part of the posterior."
        )
    return found


def _too_few(ess: float) -> list[str]:
    if ess >= FEWEST_EFFECTIVE_DRAWS:
        return []
    return [
        f"The draws are worth only {ess:.0f} independent ones, so the interval is imprecise. "
        "Ask for more draws."
    ]
