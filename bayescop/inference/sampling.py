"""From a family, its priors and the data to a posterior."""

import secrets
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayescop.classical.maximum import Maximum, maximise_likelihood
from bayescop.data.observations import Observations
from bayescop.errors import InputError, check_choice, check_count
from bayescop.families.space import ParameterSpace
from bayescop.inference.correction import widen
from bayescop.inference.criteria import Criteria
from bayescop.inference.grid import MOST_UNKNOWNS, run_grid
from bayescop.inference.progress import Progress
from bayescop.inference.records import Draws, Posterior
from bayescop.inference.target import Run, Target

METHODS = ("auto", "grid", "nuts")


@dataclass(frozen=True)
class Settings:
    """How to compute a posterior; see ``bayescop.fit``."""

    method: str
    calibrate: bool
    draws: int
    chains: int
    seed: int

    def __post_init__(self) -> None:
        check_choice("method", self.method, METHODS)
        check_count("draws", self.draws, 10)
        check_count("chains", self.chains, 1)


def settle_seed(seed: Any) -> int:
    """Return a whole number that reproduces the result, choosing one if none is given."""
    if seed is None:
        return secrets.randbits(32)
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**32))
    return check_count("seed", seed, 0)


def sample_posterior(
    family: str,
    target: Target,
    observations: Observations,
    settings: Settings,
    progress: Progress,
) -> Posterior:
    """Run an engine, correct its draws, and record the result."""
    space = target.space
    # A family has its own stream, so its fit is the same alone and in any average.
    rng = np.random.default_rng([settings.seed, zlib.crc32(family.encode())])
    method = _choose_method(family, space.size, settings.method)
    if method == "grid":
        run = run_grid(target, settings.chains, settings.draws, rng)
    else:
        from bayescop.inference.nuts import run_nuts

        run = run_nuts(target, settings.chains, settings.draws, rng, progress)

    maximum = _maximum(target, run)
    for_ranks = settings.calibrate and observations.margins == "ranks"
    is_corrected = space.size > 0 and (for_ranks or target.likelihood.kind == "pairwise")
    return Posterior(
        observations=observations,
        seed=settings.seed,
        family=family,
        method=method,
        priors={name: str(prior) for name, prior in space.priors.items()},
        likelihood=target.likelihood.kind,
        axes={v.name: v.axes for v in space.variables}
        | {p.name: p.domain.axes for p in space.blank.declared},
        shape=(settings.chains, settings.draws),
        variables=_variables(space, widen(target, run, for_ranks) if is_corrected else run.free),
        uncorrected=_variables(space, run.free) if is_corrected else None,
        sample_stats=run.sample_stats,
        maximum=maximum,
        criteria=Criteria(target, run, maximum, int(rng.integers(2**63))),
        engine_warnings=run.warnings,
    )


def _choose_method(family: str, unknowns: int, method: str) -> str:
    if method == "grid" and unknowns > MOST_UNKNOWNS:
        raise InputError(
            f"The grid takes at most {MOST_UNKNOWNS} unknowns, but {family!r} has {unknowns} "
            "here. Use the method 'nuts' or 'auto'."
        )
    return "nuts" if unknowns > MOST_UNKNOWNS or (method == "nuts" and unknowns) else "grid"


def _maximum(target: Target, run: Run) -> Maximum:
    """Maximise over the priors' support, but let no spike outside the family's own box win."""
    maximum = maximise_likelihood(target.space, target.likelihood, run.flat)
    default = ParameterSpace.with_default_priors(target.space.blank)
    if not default.blank.unrotated.has_local_maxima or default.variables == target.space.variables:
        return maximum
    spread_out = np.random.default_rng(0).normal(size=(default.size, 10 * default.size))
    in_box = maximise_likelihood(default, target.likelihood, spread_out)
    if maximum.loglik <= in_box.loglik + 1e-3:
        return maximum
    return Maximum(in_box.copula, in_box.loglik, is_capped=True)


def _variables(space: ParameterSpace, free: np.ndarray) -> Draws:
    values = space.constrain(free)
    return space.copula_of(values).parameters | values
