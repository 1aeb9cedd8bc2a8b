"""Values from high precision, published tables and peers, and inputs that break other packages."""

import csv
import json
from pathlib import Path

import mpmath as mp
import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import stats

import bayescop as bc
from bayescop.families.registry import FAMILIES
from bayescop.numerics.unit import Unit
from tests.graphs import function

# Each family's textbook cdf and its mixed derivative, evaluated at 600 digits.
with Path(__file__).with_name("reference_values.csv").open() as file:
    REFERENCE = [row for row in csv.DictReader(file) if row["family"] in FAMILIES]


@pytest.mark.parametrize("row", REFERENCE, ids=lambda r: r["family"] + r["parameters"] + r["u"])
def test_high_precision_values(row):
    u = json.loads(row["u"])
    copula = FAMILIES[row["family"]](*json.loads(row["parameters"]), dim=len(u))
    assert copula.cdf(u) == pytest.approx(float(row["cdf"]), rel=1e-9, abs=0)
    assert copula.logpdf(u) == pytest.approx(float(row["logpdf"]), rel=0, abs=1e-9)


@pytest.mark.parametrize(
    ("copula", "method", "u", "expected"),
    [
        (bc.Gumbel(63.3).rotate(180), "logpdf", [0.002115107, 0.002104631], 8.8943643325),
        (bc.Frank(80), "cdf", [0.5, 0.5], 0.4913356602),
        (bc.Clayton(1e4), "cdf", [0.5, 0.5], 0.4999653438),
        (bc.Gumbel(3000), "cdf", [0.5, 0.5], 0.4999199217),
        (bc.Clayton(1e-17), "cdf", [0.5, 0.5], 0.25),
        (bc.Gumbel(1), "pdf", [0.3, 0.2], 1),
        (bc.Gumbel(20, dim=3), "pdf", [0.7, 0.7, 0.7], 469.150924),
        (bc.FGM(0.5), "logpdf", [-0.1, 0.5], -np.inf),
        (bc.Clayton(2).rotate(90), "cdf", [0.3, 0.8], 0.180221468),
        (bc.Clayton(2).rotate(270), "cdf", [0.3, 0.8], 0.1312368149),
        (bc.Clayton(-0.5), "logpdf", [0.1, 0.1], -np.inf),
        (bc.Clayton(-0.5), "cdf", [0.1, 0.1], 0),
    ],
    ids=str,
)
def test_hard_inputs(copula, method, u, expected):
    assert getattr(copula, method)(u) == pytest.approx(expected, rel=1e-9)


def test_a_margin_far_in_its_tail():
    scores = np.array([4.0, -17.0])
    margins = stats.norm.logpdf(2, -2, 1) + stats.norm.logpdf(-2, -0.3, 0.1)
    joint = bc.Frank(-2.5).logpdf(Unit.from_normal_score(scores)) + margins
    assert joint == pytest.approx(-151.0334299, abs=1e-7)


@pytest.mark.parametrize(
    "copula",
    [
        *(bc.Frank(38), bc.Frank(98), bc.Frank(-98), bc.Frank(900, dim=3), bc.Frank(0, dim=3)),
        *(bc.Clayton(-0.5), bc.Clayton(1e4), bc.Clayton(0), bc.Clayton(0, dim=3)),
        *(bc.Gumbel(1), bc.Gumbel(3000), bc.Joe(1), bc.Joe(3000), bc.FGM(1), bc.FGM(-1)),
        bc.StudentT(0.5, 0.01),
    ],
    ids=str,
)
def test_draws_at_the_ends_of_the_range(copula):
    u = copula.rvs(20_000, seed=1)
    assert np.all((u > 0) & (u < 1))
    assert min(stats.kstest(column, "uniform").pvalue for column in u.T) > 1e-4
    assert stats.kendalltau(u[:, 0], u[:, 1]).statistic == pytest.approx(copula.tau(), abs=0.025)


def test_published_measures():
    assert bc.StudentT(0.5, 4).lambda_upper() == pytest.approx(0.253170, abs=1e-6)
    assert bc.Frank(5).tau() == pytest.approx(0.45670, abs=1e-5)
    assert bc.Clayton(-0.5).tau() == pytest.approx(-1 / 3)
    assert bc.Joe(2).tau() == pytest.approx(2 - np.pi**2 / 6, abs=1e-14)
    assert bc.Clayton(1).spearman() == pytest.approx(4 * np.pi**2 - 39, abs=1e-9)


@pytest.mark.parametrize(
    ("corr", "nu", "expected"),
    [
        (0.94, 500, [0.61274, 0.64073, 0.29681]),
        (0.96, 41.5, [0.69178, 0.71287, 0.47883]),
        (0.97, 500, [0.72226, 0.74311, 0.46392]),
    ],
)
def test_venters_tail_function_of_the_t(corr, nu, expected):
    z = np.array([0.005, 0.01, np.exp(-20)])
    assert bc.StudentT(corr, nu).cdf(np.column_stack([z, z])) / z == pytest.approx(
        expected, abs=1e-5
    )


