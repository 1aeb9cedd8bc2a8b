"""From a family, its priors and the data to a posterior."""

import secrets
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayescop.classical.maximum import maximise_likelihood
from bayescop.data.observations import Observations
from bayescop.errors import InputError, check_choice, check_count
from bayescop.families.space import ParameterSpace
from bayescop.inference.correction import widen
from bayescop.inference.criteria import Criteria
from bayescop.inference.grid import MOST_UNKNOWNS, run_grid
from bayescop.inference.progress import Progress
from bayescop.inference.records import Draws, Posterior
from bayescop.inference.target import Target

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
    space: ParameterSpace,
    observations: Observations,
    settings: Settings,
    progress: Progress,
) -> Posterior:
    """Run an engine, correct its draws, and record the result."""
    target = Target(space, observations.points)
    # A family has its own stream, so its fit is the same alone and in any average.
    rng = np.random.default_rng([settings.seed, zlib.crc32(family.encode())])
    method = _choose_method(family, space.size, settings.method)
    if method == "grid":
        run = run_grid(target, settings.chains, settings.draws, rng)
    else:
        from bayescop.inference.nuts import run_nuts

        run = run_nuts(target, settings.chains, settings.draws, rng, progress)

    maximum = maximise_likelihood(space, target.points, run.flat)
    is_corrected = settings.calibrate and observations.margins == "ranks" and space.size > 0
    return Posterior(
        observations=observations,
        seed=settings.seed,
        family=family,
        method=method,
        priors={name: str(prior) for name, prior in space.priors.items()},
        shape=(settings.chains, settings.draws),
        variables=_variables(space, widen(target, run) if is_corrected else run.free),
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


def _variables(space: ParameterSpace, free: np.ndarray) -> Draws:
    values = space.constrain(free)
    return space.copula_of(values).parameters | values
