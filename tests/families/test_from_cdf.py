from itertools import combinations

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayescop as bc
from tests.graphs import function

DELTA, P = [2.1, 1.2, 3.0], [0.37, 0.5, 0.2]
EXACT = bc.MM1(1.4, DELTA, P)
U = np.random.default_rng(1).uniform(0.03, 0.97, (20, 3))


def mm1(u, theta):
    """The cdf as the paper prints it. NumPy's functions take tensors too."""
    y = [(-np.log(u[..., j])) ** theta for j in range(3)]
    exponent = sum((1 - 2 * p) * y_j for p, y_j in zip(P, y, strict=True))
    for delta, (i, j) in zip(DELTA, combinations(range(3), 2), strict=True):
        exponent += ((P[i] * y[i]) ** delta + (P[j] * y[j]) ** delta) ** (1 / delta)
    return np.exp(-(exponent ** (1 / theta)))


@pytest.mark.parametrize(("density", "tolerance"), [("boxes", 1e-3), ("autodiff", 1e-10)])
def test_density_is_that_of_mm1(density, tolerance):
    copula = bc.FromCDF(mm1, 3, density=density, theta=[[1.4], [1.1]])
    assert_allclose(copula.logpdf(U), bc.MM1([[1.4], [1.1]], DELTA, P).logpdf(U), atol=tolerance)


@pytest.mark.parametrize(("density", "tolerance"), [("boxes", 1e-3), ("autodiff", 1e-7)])
def test_in_a_model_it_has_the_gradient_of_mm1(density, tolerance):
    theta = pt.dscalar()
    logp = pm.logp(bc.Copula.dist(bc.FromCDF(mm1, 3, density=density, theta=theta)), U).sum()
    rise = np.diff(bc.MM1([[1.4 - 1e-5], [1.4 + 1e-5]], DELTA, P).logpdf(U).sum(axis=1))
    slope = function([theta], pt.grad(logp, theta))(1.4)
    assert slope == pytest.approx(rise[0] / 2e-5, rel=tolerance)


def test_margins_and_measures_are_those_of_mm1():
    copula = bc.FromCDF(mm1, 3, theta=1.4)
    assert_allclose(copula.sf(U), EXACT.sf(U), atol=1e-12)
    pair, exact = copula.margin([2, 0]), EXACT.margin([2, 0])
    assert_allclose(pair.conditional_cdf(U[:, :2]), exact.conditional_cdf(U[:, :2]), atol=1e-7)
    assert (pair.tau(), pair.spearman()) == pytest.approx((exact.tau(), exact.spearman()), abs=1e-5)


def test_draws_are_distinct_and_follow_mm1():
    u = bc.FromCDF(mm1, 3, theta=1.4).rvs(1500, seed=1)
    assert len(np.unique(u, axis=0)) == 1500
    assert min(stats.kstest(column, "uniform").pvalue for column in u.T) > 1e-3
    for i, j in combinations(range(3), 2):
        assert stats.kendalltau(u[:, i], u[:, j]).statistic == pytest.approx(
            EXACT.tau(i, j), abs=0.05
        )
    assert np.all(u > 0.8, axis=1).mean() == pytest.approx(EXACT.sf([0.8] * 3), abs=0.02)


def clayton(u, theta):
    return ((u**-theta).sum(axis=-1) - 1) ** (-1 / theta)


def test_draws_keep_the_joint_tail():
    u = bc.FromCDF(clayton, theta=2.0).rvs(20_000, seed=1)
    # About 140 rows are expected, so this is three standard errors.
    assert np.all(u < 0.01, axis=1).mean() == pytest.approx(clayton(np.full(2, 0.01), 2), rel=0.25)


@pytest.mark.parametrize(("density", "tolerance"), [("boxes", 0.1), ("autodiff", 1e-8)])
def test_a_number_stays_a_number_and_a_low_density_is_not_lost(density, tolerance):
    u = [[0.3, 0.4], [0.5, 0.9], [0.99, 0.01]]
    log_density = bc.FromCDF(clayton, density=density, theta=5.0).logpdf(u)
    assert_allclose(log_density, bc.Clayton(5).logpdf(u), atol=tolerance)


def fgm(u, theta):
    return u.prod(axis=-1) * (1 + theta * (1 - u).prod(axis=-1))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bc.FromCDF(lambda u: u.prod(axis=-1) ** 2), "must give 0.3"),
        (lambda: bc.FromCDF(fgm, theta=3).pdf([0.05, 0.95]), "negative probability"),
        (lambda: bc.FromCDF(fgm, theta=0.5).lambda_upper(), "is a limit"),
        (lambda: bc.FromCDF(fgm, theta=[0.1, 0.2]).rvs(2), "one value"),
        (lambda: bc.FromCDF(fgm, 7, theta=0.5), "at most 6"),
        (lambda: bc.FromCDF(fgm, tau=0.5), "is taken"),
        (lambda: bc.FromCDF(fgm, density="exact", theta=0.5), "Unknown kind of density"),
        (lambda: bc.FromCDF(0.5), "must be a function"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(bc.InputError, match=message):
        call()
