"""Draws of some variables given the others."""

import numpy as np
import pytest
from scipy import stats

import bayescop as bc
from bayescop.numerics.unit import Unit

CORR = np.array([[1, 0.6, -0.2, 0.3], [0.6, 1, 0.1, 0.5], [-0.2, 0.1, 1, 0.4], [0.3, 0.5, 0.4, 1]])
SHOCKS = [1.5, 4, 2], [0.5, 0.3, 0.4]
ROWS = 10_000


def draw_given(copula, given, known):
    with np.errstate(all="ignore"):
        return copula._draw_given(np.random.default_rng(2), given, Unit(value=known)).value


def assert_alike(drawn, expected):
    """Each column, and the differences and extremes that show their dependence."""
    views = [lambda u: u.max(axis=1), lambda u: u.min(axis=1), lambda u: u[:, 0] - u[:, -1]]
    views += [lambda u, k=k: u[:, k] for k in range(drawn.shape[1])]
    assert min(stats.ks_2samp(view(drawn), view(expected)).pvalue for view in views) > 1e-4


@pytest.mark.parametrize("nu", [None, 3.0])
@pytest.mark.parametrize("given", [[1], [3, 0]])
def test_the_gaussian_and_the_t_against_their_closed_forms(nu, given):
    margin, count = stats.t(nu) if nu else stats.norm(), len(given)
    others, levels = [k for k in range(4) if k not in given], np.array([0.999, 0.2][:count])
    x, inverse = margin.ppf(levels), np.linalg.inv(CORR[np.ix_(given, given)])
    slopes = CORR[np.ix_(others, given)] @ inverse
    rest = CORR[np.ix_(others, others)] - slopes @ CORR[np.ix_(given, others)]
    if nu:
        rest *= (nu + x @ inverse @ x) / (nu + count)
    copula = bc.StudentT(CORR, nu) if nu else bc.Gaussian(CORR)
    residuals = margin.ppf(draw_given(copula, given, np.tile(levels, (ROWS, 1)))) - slopes @ x
    for direction in [*np.eye(len(others)), np.ones(len(others))]:
        standard = residuals @ direction / np.sqrt(direction @ rest @ direction)
        assert stats.kstest(standard, (stats.t(nu + count) if nu else margin).cdf).pvalue > 1e-4


@pytest.mark.parametrize(
    ("copula", "given"),
    [
        (bc.Gumbel(1.8), [1]),
        (bc.Joe(2).rotate(90), [0]),
        (bc.Clayton(2).rotate(270), [1]),
        (bc.BB1(0.6, 1.5), [0]),
        (bc.BB7(1.7, 1.2), [1]),
        (bc.Frank(-4), [0]),
        (bc.Independence(3), [1]),
        (bc.Gumbel(1.6, 4), [2]),
        (bc.Gumbel(1.6, 5), [3, 0, 1]),
        (bc.Gumbel(1.0, 3), [0, 1]),
        (bc.Clayton(1.5, 4).rotate(180), [0, 2]),
        (bc.IndividuatedT(CORR[:3, :3], [1.5, 4, 20]), [1]),
        (bc.MM1(1.3, *SHOCKS), [1]),
        (bc.MM2(0.6, *SHOCKS), [0]),
        (bc.MM3(1.3, *SHOCKS), [2]),
        (bc.Mixture([bc.Gumbel(3, 3), bc.Clayton(1, 3)], [0.3, 0.7]), [2]),
    ],
    ids=str,
)
def test_against_filtered_simulation(copula, given):
    assert copula._can_draw_given(len(given))
    plain = copula.rvs(100_000, seed=1)
    others = np.delete(plain, given, axis=1)
    means = plain[:, given].mean(axis=1)
    for rows in (means > np.quantile(means, 0.95), means < np.quantile(means, 0.05)):
        assert_alike(draw_given(copula, given, plain[rows][:, given]), others[rows])
