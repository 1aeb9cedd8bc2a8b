"""The empirical copula of short and of tied tables."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import bayescop as bc
from tests.inference.test_intervals import with_zeros


def test_independent_rows_stay_independent_inside_a_block_of_zeros():
    x = with_zeros(np.random.default_rng(1).random((2000, 2)))
    data, z = bc.Empirical(x), np.array([0.1, 0.31, 0.6, 0.9])
    assert data.cdf([0.31, 0.31]) == pytest.approx(0.096, abs=0.005)
    assert_allclose(data.lower_tail(z), z, atol=0.02)
    assert_allclose(data.kendall_function(z), z - z * np.log(z), atol=0.02)
    assert data.lambda_lower() < 0.02
    assert bc.estimate(x, "gaussian", "sse").params["corr"] == pytest.approx(0, abs=0.08)


@pytest.mark.parametrize(
    "options", [{"method": "sse"}, {"method": "tail", "tail": "lower", "threshold": 0.5}], ids=str
)
def test_matching_is_not_biased_by_zeros(options):
    x = with_zeros(bc.Gaussian(0.6).rvs(3000, seed=1), 0.3)
    assert bc.estimate(x, "gaussian", **options).params["corr"] == pytest.approx(0.6, abs=0.05)


@given(seed=st.integers(0, 1000), dim=st.integers(2, 3), levels=st.sampled_from([2, 5, 10**9]))
def test_it_obeys_the_bounds_of_a_copula(seed, dim, levels):
    rng = np.random.default_rng(seed)
    x = np.floor(levels * bc.Gumbel(rng.uniform(1, 9), dim).rvs(rng.integers(6, 30), rng))
    assume(np.ptp(x, axis=0).all())
    data, z = bc.Empirical(x), rng.random(40)
    assert_allclose(data.cdf(np.column_stack([z, np.ones((40, dim - 1))])), z)
    limits = [data.lambda_lower(), data.lambda_upper(), data.lambda_upper(share=1e-4)]
    for share in (data.lower_tail(z), data.upper_tail(z), data.kendall_function(z), limits):
        assert 0 <= min(share) <= max(share) <= 1 + 1e-12
    assert data.chi(z).max() <= 1 + 1e-9


@pytest.mark.parametrize("dim", [2, 3])
def test_each_tied_row_is_spread_over_its_ranks(dim):
    rng = np.random.default_rng(1)
    x, u = rng.integers(0, 4, (25, dim)), rng.random((30, 1, dim))
    start, end = (x[:, None] > x).mean(axis=1), (x[:, None] >= x).mean(axis=1)
    inside = np.clip((u - start) / (end - start), 0, 1)
    assert_allclose(bc.Empirical(x).cdf(u[:, 0]), inside.prod(axis=2).mean(axis=1), atol=1e-12)
    assert_allclose(bc.Empirical(x).sf(u[:, 0]), (1 - inside).prod(axis=2).mean(axis=1), atol=1e-12)
