"""Information criteria, each computed when it is first read."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayescop.engines.maximum import Maximum
from bayescop.engines.target import Evidence, Quadrature, Run, Target
from bayescop.errors import unknown_name
from bayescop.inference import arviz_versions
from bayescop.likelihoods.base import Likelihood
from bayescop.numerics import xp
from bayescop.numerics.repeats import runs_of

_NO_WEIGHT = 1e-26
_WIDEST_LOG = 700.0
_MOST_VARIANCE_OF_A_ROW = 6.0


class _RowTerms(NamedTuple):
    """Posterior expectations for each row, of its density c or of log c."""

    log_mean: np.ndarray
    variance_of_log: np.ndarray
    log_harmonic_mean: np.ndarray


class LeaveOneOut(NamedTuple):
    """Each row's log predictive density given the others, and how many are unreliable."""

    elpd: np.ndarray
    unreliable_rows: int = 0


OF_MAXIMUM, OF_WAIC = ("max_loglik", "aic", "bic"), ("elpd_waic", "p_waic")
KEYS = (*OF_MAXIMUM, *OF_WAIC, "elpd_loo", "log_evidence", "log_evidence_error")


class Criteria(Mapping[str, float]):
    """The criteria of one fit, from its draws before any correction.

    The keys are ``max_loglik``, ``aic``, ``bic``, ``elpd_waic``, ``p_waic``, ``elpd_loo``,
    ``log_evidence`` and its Monte Carlo standard error, ``log_evidence_error``. On ranks each is a
    criterion of the pseudo-likelihood. A pairwise likelihood has only its maximum and the rank
    likelihood only its evidence; the others are NaN.
    """

    def __init__(self, values: Mapping[str, float], leave_one_out: LeaveOneOut | None) -> None:
        self._values, self._leave_one_out = dict(values), leave_one_out

    def _compute(self, key: str) -> Mapping[str, float]:
        """Return the criterion, and any others that come with it."""
        return {key: np.nan}

    def __getitem__(self, key: str) -> float:
        if key not in KEYS:
            raise KeyError(str(unknown_name("criterion", key, KEYS)))
        if key not in self._values:
            self._values |= {name: float(value) for name, value in self._compute(key).items()}
        return self._values[key]

    def __contains__(self, key: object) -> bool:
        return key in KEYS

    def __iter__(self) -> Iterator[str]:
        return iter(KEYS)

    def __len__(self) -> int:
        return len(KEYS)

    def __repr__(self) -> str:
        shown = (f"{k}={self[k]:.3f}" if k in self._values else f"{k}=..." for k in KEYS)
        return f"Criteria({', '.join(shown)})"

    @property
    def leave_one_out(self) -> LeaveOneOut:
        """Each row's predictive density, or NaN if the likelihood has no terms by row."""
        return self._leave_one_out or LeaveOneOut(np.full(1, np.nan))


class RoughCriteria(Criteria):
    """The criteria of a rough fit. Reading one that is not in ``own`` finishes the fit."""

    def __init__(self, rough: Criteria, own: Sequence[str], whole: Callable[[], Criteria]) -> None:
        super().__init__({}, None)
        self._rough, self._own, self._whole = rough, own, whole

    def _compute(self, key: str) -> Mapping[str, float]:
        return {key: (self._rough if key in self._own else self._whole())[key]}

    @property
    def leave_one_out(self) -> LeaveOneOut:
        """That of the whole posterior."""
        return self._whole().leave_one_out


class LazyCriteria(Criteria):
    """Criteria that are computed from a run when they are first read."""

    def __init__(
        self, target: Target, run: Run, maximum: Maximum | None, evidence: Callable[[], Evidence]
    ) -> None:
        self._target, self._run, self._evidence = target, run, evidence
        self._kind, loglik = target.likelihood.kind, maximum.loglik if maximum else np.nan
        unknowns = target.space.unknowns if self._kind.has_row_terms else np.nan
        bic = unknowns * float(np.log(target.likelihood.rows)) - 2 * loglik
        super().__init__({"max_loglik": loglik, "aic": 2 * unknowns - 2 * loglik, "bic": bic}, None)

    def _compute(self, key: str) -> Mapping[str, float]:
        if key.startswith("log_evidence") and not self._kind.has_overlap:
            return dict(zip(("log_evidence", "log_evidence_error"), self._evidence(), strict=True))
        if not self._kind.has_row_terms:
            return super()._compute(key)
        if key == "elpd_loo":
            return {key: self.leave_one_out.elpd.sum()}
        p_waic = self._terms.variance_of_log.sum()
        return {"p_waic": p_waic, "elpd_waic": self._terms.log_mean.sum() - p_waic}

    @cached_property
    def leave_one_out(self) -> LeaveOneOut:
        """Exact on the grid; by ArviZ's Pareto-smoothed importance sampling for draws."""
        if not self._kind.has_row_terms:
            return super().leave_one_out
        if self._run.quadrature is not None:
            # Without such a row the posterior would lie partly beyond the nodes.
            is_too_influential = self._terms.variance_of_log > _MOST_VARIANCE_OF_A_ROW
            return LeaveOneOut(self._terms.log_harmonic_mean, int(is_too_influential.sum()))
        coordinates = self._run.coordinates
        at_draws = self._target.space.at(coordinates)
        found = [
            arviz_versions.loo(part.pointwise(*at_draws), coordinates)
            for part in self._target.likelihood.parts
        ]
        return LeaveOneOut(
            np.concatenate([elpd for elpd, _ in found]), sum(bad for _, bad in found)
        )

    @cached_property
    def _terms(self) -> _RowTerms:
        by_part = [self._terms_of(part) for part in self._target.likelihood.parts]
        return _RowTerms(*map(np.concatenate, zip(*by_part, strict=True)))

    @xp.quiet
    def _terms_of(self, likelihood: Likelihood) -> _RowTerms:
        """Reduce over the grid's nodes or the draws, a block at a time."""
        grid, flat, space = self._run.quadrature, self._run.flat, self._target.space
        if grid is None:
            starts, lengths = runs_of(flat.T)
            grid = Quadrature(flat[:, starts], lengths / flat.shape[1])
        weights = grid.weights
        # Relative to its value at one draw, no row's density can overflow.
        reference = likelihood.pointwise(*space.at(flat[:, 0]))
        sums = np.zeros((4, likelihood.rows))
        for block, terms in likelihood.blocks(*space.at(grid.coordinates)):
            has_weight = weights[block] > _NO_WEIGHT
            log = np.clip(terms[has_weight] - reference, -_WIDEST_LOG, _WIDEST_LOG)
            ratio = np.exp(log)
            sums += [weights[block][has_weight] @ x for x in (log, log**2, ratio, 1 / ratio)]
        mean, square, ratio, inverse = sums
        return _RowTerms(reference + np.log(ratio), square - mean**2, reference - np.log(inverse))
