"""ArviZ's comparison of the fits, and ours."""

import arviz as az
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp, softmax

import bayescop as bc

U = bc.Gumbel(1.4).rvs(80, seed=1)
IS_OLD = az.__version__.startswith("0.")
QUIET = {"seed": 1, "progressbar": False}


@pytest.fixture(scope="module")
def result():
    return bc.average(U, ["gumbel", "frank", "t", "independence"], **QUIET)


@pytest.mark.parametrize(("method", "weights"), [("pseudo-BMA", "loo"), ("stacking", "stacking")])
def test_our_weights_are_those_that_arviz_finds_from_the_draws(result, method, weights):
    fits = {name: fit.idata for name, fit in result.fits.items() if name != "independence"}
    theirs = az.compare(fits, method=method, **({} if IS_OLD else {"round_to": "none"}))
    ours, table = result.reweight(weights).weights, result.arviz_compare(method)
    assert_allclose(theirs.weight, ours[theirs.index], atol=0.02)
    assert_allclose(table.weight, ours[table.index], atol=1e-3)
    assert list(table.columns) == list(theirs.columns)
    for column in ("elpd_loo", "p_loo", "se") if IS_OLD else ("elpd", "p", "se"):
        assert_allclose(table[column][theirs.index], theirs[column], atol=0.05)


def test_our_waic_weights_are_arvizs(result):
    def elpd(idata):
        if IS_OLD:
            return az.waic(idata).elpd_waic
        # ArviZ 1 has no WAIC, so its definition is applied to the same terms.
        terms = idata["log_likelihood"]["u"].to_numpy().reshape(-1, len(U))
        return np.sum(logsumexp(terms, axis=0, b=1 / len(terms)) - terms.var(axis=0))

    theirs = softmax([elpd(fit.idata) for fit in result.fits.values()])
    assert_allclose(result.reweight("waic").weights, theirs, atol=0.01)


def test_arviz_plots_the_table(result):
    assert az.plot_compare(result.arviz_compare()) is not None


def test_arvizs_settings_change_nothing():
    def weights():
        found = bc.average(U, ["gumbel", "clayton"], weights="loo", method="importance", **QUIET)
        return [*found.weights, *found.reweight("stacking").weights, *found.arviz_compare().weight]

    expected = weights()
    with az.rc_context({"stats.ic_scale": "deviance"} if IS_OLD else {"data.sample_dims": ["s"]}):
        assert weights() == expected
    assert expected[0] > 0.9


def test_bad_comparisons(result):
    with pytest.raises(bc.InputError, match="Unknown method 'bma'"):
        result.arviz_compare("bma")
    with pytest.raises(bc.InputError, match="two or more families"):
        bc.average(U, ["frank"], **QUIET).arviz_compare()
