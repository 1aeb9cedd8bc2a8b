"""The quick ways for one or two unknowns, against the general ones that they stand in for."""

import numpy as np
import pymc as pm
import pytest

import bayescop as bc
from bayescop.engines import grid, maximum
from bayescop.likelihoods.fixed import PointLikelihood

QUIET = {"seed": 1, "progressbar": False}


def fit_both_ways(monkeypatch, data, family, **options):
    """Return the fit, the fit by the plain grid and L-BFGS, and if the first used that grid."""
    calls, plain_grid = [], grid._integrate
    monkeypatch.setattr(grid, "_integrate", lambda *x: calls.append(1) or plain_grid(*x))
    quick, needed_the_grid = bc.fit(data, family, **QUIET, **options), bool(calls)
    monkeypatch.setattr(grid, "integrate_polynomial", lambda *arguments: None)
    monkeypatch.setattr(maximum, "top_or_edge", lambda *arguments: None)
    return quick, bc.fit(data, family, **QUIET, **options), needed_the_grid


def assert_same(quick, plain):
    assert dict(quick.criteria) == pytest.approx(dict(plain.criteria), abs=5e-3)
    assert quick.criteria["max_loglik"] == pytest.approx(plain.criteria["max_loglik"], abs=1e-4)
    assert quick.maximum.on_edge == plain.maximum.on_edge
    gaps = (quick.summary() - plain.summary()).abs().max(axis=1)
    assert (gaps <= 0.03 * plain.summary().sd).all()


@pytest.mark.filterwarnings("ignore::bayescop.ResultWarning")
@pytest.mark.parametrize("family", ["gaussian", "t", "joe", "clayton180", "bb1", "bb7"])
@pytest.mark.parametrize(
    ("truth", "rows"),
    [(bc.Frank(-1), 500), (bc.Gumbel(1.6), 700), (bc.Gaussian(0.9), 1000)],
    ids=str,
)
def test_a_polynomial_and_newtons_method_change_nothing(family, truth, rows, monkeypatch):
    quick, plain, _ = fit_both_ways(monkeypatch, truth.rvs(rows, seed=2), family)
    assert_same(quick, plain)


@pytest.mark.filterwarnings("ignore::bayescop.ResultWarning")
def test_a_prior_that_is_infinite_at_a_bound_is_left_to_the_grid(monkeypatch):
    data, priors = bc.Frank(-1).rvs(500, seed=2), {"tau": pm.Beta.dist(0.2, 1)}
    quick, plain, needed_the_grid = fit_both_ways(monkeypatch, data, "gumbel", priors=priors)
    assert needed_the_grid
    assert_same(quick, plain)


def test_a_gross_outlier_is_flagged_in_leave_one_out(monkeypatch):
    data = np.vstack([bc.Gaussian(0.95).rvs(600, seed=2), [1e-4, 1 - 1e-4]])
    quick, plain, _ = fit_both_ways(monkeypatch, data, "gaussian", margins="uniform")
    assert quick.criteria["p_waic"] == pytest.approx(plain.criteria["p_waic"], abs=5e-3)
    assert quick.criteria.leave_one_out.unreliable_rows == 1


def test_many_rows_take_a_few_dozen_evaluations(monkeypatch):
    data, counts, total = bc.BB1(0.5, 1.5).rvs(20_000, seed=2), [], PointLikelihood.total

    def counted(self, copula, *others):
        counts.append(np.prod(copula.batch_shape) * self.rows / len(data))
        return total(self, copula, *others)

    monkeypatch.setattr(PointLikelihood, "total", counted)
    fit = bc.fit(data, "bb1", **QUIET)
    assert sum(counts) < 100
    assert fit.draws("delta").mean() == pytest.approx(1.5, abs=3 * fit.draws("delta").std())
