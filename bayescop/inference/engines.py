"""How to compute a posterior, and the choice of its engine."""

import secrets
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayescop.classical.fixed_margins import PointLikelihood
from bayescop.classical.rank_likelihood import RankLikelihood
from bayescop.errors import FitError, InputError, check_choice, check_count
from bayescop.inference.grid import MOST_UNKNOWNS, QUICK_UNKNOWNS, run_grid
from bayescop.inference.metropolis import run_metropolis
from bayescop.inference.progress import Progress
from bayescop.inference.target import Run, Target

METHODS = ("auto", "grid", "metropolis", "nuts")
_MOST_FOR_METROPOLIS = 16
_SURPLUS = {"grid": 16, "metropolis": 3, "nuts": 3}
"""How many times as many draws are made, where some are then chosen by weight."""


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

    def stream(self, name: str) -> np.random.Generator:
        """Return a family's own random numbers, so its fit is the same alone and in any average."""
        return np.random.default_rng([self.seed, zlib.crc32(name.encode())])


def settle_seed(seed: Any) -> int:
    """Return a whole number that reproduces the result, choosing one if none is given."""
    if seed is None:
        return secrets.randbits(32)
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**32))
    return check_count("seed", seed, 0)


def run_engine(
    name: str,
    target: Target,
    settings: Settings,
    rng: np.random.Generator,
    progress: Progress,
    with_surplus: bool = False,
) -> Run:
    """Run the engine that was asked for, or the one that suits the number of unknowns."""
    unknowns = target.space.size
    if settings.method == "grid" and unknowns > MOST_UNKNOWNS:
        raise InputError(
            f"The grid takes at most {MOST_UNKNOWNS} unknowns, but {name!r} has {unknowns} "
            "here. Use the method 'nuts' or 'auto'."
        )
    method, chains = settings.method, settings.chains

    def draws(engine: str) -> int:
        return settings.draws * (_SURPLUS[engine] if with_surplus else 1)

    engine = first_engine(target, method)
    if engine == "grid":
        return run_grid(target, chains, draws("grid"), rng)
    if engine == "metropolis":
        progress.note("sampling")
        if run := run_metropolis(target, chains, draws("metropolis"), rng):
            return run
        if method == "metropolis":
            raise FitError("its posterior is too far from normal for this method; use 'nuts'")
    from bayescop.inference.nuts import run_nuts

    return run_nuts(target, chains, draws("nuts"), rng, progress)


def first_engine(target: Target, method: str) -> str:
    """Return the engine that is tried first."""
    if not target.space.size or (method == "auto" and target.space.size <= QUICK_UNKNOWNS):
        return "grid"
    if method == "auto":
        return "metropolis" if _suits_metropolis(target) else "nuts"
    return method


def _suits_metropolis(target: Target) -> bool:
    """Tell whether the unknowns are few, and the likelihood would make a large, slow graph."""
    is_plain = isinstance(target.likelihood, PointLikelihood | RankLikelihood)
    has_one_peak = not target.space.blank.unrotated.has_local_maxima
    return not is_plain and has_one_peak and target.space.size <= _MOST_FOR_METROPOLIS
