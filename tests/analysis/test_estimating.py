import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import bayescop as bc

PAIRS = np.triu_indices(3, 1)


@pytest.fixture(scope="module")
def currencies(public_data):
    return pd.read_csv(public_data("fx_changes.csv")).iloc[:, 1:]


@pytest.fixture(scope="module")
def flows(public_data):
    return pd.read_csv(public_data("flows.csv"))[["Flow1", "Flow2"]] / 10_000


def pairwise_t_by_scipy(table):
    u = table.rank().to_numpy() / (len(table) + 1)

    def loss(x):
        scores = stats.t.ppf(u, x[3])
        joints = [stats.multivariate_t(None, [[1, rho], [rho, 1]], x[3]) for rho in x[:3]]
        pairs = [scores[:, ends] for ends in np.transpose(PAIRS)]
        of_pairs = sum(joint.logpdf(z).sum() for joint, z in zip(joints, pairs, strict=True))
        return 2 * stats.t.logpdf(scores, x[3]).sum() - of_pairs

    printed = [0.491, 0.262, 0.097, 20.53]
    return optimize.minimize(loss, printed, method="Nelder-Mead", options={"fatol": 1e-10}).x


def test_table_7_for_the_t(currencies):
    full, pairwise = (bc.estimate(currencies, "t", method) for method in ("mle", "pairwise"))
    assert full.loglik == pytest.approx(70.119, abs=1e-3)
    assert full.bic == pytest.approx(4 * np.log(416) - 2 * full.loglik)
    assert_allclose(full.params["corr"][PAIRS], [0.4899, 0.2662, 0.0969], atol=1e-4)
    assert full.params["nu"] == pytest.approx(20.94, abs=0.02)
    assert_allclose(pairwise.params["corr"][PAIRS], [0.491, 0.262, 0.097], atol=1e-3)
    # The paper prints 20.53, just short of the top of a flat ridge.
    assert pairwise.params["nu"] == pytest.approx(pairwise_t_by_scipy(currencies)[3], abs=0.01)
    assert np.isnan(pairwise.aic)


@pytest.mark.parametrize(
    ("family", "method", "lowest"),
    [
        ("mm1", "mle", 58.3165),
        ("mm1", "pairwise", 60.6205),
        ("mm2", "pairwise", 67.5265),
        ("mm2", "mle", 62.685),
        ("mm3", "mle", 58.435),
    ],
)
def test_table_7_for_the_mm_families(currencies, family, method, lowest):
    found = bc.estimate(currencies, family, method)
    assert lowest <= found.loglik < lowest + 1
    assert any("edge of the range of" in warning for warning in found.warnings)


@pytest.mark.parametrize(
    ("family", "printed"),
    [
        ("mm1", bc.MM1(1.08308, [3.69513, 1.52005, 1], [0.49963, 0.5, 0.29097])),
        ("mm2", bc.MM2(0.19599, [2.62588, 0.80055, 3.2e-7], [0.49881, 0.5, 0.26236])),
    ],
)
def test_least_squares_does_as_well_as_the_papers_parameters(currencies, family, printed):
    u = currencies.rank(method="max").to_numpy() / 417
    empirical = np.all(u[None] <= u[:, None], axis=-1).mean(axis=1)
    found = bc.estimate(currencies, family, "sse")
    assert found.distance == pytest.approx(np.sum((found.copula.cdf(u) - empirical) ** 2))
    assert found.distance <= np.sum((printed.cdf(u) - empirical) ** 2)


@pytest.mark.parametrize(
    ("family", "params", "loglik"),
    [
        ("t", {"corr": -0.340, "nu": 22.4}, 20.98),
        ("gaussian", {"corr": -0.331}, 20.36),
        ("frank", {"theta": -2.249}, 23.07),
        ("clayton", {"theta": -0.167}, 9.87),
        ("gumbel", {"theta": 1}, 0),
    ],
)
def test_verdoncks_flows(flows, family, params, loglik):
    found = bc.estimate(flows, family, margins="skew_t", two_stage=True)
    assert found.loglik == pytest.approx(loglik, abs=0.01)
    assert found.copula.parameters == pytest.approx(params, rel=0.005)
    assert any("edge of the range" in w for w in found.warnings) == (family == "gumbel")


