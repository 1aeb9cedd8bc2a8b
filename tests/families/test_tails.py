import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import bayescop as bc
from bayescop.families.registry import FAMILIES
from bayescop.families.tails import TAIL_FUNCTIONS
from bayescop.numerics.dominance import count_below
from tests.families.test_contract import member

Z = np.array([0.1, 0.5, 0.9])


@pytest.mark.parametrize(
    ("rho", "nu", "expected"),
    [
        (0.94, 500, [0.61274, 0.64073, 0.29681]),
        (0.96, 41.5, [0.69178, 0.71287, 0.47883]),
        (0.97, 500, [0.72226, 0.74311, 0.46392]),
    ],
)
def test_venters_l_and_r(rho, nu, expected):
    z = np.array([0.005, 0.01, np.exp(-20)])
    assert_allclose(bc.StudentT(rho, nu).lower_tail(z), expected, atol=1e-5)
    assert_allclose(bc.StudentT(rho, nu).upper_tail(1 - z), expected, atol=1e-5)


def test_closed_forms():
    assert_allclose(bc.Gumbel(2).chi(Z), bc.Gumbel(2).lambda_upper())
    assert_allclose(bc.Gumbel([[2], [5]]).kendall_function(Z), Z - Z * np.log(Z) / [[2], [5]], 1e-6)
    assert_allclose(bc.Clayton(2).kendall_function(Z), Z + Z * (1 - Z**2) / 2, 1e-6)
    # Below any point, a Clayton copula is the same copula again.
    assert_allclose(
        bc.Clayton(2).cumulative_tau(Z), 1.5 * bc.Clayton(2).cdf(np.c_[Z, Z]) - Z**2, 1e-5
    )
    assert bc.Frank(-5).cumulative_tau(1) == pytest.approx(bc.Frank(-5).tau(), abs=1e-5)
    assert_allclose(bc.Independence().cumulative_tau(Z), 0, atol=1e-9)
    assert_allclose(bc.Independence(4).chi(Z), 0, atol=1e-12)
    expected = (16 * np.prod([(1 + 2 * k) / (2 + 2 * k) for k in range(4)]) - 1) / 7
    assert bc.Clayton(2, 4).multivariate_tau() == pytest.approx(expected, abs=0.006)


@pytest.mark.parametrize(
    ("name", "dim"),
    [
        *((name, 2) for name in FAMILIES if "_t" not in name),
        ("t90", 2),
        ("mm2180", 3),
        ("gaussian", 3),
    ],
)
def test_each_family_matches_the_empirical_copula_of_its_draws(name, dim):
    copula = member(name, dim, 1.2)
    data = bc.Empirical(copula.rvs(40_000 if dim == 2 else 12_000, seed=1))
    for function in TAIL_FUNCTIONS:
        z = Z[1:] if function == "chi" or name == "t90" else Z
        assert_allclose(getattr(data, function)(z), getattr(copula, function)(z), atol=0.04)
    assert data.multivariate_tau() == pytest.approx(copula.multivariate_tau(), abs=0.02)


@given(seed=st.integers(0, 1000), dim=st.integers(2, 3), strictly=st.booleans())
def test_counts_against_brute_force_with_ties(seed, dim, strictly):
    rng = np.random.default_rng(seed)
    rows, points = rng.integers(0, 9, (33, dim)), rng.integers(-1, 10, (20, dim))
    expected = (rows < points[:, None] + (not strictly)).all(axis=-1).sum(axis=1)
    assert_array_equal(count_below(rows, points, strictly), expected)


def test_correlations_against_pandas(losses):
    data = bc.Empirical(losses)
    for kind in ("pearson", "spearman", "kendall"):
        pd.testing.assert_frame_equal(data.correlations(kind), losses.corr(kind))
    assert data.multivariate_tau() == pytest.approx(data.tau())


def test_lambda_without_a_family():
    data = bc.Empirical(bc.Gumbel(2).rvs(40_000, seed=1))
    assert data.lambda_upper() == pytest.approx(bc.Gumbel(2).lambda_upper(), abs=0.06)
    assert data.lambda_lower() < 0.2


def test_bands_are_those_of_all_draws(losses):
    result = bc.average(losses[:50], ["gumbel", "frank", "independence"], seed=1, progressbar=False)
    row = result.tail_function("upper_tail", [0.9, 0.99]).loc[0.99]
    means = [
        family(result.fits[name].draws("theta")).upper_tail(0.99).mean()
        for name, family in (("gumbel", bc.Gumbel), ("frank", bc.Frank))
    ]
    assert row["mean"] == pytest.approx(result.weights @ [*means, 0.01], abs=0.003)
    chi = result.fits["gumbel"].tail_function("chi", 0.5).iloc[0]
    expected = result.fits["gumbel"].summary().loc["lambda_upper"].iloc[0]
    assert_allclose(chi[["lower", "upper"]], expected[["lower", "upper"]], atol=0.003)
    assert chi.empirical == bc.Empirical(losses[:50]).chi(0.5)


@pytest.mark.parametrize("z", [0, 1, 1.5, np.nan, "high"])
def test_z_outside_the_unit_interval(z, losses):
    for copula in (bc.Gumbel(2), bc.Empirical(losses)):
        with pytest.raises(bc.InputError, match="z must"):
            copula.upper_tail(z)
