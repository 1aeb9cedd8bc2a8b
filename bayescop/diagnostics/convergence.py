"""Whether a sampler's draws can be trusted."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from bayescop.inference import arviz_versions
from bayescop.inference.posterior import Posterior

MOST_R_HAT = 1.01
FEWEST_EFFECTIVE_DRAWS = 400
MOST_DIVERGENT_SHARE = 0.01


class Convergence(NamedTuple):
    """The worst figures over the parameters, τ and both λ; NaN where no sampler ran."""

    r_hat: float = np.nan
    ess: float = np.nan
    divergences: float = np.nan


_known: WeakKeyDictionary[Posterior, Convergence] = WeakKeyDictionary()


def convergence(posterior: Posterior) -> Convergence:
    """Return the sampler's diagnostics."""
    if not posterior.sample_stats:
        return Convergence()
    if posterior not in _known:
        series = list(posterior.scalar_parameters.values())
        for draws in posterior.quantities.values():
            series += [pair for pair in np.moveaxis(draws, -1, 0) if pair.any()]
        figures = np.array([arviz_versions.convergence(draws) for draws in series])
        divergences = int(np.sum(posterior.sample_stats.get("diverging", 0)))
        _known[posterior] = Convergence(figures[:, 0].max(), figures[:, 1:].min(), divergences)
    return _known[posterior]


def convergence_warnings(posterior: Posterior) -> list[str]:
    """Say in what ways the draws fall short."""
    if not posterior.sample_stats:
        return []
    r_hat, ess, divergences = convergence(posterior)
    chains, draws = posterior.shape
    found = []
    if chains == 1:
        found.append("With one chain, convergence cannot be checked. Use two or more.")
    elif not r_hat <= MOST_R_HAT:
        found.append(f"The chains disagree (R-hat {r_hat:.3f}), so the posterior is unreliable.")
    if not ess >= FEWEST_EFFECTIVE_DRAWS:
        found.append(
            f"The draws are worth only {ess:.0f} independent ones, so the interval is imprecise. "
            "Ask for more draws."
        )
    if divergences >= MOST_DIVERGENT_SHARE * chains * draws:
        found.append(
            f"{divergences / (chains * draws):.0%} of the draws diverged, so the sampler may have "
            "missed part of the posterior."
        )
    return found