def test_verdoncks_rank_correlations(flows):
    assert bc.estimate(flows, "gaussian", "tau").params["corr"] == pytest.approx(-0.372, abs=1e-3)
    assert bc.estimate(flows, "frank", "spearman").copula.spearman() == pytest.approx(
        -0.357, abs=1e-3
    )


@pytest.mark.parametrize(
    ("family", "theta", "loglik"), [("gumbel", 1.453, -31748.81), ("frank", 3.158, -31778.41)]
)
def test_censored_claims_with_lomax_margins(public_data, family, theta, loglik):
    options = {"columns": ["loss", "alae"], "censored": {"loss": "censored"}}
    found = bc.estimate(public_data("loss_alae.csv"), family, margins="lomax", **options)
    assert found.loglik == pytest.approx(loglik, abs=0.01)
    assert found.params["theta"] == pytest.approx(theta, abs=1e-3)
    if family == "gumbel":
        assert found.stderr["theta"] == pytest.approx(0.034, abs=1e-3)
        lower, upper = found.interval("loss.shape")
        assert upper - lower == pytest.approx(2 * 1.645 * found.stderr["loss.shape"], rel=0.03)


@pytest.mark.parametrize(
    ("method", "variance"),
    [("mle", (1 - 0.64) ** 2), ("tau", (1 - 0.64) * (np.pi**2 / 9 - 4 * np.arcsin(0.4) ** 2))],
)
def test_standard_errors_allow_for_ranks(method, variance):
    """The known asymptotic variances of a Gaussian copula's correlation."""
    found = bc.estimate(bc.Gaussian(0.8).rvs(5000, seed=1), "gaussian", method)
    tolerance = 0.06 if method == "mle" else 0.25  # 50 groups give a jackknife to 10%
    assert found.stderr["corr"] == pytest.approx(np.sqrt(variance / 5000), rel=tolerance)
    lower, upper = found.interval("corr", 0.95)
    assert upper - lower == pytest.approx(2 * 1.96 * found.stderr["corr"], rel=0.02)


def test_allwrights_interval_is_where_the_likelihood_has_dropped():
    x = bc.FGM(0.7).rvs(80, seed=1)
    u = (stats.rankdata(x, axis=0) - 0.5) / 80
    found = bc.estimate(x, "fgm", positions="midpoint", calibrate=False)
    lower, upper = found.interval("theta", 0.95)
    assert found.loglik - bc.FGM(lower).logpdf(u).sum() == pytest.approx(1.96**2 / 2, abs=2e-3)
    assert found.loglik - bc.FGM(1).logpdf(u).sum() < 1.92
    assert upper == pytest.approx(1, abs=1e-4)


def test_a_profile_maximises_over_the_other_parameters():
    u = bc.StudentT(0.5, 4).rvs(300, seed=1)
    found = bc.estimate(u, "t", margins="uniform", calibrate=False)
    for nu in found.interval("nu"):
        best = optimize.minimize_scalar(
            lambda rho, nu=nu: -bc.StudentT(rho, nu).logpdf(u).sum(), bounds=(0, 0.9)
        )
        assert found.loglik + best.fun == pytest.approx(1.645**2 / 2, abs=5e-3)
    inside = bc.estimate(bc.Frank(3).rvs(300, seed=2), "t")
    assert inside.stderr["nu"] > 0
    assert 2 < inside.interval("nu")[0] < 50 < 1e4 < inside.interval("nu")[1]
    # The corners of a disc are empty, so its tails are lighter than those of any t.
    square = np.random.default_rng(1).uniform(-1, 1, (300, 2))
    at_bound = bc.estimate(square[np.hypot(*square.T) < 1], "t")
    assert at_bound.params["nu"] > 1e6
    assert np.isnan(at_bound.stderr["nu"])


