"""Tables so short, or so nearly in step, that most rows have equal ranks."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bayescop as bc

QUICK = {"seed": 1, "progressbar": False, "draws": 200, "chains": 2}


def swapped(rows, *pairs):
    x = np.arange(float(rows))
    for pair in map(list, pairs):
        x[pair] = x[pair[::-1]]
    return x


def tau(result):
    assert not result.record.failures
    assert np.isfinite(result.summary().to_numpy()).all()
    return result.summary().loc["tau"]


@pytest.mark.parametrize("sign", [1, -1])
def test_two_neighbours_swapped(sign):
    found = tau(bc.average(np.c_[swapped(10), sign * swapped(10, (4, 5))], **QUICK)).iloc[0]
    assert sign * found["mean"] == pytest.approx(0.9, abs=0.05)
    assert found.sd > 0.03


def test_the_correction_stays_in_proportion_when_the_ridge_is_narrower_than_a_rank():
    found = tau(bc.average(np.c_[swapped(28), swapped(28, (1, 2))], ["frank", "joe180"], **QUICK))
    assert 0.9 < found.lower.item() < 1 - 4 / (28 * 27) < found.upper.item() < 1


def test_a_short_table_leaves_the_sign_of_a_weak_dependence_open():
    result = bc.average(np.c_[swapped(10), [6, 2, 9, 4, 7, 0, 8, 3, 1, 5]], **QUICK)
    assert {"gumbel", "gumbel90"} <= set(result.fits)
    assert result.record.observations.taus["x1|x2"] < -0.15 < 0.2 < tau(result).upper.item()


def test_the_two_ends_swapped():
    found = tau(bc.average(np.c_[swapped(10), swapped(10, (0, 9))], **QUICK)).iloc[0]
    assert found.lower < 0.24 < found.upper < 0.99


@pytest.mark.parametrize(
    "options", [{"margins": "uniform"}, {"positions": "midpoint"}, {"tail": "upper"}], ids=str
)
def test_a_long_table_with_few_rows_out_of_step(options):
    u = (1 + np.c_[swapped(120), swapped(120, (3, 9), (50, 51), (110, 117))]) / 121
    found = tau(bc.average(u, ["t", "bb7"], **options, **QUICK)).iloc[0]
    assert 0.8 < found.lower < found.upper - 1e-4 < 0.9999


def test_three_columns_in_any_order():
    x = np.c_[swapped(10), swapped(10, (4, 5)), swapped(10, (0, 2), (7, 8))]
    found, backwards = (tau(bc.fit(table, "t", **QUICK)) for table in (x, -x[:, ::-1]))
    assert_allclose(found["mean"], backwards["mean"][::-1], atol=0.03)
    for table in (found, tau(bc.fit(x, "t", likelihood="pairwise", **QUICK))):
        assert (table.upper - table.lower > 0.05).all()


def test_a_cell_has_the_probability_that_the_cdf_gives_it():
    fit = bc.fit(x := np.c_[swapped(8), swapped(8, (2, 3))], "gumbel", **QUICK)
    copula, u, step = fit.maximum.copula, (x + 1) / 9, np.array([0.5, -0.5]) / 9
    mass = sum(a * b * copula.cdf(u + np.r_[a, b]) for a in step for b in step) / step[0] ** 2
    assert fit.criteria["max_loglik"] == pytest.approx(np.log(81 * mass).sum(), abs=0.01)
