import io

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import stats

import bayescop as bc

matplotlib.use("agg")
QUIET = {"seed": 1, "progressbar": False, "draws": 250}
TABLE = pd.DataFrame(bc.Gumbel(2, 3).rvs(50, seed=1), columns=["$x^$", "_b", "c"])


@pytest.fixture(scope="module")
def result():
    return bc.average(TABLE.iloc[:, :2], ["gaussian", "gumbel", "frank"], **QUIET)


@pytest.fixture(scope="module")
def gaussian():
    return bc.fit(bc.Gaussian(0.6).rvs(4000, seed=1), "gaussian", **QUIET)


SERIES = pd.DataFrame(stats.norm.ppf(bc.Gumbel(2).rvs(700, seed=1)) / 100, columns=["$x^$", "_b"])
OTHER_ARGUMENTS = {
    "lambda_against_nu": list,
    "lambda_against_tau": list,
    "lambda_against_threshold": lambda: [
        bc.by_threshold(TABLE, "gumbel", thresholds=[0.5, 0.6], **QUIET)
    ],
    "lambda_against_covariate": lambda: [bc.fit(TABLE, "gumbel", covariates="$x^$", **QUIET)],
    "first_tree": lambda: [bc.fit(TABLE, "vine", **QUIET)],
    "volatility": lambda: [bc.fit(SERIES, "gumbel", volatility="garch", **QUIET)],
    "over_time": lambda: [bc.over_time(SERIES)],
    "backtest": lambda: [bc.backtest(SERIES, window=600, families=["gumbel"], **QUIET)],
}


@pytest.mark.parametrize("name", sorted(set(bc.plot.__all__) - {"pair_matrix"}))
def test_each_draws_on_given_axes_and_keeps_names_as_text(name, result):
    arguments = OTHER_ARGUMENTS[name]() if name in OTHER_ARGUMENTS else [result]
    figure, ax = pyplot.subplots()
    assert getattr(bc.plot, name)(*arguments, ax=ax) is ax
    assert ax.has_data()
    assert pyplot.get_fignums() == [figure.number]
    figure.savefig(io.BytesIO())


def test_points_are_the_ranks_of_the_chosen_pair():
    expected = TABLE[["_b", "c"]].rank().sort_values("_b").to_numpy() / 51
    for plot, scale in ((bc.plot.ranks, np.asarray), (bc.plot.normal_scores, stats.norm.ppf)):
        assert_allclose(
            sorted(plot(TABLE, "_b|c").collections[0].get_offsets().tolist()), scale(expected)
        )
    corner = bc.plot.pair_matrix(TABLE)[1, 1]
    assert_allclose(sorted(corner.collections[0].get_offsets().tolist()), stats.norm.ppf(expected))
    assert corner.get_xlabel() == "_b"


def test_contours_of_model_and_data_follow_a_known_density(gaussian):
    _, of_data, of_model = bc.plot.contours(gaussian).collections
    peer = stats.multivariate_normal(None, [[1, 0.6], [0.6, 1]])
    for contours, tolerance in ((of_model, 0.05), (of_data, 0.2)):
        assert_allclose(peer.pdf(contours.get_paths()[2].vertices), 0.06, rtol=tolerance)
    _, of_data, of_model = bc.plot.contours(gaussian, kind="cdf").collections
    for contours in (of_model, of_data):
        assert_allclose(bc.Gaussian(0.6).cdf(contours.get_paths()[4].vertices), 0.5, atol=0.015)


@pytest.mark.parametrize("name", ["upper_tail", "chi", "cumulative_tau", "kendall_function"])
def test_tail_functions_follow_the_truth(gaussian, name):
    z, mean = bc.plot.tail_function(gaussian, name).lines[0].get_data()
    assert_allclose(mean, getattr(bc.Gaussian(0.6), name)(z), atol=0.02)


def test_the_posterior_holds_all_the_probability_outside_the_atom(result):
    ax, p_zero = bc.plot.posterior(result), result.summary().p_zero["lambda_upper"].item()
    assert ax.patches[0].get_data().values.sum() == pytest.approx(1 - p_zero)
    assert ax.get_title(loc="right") == f"P(λ = 0): {p_zero:.0%}"
    prior = bc.plot.prior_and_posterior(result).patches[1].get_data()
    assert prior.values @ np.diff(prior.edges) == pytest.approx(1 / 3)


def test_lambda_against_tau_and_nu():
    tau, tail = bc.plot.lambda_against_tau("gumbel").lines[0].get_data()
    assert_allclose(tail, 2 - 2 ** (1 - tau))
    nu, tail = bc.plot.lambda_against_nu(0.0).lines[0].get_data()
    assert_allclose(tail, 2 * stats.t.sf(np.sqrt(nu + 1), nu + 1))


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda result: bc.plot.ranks(TABLE), "Name one of the 3 pairs"),
        (lambda result: bc.plot.posterior(TABLE), "takes a result"),
        (lambda result: bc.plot.posterior(result, "lambda"), "Unknown quantity"),
        (lambda result: bc.plot.weights(result, ax=pyplot.subplots(2)[1]), "one matplotlib Axes"),
        (lambda result: bc.plot.pair_matrix(TABLE, ax=pyplot.gca()), "2 by 2 axes"),
        (lambda result: bc.plot.contours(bc.Gumbel(2, 3)), "one copula of a pair"),
        (lambda result: bc.plot.lambda_against_tau("mm1"), "does not determine"),
        (lambda result: bc.plot.lambda_against_tau("gumbel90"), "for negative τ"),
        (lambda result: bc.plot.lambda_against_tau(result), "names of families"),
        (lambda result: bc.plot.lambda_against_threshold(result), "bc.by_threshold"),
    ],
)
def test_bad_input(result, draw, message):
    with pytest.raises(bc.InputError, match=message):
        draw(result)
