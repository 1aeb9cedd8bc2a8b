"""With model error on, each pair of three or more columns is reported from its own average."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayescop as bc
from bayescop.diagnostics.pair_tails import joint_disagreements
from bayescop.inference.pairs import fitting

QUICK = {"seed": 1, "progressbar": False, "draws": 50, "chains": 2}
FEW = {"families": ["gaussian", "gumbel", "clayton"], "model_error": True} | QUICK
TRUTH = bc.Vine({(0, 1): bc.Gumbel(2.5), (1, 2): bc.Clayton(3)})
TABLE = pd.DataFrame(TRUTH.rvs(400, seed=1), columns=list("abc"))
SHORT = TABLE[:120]


@pytest.fixture(scope="module")
def result():
    return bc.average(TABLE, **FEW)


def test_a_pair_is_what_those_columns_give_alone(result):
    alone, own = bc.average(TABLE[["b", "c"]], **FEW), result.pair("c", "b")
    assert isinstance(own, bc.Average)
    assert_allclose(own.weights, alone.weights, atol=1e-6)
    assert_allclose(own.summary(), alone.summary(), atol=1e-3)
    for prob in (0.5, 0.9, 0.99):
        assert_allclose(result.summary(prob).xs("b|c", level="pair"), own.summary(prob), atol=1e-12)
    assert_allclose(result.sensitivity().xs("b|c", level="pair"), own.sensitivity())
    assert_allclose(result.widening().xs("b|c", level="pair"), own.widening())
    assert sorted(result.draws("lambda_lower", "b|c")) == sorted(own.draws("lambda_lower"))
    for name in ("lower_tail", "kendall_function"):
        assert result.tail_function(name, 0.05, "b|c").equals(own.tail_function(name, 0.05))


def test_each_pair_has_its_own_tails_where_the_joint_model_has_none(result):
    own, joint = result.summary(), result.within_families.summary()["mean"]
    for name, pair in (("lambda_upper", "a|b"), ("lambda_lower", "b|c")):
        # The very lowest b and c happen to lie apart, which gives that λ a second part at 0.
        true, median = (
            getattr(TRUTH, name)(*result.pairs[pair]),
            np.median(result.draws(name, pair)),
        )
        assert median == pytest.approx(true, abs=0.15)
        assert own.lower[name, pair] < true < own.upper[name, pair]
        assert joint[name, pair] < 0.01
    assert {("upper", "a|b"), ("upper", "b|c")} <= set(joint_disagreements(result.record).index)
    assert any("overstates how often b and c are high together" in x for x in result.warnings)
    assert not result.within_families.pair("a", "b").model_error


def test_different_pairs_draws_are_not_tied_by_their_seed():
    taus = bc.average(SHORT, **FEW | {"families": "gaussian", "draws": 200}).quantities["tau"]
    assert abs(np.corrcoef(taus.reshape(-1, 3).T)[0, 1]) < 0.2


def test_the_vine_reuses_the_pairs_of_its_first_tree(monkeypatch):
    fitted, fit = [], fitting.PairTask.fit
    monkeypatch.setattr(fitting.PairTask, "fit", lambda task: fitted.append(task) or fit(task))
    found = bc.average(SHORT, ["vine"], model_error=True, depth=1, **QUICK)
    assert len(fitted) == 3
    edges = found.fits["vine"].edges()
    assert edges.loc["a|b", "family"] == found.pair("a", "b").weights.idxmax()


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (SHORT.where(SHORT > 0.3, 0), {}),
        (SHORT.clip(upper=0.9), {"censored": {"a": (SHORT.a > 0.9).to_numpy()}}),
        (SHORT.assign(a=SHORT.a.mask(SHORT.index % 5 == 0)), {"missing": "keep"}),
        (SHORT, {"block": 4}),
    ],
    ids=["zeros", "censored", "gaps", "block"],
)
def test_hard_data_work_as_they_do_for_a_pair(table, options):
    options = FEW | options | {"families": ["gumbel", "clayton"]}
    whole, alone = (bc.average(x, **options).summary() for x in (table, table[["a", "b"]]))
    assert_allclose(whole.xs("a|b", level="pair"), alone, atol=2e-3)


@pytest.mark.parametrize(
    "make",
    [
        lambda: bc.fit(SHORT, "gumbel", model_error=True, **QUICK),
        lambda: bc.fit(
            SHORT, "gumbel", priors={"tau": pm.Beta.dist(20, 80)}, model_error=True, **QUICK
        ),
        lambda: bc.fit(
            SHORT.assign(year=np.arange(120.0)),
            "gumbel",
            covariates="year",
            model_error=True,
            **QUICK,
        ).at(year=100),
    ],
    ids=["fitted again", "priors", "covariates"],
)
def test_a_loaded_result_has_the_same_pairs(make, tmp_path):
    saved = make()
    loaded = bc.load(saved.save(tmp_path / "a.nc"))
    assert loaded.summary(0.8).equals(saved.summary(0.8))
    assert loaded.sensitivity().equals(saved.sensitivity())
    assert_allclose(loaded.draws("tau", "b|c"), saved.draws("tau", "b|c"))
    assert_allclose(loaded.pair("a", "c").summary(), saved.summary().xs("a|c", level="pair"))


def test_a_view_reaches_its_own_pair_alone(result):
    view = {"tau": bc.between(0.1, 0.2, 0.999, pair="a|c")}
    found = bc.average(SHORT[:20], **FEW | {"families": "gumbel"}, priors=view)
    assert found.summary().loc["tau", "a|c"]["mean"] < 0.25
    assert not found.pair("a", "b").record.views


def test_without_model_error_a_pair_is_fitted_on_request(tmp_path):
    joint = bc.fit(SHORT, "gumbel", priors={"tau": pm.Beta.dist(2, 2)}, **QUICK)
    own = pickle.loads(pickle.dumps(bc.fit(SHORT, "gumbel", **QUICK))).pair("a|c")
    assert own.summary().loc["tau"]["mean"].item() != joint.summary().loc["tau", "a|c"]["mean"]
    with pytest.raises(bc.InputError, match="cannot hold your priors"):
        bc.load(joint.save(tmp_path / "a.nc")).pair("a", "c")
    with pytest.raises(bc.InputError, match="pair"):
        joint.pair("a", "z")


def test_a_kept_file_of_a_vine_and_its_pairs_opens_with_its_figures():
    path = Path(__file__).parent / "saved" / "format2_vine.nc"
    loaded, kept = bc.load(path), json.loads(path.with_suffix(".json").read_text("utf-8"))
    vine = loaded.fits["vine"]
    assert_allclose(loaded.summary(), kept["pairs"])
    assert_allclose(vine.summary(), kept["vine"])
    assert_allclose(loaded.weights, kept["weights"])
    assert vine.edges().tau.to_dict() == pytest.approx(kept["edges"])


def test_three_at_once_follow_the_rows_where_the_joint_model_is_wrong():
    """Each pair has shocks of its own, so three are extreme together less than a t expects."""

    def draw(rows):
        shocks = np.random.default_rng(1).pareto(2, (rows, 3))
        return np.maximum(shocks, np.roll(shocks, 1, axis=1)) + 0.01 * shocks

    long = draw(400_000)
    truth = np.all(long > np.quantile(long, 0.9, axis=0), axis=1).mean()
    result = bc.average(draw(2000), ["t"], model_error=True, draws=100, seed=1, progressbar=False)
    allowed, plain = (
        bc.risk.joint_exceedance(one, 0.9).loc["all"] for one in (result, result.within_families)
    )
    assert allowed.lower < truth < allowed.upper
    assert truth < plain.lower


def test_a_pair_has_the_tails_and_the_unfiltered_answer_of_the_whole(result):
    largest = TABLE[["a", "b"]].max()
    assert (result.pair("a", "b").simulate(20_000, seed=1).max() <= largest).all()
    assert (result.spliced().pair("a", "b").simulate(20_000, seed=1).max() > largest).all()

    returns = pd.DataFrame(stats.norm.ppf(TABLE), columns=TABLE.columns)
    filtered = bc.average(returns, "gaussian", volatility="garch", model_error=True, **QUICK)
    expected = filtered.unfiltered.summary().xs("a|b", level="pair")
    assert_allclose(filtered.pair("a", "b").unfiltered.summary(), expected, atol=1e-12)