def test_correlations_that_are_not_positive_definite_are_repaired():
    x = np.random.default_rng(1).dirichlet([50, 50, 50], 500)
    with pytest.warns(bc.ResultWarning, match="repaired"):
        found = bc.estimate(x, "gaussian", "tau")
    assert np.linalg.eigvalsh(found.params["corr"]).min() > 0
    assert_allclose(found.params["corr"][PAIRS], -0.5, atol=0.08)


@pytest.mark.parametrize("method", ["mle", "pairwise", "tau", "spearman"])
def test_equal_correlations(method):
    found = bc.estimate(
        bc.StudentT(0.5, 4, dim=4).rvs(1000, seed=1), "t", method, structure="equal"
    )
    assert np.ptp(found.params["corr"][np.triu_indices(4, 1)]) == 0
    assert found.params["corr"][0, 1] == pytest.approx(0.5, abs=0.05)
    assert found.params["nu"] == pytest.approx(4, abs=1.2)


@pytest.mark.parametrize(
    "method", ["mle", "pairwise", "sse", "tau", "spearman", "kendall-function"]
)
@pytest.mark.parametrize("truth", [bc.Joe(2.5).rotate(90), bc.Clayton(1.5, dim=3)], ids=str)
def test_every_method_recovers_theta(truth, method):
    family = "joe90" if truth.dim == 2 else "clayton"
    found = bc.estimate(truth.rvs(1000, seed=1), family, method)
    assert found.params["theta"] == pytest.approx(truth.theta, rel=0.12)


@pytest.mark.parametrize("family", ["gumbel", "clayton", "frank"])
def test_kendalls_function_chooses_the_generator(family):
    u = getattr(bc, family.title()).from_tau(0.5).rvs(1000, seed=1)
    found = bc.estimate(u, ["gumbel", "clayton", "frank"], "kendall-function")
    assert found.family == family
    assert found.distance == min(found.scores.values())


def test_matching_a_tail_follows_that_tail():
    truth = bc.Joe(2.5)
    u = truth.rvs(5000, seed=1)
    assert bc.estimate(u, "t", "tail").copula.upper_tail(0.97) == pytest.approx(
        truth.upper_tail(0.97), abs=0.04
    )
    assert bc.estimate(u, "gaussian", "tail", tail="lower").copula.lower_tail(
        0.05
    ) == pytest.approx(truth.lower_tail(0.05), abs=0.04)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("mm1", "tau"), {}, "MM1 family cannot use the method 'tau'"),
        (("t", "kendall-function"), {}, "cannot use the method"),
        (("t", "sse"), {}, "cannot use the method"),
        (("t", "moments"), {}, "Unknown method"),
        ((["t", "gumbel"], "tau"), {}, "cannot choose"),
        (("gumbel", "tau", "beta"), {}, "works on plain ranks"),
        (("gumbel", "mle", "rank-likelihood"), {}, "no point estimate"),
        (("gumbel", "tail"), {"threshold": 0.99}, "Too few rows"),
    ],
)
def test_bad_requests(arguments, options, message):
    with pytest.raises(bc.InputError, match=message):
        bc.estimate(bc.Gumbel(2, 3).rvs(100, seed=1), *arguments, **options)


@pytest.mark.parametrize("family", ["gumbel", "joe", "galambos", "husler_reiss"])
def test_a_matched_estimate_on_a_bound_has_a_warning_and_no_error(family):
    found = bc.estimate(bc.Gaussian(-0.5).rvs(100, seed=1), family, "tau")
    ((name, error),) = found.stderr.items()
    assert np.isnan(error)
    assert any(f"edge of the range of {name}" in text for text in found.warnings)


def test_no_error_on_a_bound_although_some_subsamples_leave_it():
    u = bc.Gaussian(0.5).rvs(100, seed=1)
    rows = next(n for n in range(20, 100) if 1 / 3 < stats.kendalltau(*u[:n].T)[0] < 0.34)
    assert np.isnan(bc.estimate(u[:rows], "amh", "tau").stderr["theta"])


def test_the_profile_interval_of_an_estimate_on_a_bound():
    found = bc.estimate(bc.Gaussian(-0.5).rvs(100, seed=1), "gumbel")
    lower, upper = found.interval("theta")
    assert lower == pytest.approx(1)
    assert 1.001 < upper < 1.2
