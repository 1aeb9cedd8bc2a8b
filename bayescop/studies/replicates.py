"""One replicate of a simulation, as plain data."""

import hashlib
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from bayescop.analysis.results import Average
from bayescop.diagnostics.bands import tail_band
from bayescop.errors import ResultWarning
from bayescop.families.quantities import QUANTITIES
from bayescop.inference.records import Record
from bayescop.inference.summaries import summarise
from bayescop.studies.cpu_time import CpuTimer
from bayescop.studies.methods import Method
from bayescop.studies.truths import Truth

BEST = "best model"
WITHIN_FAMILIES = "{} within families"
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
    tail_share: float | None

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
        u, family, true = self.truth.sample(self.rows, self.tail_share, rng)
        seed = int(rng.integers(2**32))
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
        first, records = next(iter(results.values())).record, {}
        for kind, result in results.items():
            records[kind] = result.record
            if result.model_error:
                records[WITHIN_FAMILIES.format(kind)] = result.record.within_families
        if len(first.posteriors) > 1:
            records[BEST] = first.alone(first.best.family)
        return {
            "winners": {kind: record.best.family for kind, record in records.items()},
            "left_out": dict(first.failures),
            "figures": [
                [kind, is_corrected, name, pair, *(float(f"{x:.6g}") for x in figures)]
                for kind, record in records.items()
                for is_corrected, name, k, pair, found in self._summaries(record)
                for figures in [(true[name][k], found["mean"], found["lower"], found["upper"])]
            ],
        }

    def _summaries(self, record: Record) -> Iterator[tuple[bool, str, int, str, Any]]:
        """Yield each figure of each pair, and those of the families also before the correction."""
        is_corrected = any(one.uncorrected for _, one in record.components)
        pairs, share = list(enumerate(record.pairs)), self.tail_share
        for name, (k, pair) in product(QUANTITIES, pairs):
            yield is_corrected, name, k, pair, summarise(record.parts(name, pair), self.prob)
        levels = {"upper_tail": 1 - share, "lower_tail": share} if share else {}
        for name, (k, pair) in product(levels, pairs):
            band = tail_band(record, name, levels[name], pair, self.prob)
            yield is_corrected, name, k, pair, band.iloc[0]
        if is_corrected and not record.model_error:
            before = [(w, one.uncorrected_quantities) for w, one in record.components if w > 0]
            for name, (k, pair) in product(QUANTITIES, pairs):
                parts = [(weight, draws[name][..., k]) for weight, draws in before]
                yield False, name, k, pair, summarise(parts, self.prob)


_threads = cache(ThreadpoolController)
