import json
import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bayescop as bc
from bayescop.inference.sampling import Sampler
from bayescop.inference.weights import WEIGHTINGS

QUIET = {"seed": 1, "progressbar": False}


@pytest.fixture(scope="module")
def undecided(losses):
    """Few enough rows to leave several families with weight."""
    return bc.average(losses[:50], **QUIET)


def test_within_families_the_average_is_the_mixture_of_the_posteriors(undecided):
    undecided = undecided.within_families
    weights, row = undecided.weights, undecided.summary(0.8).loc["lambda_upper", "fire|wind"]
    draws = {name: fit.draws("lambda_upper") for name, fit in undecided.fits.items()}
    tailless = ["gaussian", "frank", "gumbel180", "joe180", "clayton", "independence"]
    assert 0.02 < row.p_zero == pytest.approx(weights[tailless].sum())
    assert row["mean"] == pytest.approx(sum(weights[name] * x.mean() for name, x in draws.items()))
    below = sum(weights[name] * np.mean(x <= row.upper) for name, x in draws.items())
    assert below == pytest.approx(0.9, abs=1e-3)
    mixed = undecided.draws("lambda_upper")
    assert np.mean(mixed == 0) == pytest.approx(row.p_zero, abs=0.003)
    assert (mixed.mean(), mixed.std()) == pytest.approx((row["mean"], row.sd), abs=0.005)


def test_within_families_a_draw_takes_all_its_quantities_from_one_family(undecided):
    undecided = undecided.within_families
    posterior = undecided.idata["posterior"]
    is_gumbel = undecided.idata["sample_stats"]["family"].to_numpy() == "gumbel"
    assert is_gumbel.mean() == pytest.approx(undecided.weights["gumbel"], abs=0.001)
    tau, upper = (posterior[name].to_numpy()[is_gumbel] for name in ("tau", "lambda_upper"))
    assert_allclose(upper, 2 - 2 ** (1 - tau))
    assert list(posterior["pair"]) == ["fire|wind"]


@pytest.mark.parametrize("kind", WEIGHTINGS)
def test_reweighting_equals_fitting_afresh_and_does_not_refit(undecided, losses, kind):
    reweighted = undecided.reweight(kind)
    assert reweighted.fits["t"] is undecided.fits["t"]
    assert undecided.weighting == "bic"
    assert_allclose(reweighted.weights, bc.average(losses[:50], weights=kind, **QUIET).weights)
    assert reweighted.weights.sum() == pytest.approx(1)
    assert reweighted.weights["independence"] < 0.05
    assert json.loads(json.dumps(reweighted.to_dict(), allow_nan=False))["weighting"] == kind


def test_prior_weights_of_models(losses):
    families = ["gumbel", "joe", "frank"]
    equal = bc.average(losses[:50], families, **QUIET)
    tilted = bc.average(
        losses[:50], families, model_priors={"joe": 3, "gumbel": 1, "frank": 0}, **QUIET
    )
    expected = equal.weights * [1, 3, 0]
    assert_allclose(tilted.weights, expected / expected.sum())
    assert tilted.reweight("aic").weights["frank"] == 0
    assert tilted.summary().p_zero["lambda_upper"].item() == 0


def test_a_seed_reproduces_alone_in_an_average_and_in_any_row_order(undecided, losses):
    alone = bc.fit(losses[:50].sample(frac=1, random_state=1), "t", **QUIET)
    assert_array_equal(alone.draws("nu"), undecided.fits["t"].draws("nu"))
    unseeded = bc.fit(losses, "joe", progressbar=False)
    again = bc.fit(losses, "joe", seed=unseeded.seed, progressbar=False)
    assert_array_equal(unseeded.draws("theta"), again.draws("theta"))
    assert not np.array_equal(again.draws("theta"), bc.fit(losses, "joe", **QUIET).draws("theta"))


def test_log_likelihood_belongs_to_the_uncorrected_draws_in_the_users_row_order(losses):
    result = bc.fit(losses, "gumbel", draws=50, chains=2, **QUIET)
    idata, u = result.idata, (losses.rank() / 301).to_numpy()
    assert_allclose(idata["observed_data"]["u"], u)
    expected = bc.Gumbel(idata["uncorrected"]["theta"].to_numpy()[..., None]).logpdf(u)
    assert_allclose(idata["log_likelihood"]["u"], expected, atol=1e-10)
    assert_array_equal(idata["posterior"]["theta"].to_numpy().ravel(), result.draws("theta"))
    assert idata["posterior"]["tau"].dims == ("chain", "draw", "pair")
    assert "uncorrected" not in bc.fit(u, "gumbel", margins="uniform", **QUIET).idata


def test_tables_and_criteria_of_a_fit(undecided):
    fit = undecided.fits["t"]
    table, criteria = fit.parameters(), fit.criteria
    assert list(table.index) == ["corr", "nu"]
    assert table.loc["nu", "median"] == pytest.approx(np.median(fit.draws("nu")), rel=0.01)
    assert (table.r_hat < 1.01).all()
    assert (table.ess_bulk > 2000).all()
    assert criteria["aic"] == pytest.approx(4 - 2 * criteria["max_loglik"])
    assert criteria["bic"] == pytest.approx(2 * np.log(50) - 2 * criteria["max_loglik"])
    assert "1/ν ~ Beta(1, 3)" in repr(fit)
    assert "independence" in repr(undecided)


