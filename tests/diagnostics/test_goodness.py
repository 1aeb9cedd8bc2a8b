import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

import bayescop as bc
from bayescop.data.ranks import Ranks
from bayescop.diagnostics.replicas import Binning
from tests.inference.test_intervals import censor, with_zeros

QUICK = {"draws": 200, "chains": 1, "progressbar": False}


def pvalues(sample, family, count, samples=100):
    rng, found = np.random.default_rng(1), []
    for _ in range(count):
        data, options = sample(rng)
        fit = bc.fit(data, family, seed=rng, **QUICK, **options)
        found.append(bc.goodness_of_fit(fit, samples=samples).pvalue)
    return np.array(found)


def censored_with_zeros(rng):
    x, flags = censor(bc.Gumbel(2).rvs(150, rng), rng)
    return np.column_stack([x[:, 0], with_zeros(x[:, 1], 0.4)]), {"censored": flags}


def test_true_models_with_ties_and_censoring_get_uniform_pvalues():
    assert stats.kstest(pvalues(censored_with_zeros, "gumbel", 30, 50), "uniform").pvalue > 0.01


def paired_lives(rng, rows=197, is_shared=True, truth=None):
    """Return lifetimes of which about half are censored, at one limit a row or at one a value."""
    x = -np.log1p(-(truth or bc.Frank(2.4)).rvs(rows, rng))
    limit = rng.uniform(0, 1.6, (rows, 1 if is_shared else x.shape[1]))
    flags = {f"x{k + 1}": column for k, column in enumerate((x > limit).T)}
    return np.minimum(x, limit), {"censored": flags}


def test_a_censoring_time_that_both_columns_share_is_not_taken_for_misfit():
    assert stats.kstest(pvalues(paired_lives, "frank", 16, 50), "uniform").pvalue > 0.01


def test_a_wrong_family_fails_through_censoring():
    found = pvalues(lambda rng: paired_lives(rng, 500, truth=bc.Clayton(2)), "gumbel", 1)
    assert found[0] < 0.01


def test_a_replica_has_the_datas_ties_in_the_order_of_the_simulated_values():
    x, u = np.random.default_rng(1).random((2, 400))
    binning = Binning.of(Ranks.of(x.round(1), np.zeros(400, bool)), np.linspace(0.1, 0.9, 9))
    assert_array_equal(binning.replica(u)[np.argsort(u)], np.sort(binning.bins))


def test_a_wrong_family_fails_and_the_warnings_say_so():
    result = bc.average(bc.Clayton(2).rvs(500, seed=1), ["gaussian", "gumbel"], seed=1, **QUICK)
    test = bc.goodness_of_fit(result, seed=1)
    assert test.pvalue == 1 / 501
    asymmetry = test.checks.loc["above 0.9 less below 0.1"]
    assert asymmetry.observed < asymmetry.lower < 0 < asymmetry.upper
    assert result.warnings[0].startswith("Even the best family, gaussian, does not fit")
    assert result.to_dict()["goodness_of_fit"]["pvalue"] < 0.01


def test_tail_counts_are_those_of_the_data_and_of_the_copula():
    u = bc.Gumbel(2).rvs(2000, seed=1)
    checks = bc.goodness_of_fit(bc.fit(u, "gumbel", seed=1, **QUICK), samples=100).checks
    row = checks.loc["both above 0.95"]
    assert row.observed == np.all(stats.rankdata(u, axis=0) > 1900, axis=1).sum()
    assert row.expected == pytest.approx(2000 * bc.Gumbel(2).sf([0.95, 0.95]), rel=0.06)


@pytest.mark.parametrize(
    ("truth", "family", "options", "fails"),
    [
        (bc.Frank(-4), "gumbel", {}, True),
        (bc.Gumbel(2), "independence", {}, True),
        (
            bc.Gaussian([[1, 0.8, 0.2], [0.8, 1, 0.2], [0.2, 0.2, 1]]),
            "gaussian",
            {"structure": "equal"},
            True,
        ),
        (bc.StudentT(0.5, 4, dim=3), "t", {"structure": "equal"}, False),
        (bc.Gaussian(0.5), "t", {}, False),
        (bc.Joe(2), "gumbel", {"tail": "upper"}, False),
    ],
    ids=str,
)
def test_bounds_shared_parameters_and_thresholds(truth, family, options, fails):
    fit = bc.fit(truth.rvs(400, seed=1), family, seed=1, **QUICK, **options)
    assert (bc.goodness_of_fit(fit, samples=200).pvalue < 0.01) == fails


def test_it_needs_a_result():
    with pytest.raises(bc.InputError, match="takes a result"):
        bc.goodness_of_fit(bc.Gumbel(2))
