"""How many draws to make, and the random numbers for them."""

import secrets
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayescop.errors import check_count


def settle_seed(seed: Any) -> int:
    """Return a whole number that reproduces the result, choosing one if none is given."""
    if seed is None:
        return secrets.randbits(32)
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**32))
    return check_count("seed", seed, 0)


@dataclass(frozen=True)
class RunOptions:
    """The arguments of ``bayescop.fit`` that say how a posterior is computed."""

    method: str
    calibrate: bool
    draws: int
    chains: int
    seed: int
    progressbar: bool

    def __post_init__(self) -> None:
        check_count("draws", self.draws, 10)
        check_count("chains", self.chains, 1)

    def stream(self, name: str) -> np.random.Generator:
        """Return a family's own random numbers, so its fit is the same alone and in any average."""
        return np.random.default_rng([self.seed, zlib.crc32(name.encode())])
