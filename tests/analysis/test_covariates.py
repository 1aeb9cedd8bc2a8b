import json

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import bayescop as bc
from bayescop.cli import main
from tests.graphs import INTERPRETED

QUIET = {"seed": 1, "progressbar": False}
YEAR = np.linspace(1990, 2020, 800)


def truth(year):
    return bc.Gumbel.from_tau(special.expit(-0.3 + 0.08 * (np.asarray(year) - 2005)))


TABLE = pd.DataFrame(truth(YEAR).rvs(800, seed=1), columns=["a", "b"]).assign(year=YEAR)


@pytest.fixture(scope="module")
def fit():
    return bc.fit(TABLE, "gumbel", covariates="year", **QUIET)


def test_a_trend_is_recovered(fit):
    slope = fit.draws("slope[year]")
    assert slope.mean() == pytest.approx(0.08, abs=3 * slope.std())
    for year in (1990, 2005, 2020):
        row = fit.at(year=year).summary().loc["lambda_upper", "a|b"]
        assert row["mean"] == pytest.approx(truth(year).lambda_upper(), abs=3 * row.sd)
        assert row.sd < 0.04
    assert not fit.warnings


def test_the_maximum_against_a_plain_optimiser(fit):
    u = TABLE[["a", "b"]].rank().to_numpy() / 801

    def loss(x):
        return -bc.Gumbel(1 + np.exp(x[0] + x[1] * (YEAR - 2005) / 10)).logpdf(u).sum()

    best = optimize.minimize(loss, [0, 0]).fun
    assert fit.criteria["bic"] == pytest.approx(2 * best + 2 * np.log(800), abs=1e-4)


def test_moving_changes_no_likelihood_and_can_be_undone(fit, tmp_path):
    with pytest.warns(bc.ResultWarning, match="year = 2030 lies beyond the data's 1990 to 2020"):
        moved = bc.load(fit.at(year=2030).save(tmp_path / "a.nc"))
    assert np.allclose(moved.at({"year": 2005}).draws("theta"), fit.draws("theta"))
    assert np.allclose(moved.idata["log_likelihood"]["u"], fit.idata["log_likelihood"]["u"])
    assert "for year = 2030" in repr(moved)


def test_the_checks_do_not_depend_on_where_a_result_stands():
    view = {"lambda_upper": bc.between(0.3, 0.7)}
    fit = bc.fit(TABLE, "gumbel", covariates="year", priors=view, **QUIET)
    moved = fit.at(year=2020)
    pd.testing.assert_frame_equal(moved.sensitivity(), fit.sensitivity())
    assert bc.goodness_of_fit(moved).pvalue == bc.goodness_of_fit(fit).pvalue
    assert not moved.warnings


def test_booleans_count_as_0_and_1():
    late = pd.Series(YEAR > 2005, name="late")
    fits = [bc.fit(TABLE[["a", "b"]], "gumbel", covariates=z, **QUIET) for z in (late, 1 * late)]
    assert np.array_equal(*(fit.draws("slope[late]") for fit in fits))


def test_warnings_name_the_gaps_that_drop_rows_and_those_that_do_not():
    table = TABLE.copy()
    table.loc[:9, "a"] = table.loc[5:11, "year"] = np.nan
    fit = bc.fit(table, "gumbel", covariates="year", missing="keep", **QUIET)
    assert "Dropped 7 of 800 rows for missing values in 'year'." in fit.warnings
    assert any(text.startswith("5 rows lack a value in 'a' and") for text in fit.warnings)


def test_any_form_and_any_row_order(fit):
    shuffled = TABLE.sample(frac=1, random_state=1)
    other = bc.fit(shuffled[["a", "b"]], "gumbel", covariates=shuffled.year.to_numpy(), **QUIET)
    assert np.allclose(other.draws("slope[z1]"), fit.draws("slope[year]"))


def test_with_ties_censoring_and_two_covariates():
    other = np.random.default_rng(1).normal(size=800)
    table = TABLE.assign(a=TABLE.a.clip(0.3), b=TABLE.b.clip(upper=0.9), other=other)[::2]
    options = {"censored": {"b": table.b == 0.9}, "covariates": ["year", "other"], "draws": 300}
    result = bc.average(table, ["gumbel", "independence", "bb1"], **options, **QUIET)
    slopes = result.fits["gumbel"].parameters().iloc[1:]
    assert np.all(np.abs(slopes["mean"] - [0.08, 0]) < 3 * slopes.sd)
    assert "one τ sets" in result.failures["bb1"]


def test_the_model_has_the_same_density(fit):
    model = bc.build(TABLE, "gumbel", covariates=["year"])
    (terms,) = model.compile_logp(model["u"], sum=False, mode=INTERPRETED)(
        {"kendall_tau_interval__": 0.2, "slope1": 0.5}
    )
    copulas = bc.Gumbel.from_tau(special.expit(0.2 + 0.5 * stats.zscore(YEAR)))
    assert np.allclose(terms, copulas.logpdf(TABLE[["a", "b"]].rank().to_numpy() / 801))


def test_the_command_and_the_page(tmp_path, capsys, fit):
    TABLE.to_csv(tmp_path / "a.csv", index=False)
    options = "--families gumbel --covariates year --at year=2015 --seed 1 --json -"
    assert (
        main(
            ["report", str(tmp_path / "a.csv"), "--out", str(tmp_path / "a.html"), *options.split()]
        )
        == 0
    )
    found = json.loads(capsys.readouterr().out)
    assert (found["covariates"], found["pairs"]) == (
        {"year": 2015},
        fit.at(year=2015).to_dict()["pairs"],
    )
    assert "As year changes" in (tmp_path / "a.html").read_text("utf-8")


def test_a_margin_that_drifts_is_warned_of():
    result = bc.fit(TABLE.assign(a=TABLE.a + YEAR / 60), "gumbel", covariates="year", **QUIET)
    assert any("'a' itself moves with 'year'" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": "yaer"}, "Did you mean 'year'"),
        ({"covariates": [1, 2]}, "values for all 800 rows"),
        ({"covariates": np.ones(800)}, "constant"),
        ({"covariates": np.column_stack([YEAR, 2 * YEAR])}, "linear function"),
        ({"covariates": ["x"] * 799 + [1]}, "is not a number"),
        ({"covariates": "year", "margins": "rank-likelihood"}, "neither the pairwise"),
    ],
)
def test_bad_covariates(options, message):
    with pytest.raises(bc.InputError, match=message):
        bc.fit(TABLE, "gumbel", columns=["a", "b"], **options)


def test_bad_places(fit, losses):
    with pytest.raises(bc.InputError, match="Unknown covariate 'age'"):
        fit.at(age=3)
    for year in (19, 2500):
        with pytest.raises(bc.InputError, match="very end of its range"):
            fit.at(year=year)
    with pytest.raises(bc.InputError, match="no covariates"):
        bc.fit(losses, "gumbel", **QUIET).at(year=3)
