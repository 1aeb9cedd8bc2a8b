"""Information criteria, each computed when it is first read."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from bayescop.classical.maximum import Maximum
from bayescop.errors import unknown_name
from bayescop.inference import stacks
from bayescop.inference.evidence import bridge_sample
from bayescop.inference.target import Run, Target
from bayescop.numerics import xp

_NO_WEIGHT = -60.0


class _RowTerms(NamedTuple):
    """Posterior expectations for each row, of its density c or of log c."""

    log_mean: np.ndarray
    variance_of_log: np.ndarray
    log_harmonic_mean: np.ndarray


class LeaveOneOut(NamedTuple):
    """Each row's log predictive density given the others, and how many are unreliable."""

    elpd: np.ndarray
    unreliable_rows: int = 0


class Criteria(Mapping[str, float]):
    """The criteria of one fit, from its draws before any correction.

    The keys are ``max_loglik``, ``aic``, ``bic``, ``elpd_waic``, ``p_waic``, ``elpd_loo`` and
    ``log_evidence``. On ranks each is a criterion of the pseudo-likelihood. A pairwise
    likelihood has only its maximum, and the others are NaN.
    """

    def __init__(self, target: Target, run: Run, maximum: Maximum, seed: int) -> None:
        self._target, self._run, self._seed = target, run, seed
        self._is_full = target.likelihood.kind == "full"
        rows = target.likelihood.points.shape[0]
        unknowns = target.space.blank.unknowns if self._is_full else np.nan
        self._values = {
            "max_loglik": maximum.loglik,
            "aic": 2 * unknowns - 2 * maximum.loglik,
            "bic": unknowns * float(np.log(rows)) - 2 * maximum.loglik,
        }
        self._keys = (*self._values, *self._costly())

    def _costly(self) -> dict[str, Callable[[], float]]:
        return {
            "elpd_waic": lambda: self._terms.log_mean.sum() - self["p_waic"],
            "p_waic": lambda: self._terms.variance_of_log.sum(),
            "elpd_loo": lambda: self.leave_one_out.elpd.sum(),
            "log_evidence": self._log_evidence,
        }

    def __getitem__(self, key: str) -> float:
        if key not in self._keys:
            raise KeyError(str(unknown_name("criterion", key, self._keys)))
        if key not in self._values:
            self._values[key] = float(self._costly()[key]()) if self._is_full else np.nan
        return self._values[key]

    def __contains__(self, key: object) -> bool:
        return key in self._keys

    def __iter__(self) -> Iterator[str]:
        return iter(self._keys)

    def __len__(self) -> int:
        return len(self._keys)

    def __repr__(self) -> str:
        shown = (f"{k}={self[k]:.3f}" if k in self._values else f"{k}=..." for k in self._keys)
        return f"Criteria({', '.join(shown)})"

    @cached_property
    def leave_one_out(self) -> LeaveOneOut:
        """Exact on the grid; by ArviZ's Pareto-smoothed importance sampling for NUTS."""
        if self._run.quadrature is not None:
            return LeaveOneOut(self._terms.log_harmonic_mean)
        copulas = self._target.space.copula(self._run.free)
        return LeaveOneOut(*stacks.loo(self._target.likelihood.pointwise(copulas), self._run.free))

    def _log_evidence(self) -> float:
        if self._run.quadrature is not None:
            return self._run.quadrature.log_evidence
        return bridge_sample(self._target, self._run, np.random.default_rng(self._seed))

    @cached_property
    @xp.quiet
    def _terms(self) -> _RowTerms:
        """Reduce over the grid's nodes or the draws, a block at a time."""
        grid, flat, likelihood = self._run.quadrature, self._run.flat, self._target.likelihood
        free = flat if grid is None else grid.free
        log_weights = (
            -np.log(np.full(flat.shape[1], flat.shape[1])) if grid is None else grid.log_weights
        )
        mean, square = np.zeros((2, likelihood.points.shape[0]))
        log_mean, log_inverse = np.full((2, likelihood.points.shape[0]), -np.inf)
        for block, log_densities in likelihood.blocks(self._target.space.copula(free)):
            has_weight = log_weights[block] > _NO_WEIGHT
            if not has_weight.any():
                continue
            log_weight, log_c = log_weights[block][has_weight], log_densities[has_weight]
            mean += np.exp(log_weight) @ log_c
            square += np.exp(log_weight) @ log_c**2
            log_mean = np.logaddexp(log_mean, logsumexp(log_weight[:, None] + log_c, axis=0))
            if grid is not None:
                inverse = logsumexp(log_weight[:, None] - log_c, axis=0)
                log_inverse = np.logaddexp(log_inverse, inverse)
        return _RowTerms(log_mean, square - mean**2, -log_inverse)
