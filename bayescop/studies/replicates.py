"""One replicate of a simulation, as plain data."""

import hashlib
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from bayescop.analysis.results import Average
from bayescop.errors import ResultWarning
from bayescop.families.quantities import QUANTITIES, quantities_of
from bayescop.inference.summaries import summarise
from bayescop.studies.cpu_time import CpuTimer
from bayescop.studies.methods import Method
from bayescop.studies.truths import Truth

BEST = "best model"
FIGURES = ("weighting", "corrected", "quantity", "pair", "true", "mean", "lower", "upper")


@dataclass(frozen=True)
class Replicate:
    """All that a worker needs. Its random numbers depend on nothing else."""

    seed: int
    prob: float
    methods: list[Method]
    truth: Truth
    rows: int
    number: int

    @property
    def key(self) -> tuple[str, int, int]:
        """What tells it from the study's other replicates."""
        return str(self.truth), self.rows, self.number

    def run(self) -> dict[str, Any]:
        """Simulate a sample and fit each method. A failure is recorded, not raised."""
        with CpuTimer() as timer:
            family, outcomes = self._simulate_and_fit()
        return self._record(family, timer.seconds, outcomes)

    def failed(self, reason: str) -> dict[str, Any]:
        """Return the record of a replicate that could not be run at all."""
        return self._record(None, 0.0, {method.name: {"error": reason} for method in self.methods})

    def _simulate_and_fit(self) -> tuple[Any, dict[str, Any]]:
        name = int.from_bytes(hashlib.sha256(str(self.truth).encode()).digest()[:8])
        rng = np.random.default_rng([self.seed, name, self.rows, self.number])
        family, copula = self.truth.draw(rng)
        u, seed, true = (
            copula.rvs(self.rows, rng),
            int(rng.integers(2**32)),
            quantities_of(copula, ()),
        )
        outcomes: dict[str, Any] = {}
        # One thread, so that sums round alike however many workers there are.
        with _threads().limit(limits=1), warnings.catch_warnings():
            warnings.simplefilter("ignore", ResultWarning)
            for method in self.methods:
                try:
                    outcomes[method.name] = self._outcome(method.run(u, seed, family), true)
                except Exception as error:
                    outcomes[method.name] = {"error": f"{type(error).__name__}: {error}"}
        return family, outcomes

    def _record(self, family: Any, seconds: float, outcomes: dict[str, Any]) -> dict[str, Any]:
        return dict(zip(("truth", "rows", "replicate"), self.key, strict=True)) | {
            "family": family,
            "seconds": round(seconds, 3),
            "methods": outcomes,
        }

    def _outcome(self, results: dict[str, Average], true: Mapping[str, np.ndarray]) -> dict:
        first = next(iter(results.values()))
        mixtures = {kind: result.components for kind, result in results.items()}
        if len(first.fits) > 1:
            mixtures[BEST] = [(1.0, first.components[0][1])]
        return {
            "winners": {kind: parts[0][1].family for kind, parts in mixtures.items()},
            "left_out": dict(first.failures),
            "figures": [
                [kind, *row] for kind, parts in mixtures.items() for row in self._rows(parts, true)
            ],
        }

    def _rows(self, parts: list[Any], true: Mapping[str, np.ndarray]) -> Iterator[list[Any]]:
        is_corrected = any(fit.uncorrected for _, fit in parts)
        for corrected in (True, False) if is_corrected else (False,):
            draws = [
                (w, fit.quantities if corrected else fit.uncorrected_quantities) for w, fit in parts
            ]
            for name in QUANTITIES:
                for k, pair in enumerate(parts[0][1].pairs):
                    found = summarise([(w, x[name][..., k]) for w, x in draws if w > 0], self.prob)
                    figures = true[name][k], found["mean"], found["lower"], found["upper"]
                    yield [corrected, name, pair, *(float(f"{x:.6g}") for x in figures)]


_threads = cache(ThreadpoolController)