@pytest.mark.parametrize("nu", [None, 0.7, 4.5, 300.0])
def test_elliptical_copulas_against_scipy(nu):
    corr = np.array([[1, 0.6, -0.3, 0.1], [0.6, 1, 0.2, 0.4], [-0.3, 0.2, 1, 0], [0.1, 0.4, 0, 1]])
    copula = bc.Gaussian(corr) if nu is None else bc.StudentT(corr, nu)
    margin = stats.norm() if nu is None else stats.t(nu)
    joint = (
        stats.multivariate_normal(cov=corr)
        if nu is None
        else stats.multivariate_t(shape=corr, df=nu)
    )
    u = np.array([[0.3, 0.8, 0.6, 0.5], [1e-7, 1e-5, 0.4, 0.99]])
    x = margin.ppf(u)
    assert copula.logpdf(u) == pytest.approx(
        joint.logpdf(x) - margin.logpdf(x).sum(axis=1), abs=1e-9
    )
    # Below the medians, the probability is the same for every elliptical distribution.
    orthant = 1 / 8 + np.arcsin([0.6, -0.3, 0.2]).sum() / (4 * np.pi)
    assert copula.margin([0, 1, 2]).cdf([0.5] * 3) == pytest.approx(orthant, abs=1e-8)
    assert copula.cdf([0.5, 0.5, 0.5, 1]) == pytest.approx(orthant, abs=1e-4)


def test_the_t_tends_to_the_gaussian_without_cancellation():
    u = [[0.3, 0.8], [1e-5, 1e-4]]
    assert bc.StudentT(0.5, 1e13).logpdf(u) == pytest.approx(bc.Gaussian(0.5).logpdf(u), abs=1e-9)


TEXTBOOK = {
    bc.Clayton(2): lambda u, v: (u**-2 + v**-2 - 1) ** -0.5,
    bc.Gumbel(2): lambda u, v: mp.exp(-mp.hypot(mp.log(u), mp.log(v))),
    bc.Joe(2): lambda u, v: 1 - mp.sqrt(1 - u * (2 - u) * v * (2 - v)),
    bc.Frank(5): lambda u, v: -mp.log1p(mp.expm1(-5 * u) * mp.expm1(-5 * v) / mp.expm1(-5)) / 5,
    bc.FGM(-1): lambda u, v: u * v * (1 - (1 - u) * (1 - v)),
}


@pytest.mark.parametrize("copula", TEXTBOOK, ids=str)
@pytest.mark.parametrize("degrees", [0, 90, 180, 270])
@pytest.mark.parametrize("point", [(1e-18, 3e-18), (1e-12, 0.4), (0.7, 1e-9)])
def test_rotation_loses_nothing_in_the_tails(copula, degrees, point):
    cdf = TEXTBOOK[copula]
    rotated = {
        0: cdf,
        90: lambda u, v: v - cdf(1 - u, v),
        180: lambda u, v: u + v - 1 + cdf(1 - u, 1 - v),
        270: lambda u, v: u - cdf(u, 1 - v),
    }[degrees]
    with mp.workdps(150):
        at = tuple(map(mp.mpf, point))
        expected = [float(mp.diff(rotated, at, orders)) for orders in [(0, 0), (1, 0), (1, 1)]]
    turned = copula.rotate(degrees)
    got = [turned.cdf(point), turned.conditional_cdf(point), turned.pdf(point)]
    assert got == pytest.approx(expected, rel=1e-9, abs=0)


def test_a_small_probability_across_a_narrow_ridge():
    u, v = 1.4e-5, 1 - 1e-5
    assert bc.Joe(1e4).rotate(90).cdf([u, v]) == pytest.approx(u - (1 - v), rel=1e-9)


@pytest.mark.parametrize(
    ("family", "theta"), [(bc.Clayton, 0), (bc.Frank, 0), (bc.Gumbel, 1), (bc.Joe, 1)]
)
@pytest.mark.parametrize("dim", [2, 3])
def test_gradient_at_independence_itself(family, theta, dim):
    u, symbol = np.random.default_rng(1).random((5, dim)), pt.dscalar()
    slope = function([symbol], pt.grad(family(symbol, dim).logpdf(u).sum(), symbol))(theta)
    assert slope == pytest.approx(family(theta + 1e-7, dim).logpdf(u).sum() / 1e-7, rel=1e-4)


@pytest.mark.parametrize("family", [bc.Clayton, bc.Frank, bc.Gumbel, bc.Joe])
def test_fifty_variables(family):
    copula = family.from_tau(0.5, dim=50)
    u, v = copula.rvs(1, seed=1)[0], np.linspace(0, 1, 20_001)[1:-1]
    rows = np.column_stack([np.tile(u[:-1], (len(v), 1)), v])
    conditional = np.exp(copula.logpdf(rows) - copula.margin(range(49)).logpdf(u[:-1]))
    assert conditional.sum() / 20_000 == pytest.approx(1, abs=1e-3)