def test_independence_has_nothing_to_fit(losses):
    result = bc.fit(losses, "independence", method="nuts", **QUIET)
    assert dict(result.criteria) == dict.fromkeys(result.criteria, 0.0)
    assert result.parameters().empty
    assert (result.summary().p_zero == 1).all()
    assert result.idata["log_likelihood"]["u"].shape == (4, 1000, 300)


def test_a_log_likelihood_too_large_for_memory_is_left_out(losses, monkeypatch):
    monkeypatch.setattr("bayescop.inference.idata._MOST_TERMS", 1000)
    with pytest.warns(bc.ResultWarning, match="idata has no log_likelihood"):
        assert "log_likelihood" not in bc.fit(losses, "joe", **QUIET).idata


def test_rows_in_parts_give_the_criteria_of_the_whole(losses, monkeypatch):
    whole = dict(bc.fit(losses, "t", **QUIET).criteria)
    monkeypatch.setattr("bayescop.numerics.unit.ROWS_IN_A_PART", 70)
    monkeypatch.setattr("bayescop.numerics.unit._MANY_POINTS", 100)
    assert dict(bc.fit(losses, "t", **QUIET).criteria) == pytest.approx(whole, abs=1e-5)


def test_a_named_set_brings_its_prior_weights(losses, monkeypatch):
    monkeypatch.setattr("bayescop.families.sets.FAMILIES", ["t", "frank", "joe", "clayton"])
    result = bc.average(losses[:50], "upper-tail", **QUIET)
    assert result.model_priors == {"t": 0.5, "joe": 0.25, "clayton180": 0.25}
    assert result.reweight("stacking").reweight("bic").weights.equals(result.weights)


def test_negative_dependence():
    u = bc.Frank(-3).rvs(200, seed=1)
    assert bc.fit(u, "frank", **QUIET).parameters().upper["theta"] < 0
    result = bc.average(u, **QUIET)
    assert "gumbel90" in result.fits
    assert result.summary().upper["tau"].item() < 0
    with pytest.warns(bc.ResultWarning, match=r"edge of the range of theta \(theta = 1\)"):
        at_bound = bc.fit(u, "gumbel", **QUIET)
    assert at_bound.criteria["max_loglik"] == pytest.approx(0, abs=1e-8)
    assert bc.fit(u, "clayton", **QUIET).draws("theta").min() > 0


def test_more_variables_on_the_grid():
    result = bc.average(bc.Clayton(2, dim=4).rvs(200, seed=1), ["gumbel", "clayton"], **QUIET)
    assert result.draws("lambda_lower", "x2|x4").mean() == pytest.approx(0.707, abs=0.06)
    assert len(result.summary()) == 18
    with pytest.raises(bc.InputError, match="Name one of the 6 entries of tau"):
        result.draws("tau")


def test_a_family_that_fails_is_left_out(losses, monkeypatch):
    sample_posterior = Sampler.rough_posterior

    def failing(sampler, family, space):
        if family == "joe":
            raise np.linalg.LinAlgError("singular matrix")
        return sample_posterior(sampler, family, space)

    monkeypatch.setattr(Sampler, "rough_posterior", failing)
    with pytest.warns(bc.ResultWarning, match="joe was left out.*singular matrix"):
        result = bc.average(losses, ["joe", "frank"], **QUIET)
    assert result.weights.to_dict() == {"frank": 1.0}
    with pytest.raises(bc.FitError, match="singular matrix"):
        bc.average(losses, ["joe"], **QUIET)


def test_results_can_go_to_another_process(undecided):
    assert (
        pickle.loads(pickle.dumps(undecided.reweight("aic"))).to_dict()
        == undecided.reweight("aic").to_dict()
    )
    negative = bc.fit(bc.Frank(-3).rvs(60, seed=1), "joe90", **QUIET)
    assert pickle.loads(pickle.dumps(negative)).criteria == negative.criteria


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"families": ["gumbel", "Gumbel"]}, "each once"),
        ({"families": []}, "one or more"),
        ({"families": [bc.Gumbel]}, "by its name"),
        ({"weights": "best"}, "Unknown kind of weights"),
        ({"method": "gibbs"}, "Unknown method"),
        ({"draws": 0}, "draws must be"),
        ({"chains": 1.5}, "chains must be"),
        ({"seed": -1}, "seed must be"),
        ({"model_priors": {"gumbel": 1}}, "one weight"),
        ({"priors": {"rho": None}}, "Unknown parameter or family"),
    ],
)
def test_bad_arguments(losses, options, message):
    with pytest.raises(bc.InputError, match=message):
        bc.average(losses, **options)


def test_bad_questions(undecided):
    with pytest.raises(bc.InputError, match="prob must lie"):
        undecided.summary(90)
    with pytest.raises(bc.InputError, match="Unknown quantity 'theta'"):
        undecided.draws("theta")
    with pytest.raises(bc.InputError, match="Unknown pair"):
        undecided.draws("tau", "fire|flood")
    with pytest.raises(bc.InputError, match="at most 3 unknowns"):
        bc.fit(bc.Independence(3).rvs(60, seed=1), "t", method="grid")


def test_an_average_on_the_grid_loads_no_heavy_library():
    program = (
        "import sys, bayescop as bc; bc.average(bc.Gumbel(2).rvs(60, seed=1)).to_dict();"
        "print({'pymc', 'pytensor', 'arviz', 'matplotlib'} & set(sys.modules))"
    )
    run = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    )
    assert run.stdout.strip() == "set()"
    assert "Fitted 12 families" in run.stderr
