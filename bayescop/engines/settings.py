"""How many draws to make, and the random numbers for them."""

import secrets
import zlib
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from bayescop.errors import check_count, check_seed, generator_of

_MOST_DRAWS = 1_000_000
_MOST_CHAINS = 256
_MOST_DRAWS_IN_ALL = 4_000_000


def settle_seed(seed: Any) -> int:
    """Return a whole number that reproduces the result, choosing one if none is given."""
    if seed is None:
        return secrets.randbits(32)
    return (
        check_seed(seed) if isinstance(seed, Integral) else int(generator_of(seed).integers(2**32))
    )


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
        check_count("draws", self.draws, 10, _MOST_DRAWS)
        check_count("chains", self.chains, 1, _MOST_CHAINS)
        check_count("draws times chains", self.draws * self.chains, 1, _MOST_DRAWS_IN_ALL)

    def stream(self, name: str) -> np.random.Generator:
        """Return a family's own random numbers, so its fit is the same alone and in any average."""
        return np.random.default_rng([self.seed, zlib.crc32(name.encode())])
