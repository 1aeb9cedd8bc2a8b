"""The vine as a candidate: its trees, its edges' averages, its criteria and its draws."""

import json

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp

import bayescop as bc
from bayescop.data.observations import Observations
from bayescop.families.vine.all_pairs import simulated_quantities
from bayescop.families.vine.one_of import OneOf
from bayescop.inference.candidates import family_names
from bayescop.inference.options import ModelOptions
from bayescop.margins.ranks import RankMargins

QUICK = {"seed": 1, "progressbar": False, "draws": 50, "chains": 2}
TRUTH = bc.Vine(
    {
        (0, 1): bc.Gumbel(2.2),
        (1, 2): bc.Clayton(2),
        (2, 3): bc.Gumbel(1.8).rotate(90),
        (0, 2, (1,)): bc.Frank(3),
    }
)
TABLE = pd.DataFrame(TRUTH.rvs(600, seed=1), columns=list("abcd"))
THREE = TABLE[["a", "b", "c"]][:150]
TRUE_EDGES = {("a", "b"): "gumbel", ("b", "c"): "clayton", ("a", "c", ("b",)): "frank"}


@pytest.fixture(scope="module")
def result():
    return bc.average(TABLE, ["gaussian", "vine"], **QUICK | {"draws": 100})


def test_the_trees_the_families_and_every_pair_are_found(result):
    edges = result.fits["vine"].edges()
    assert result.weights["vine"] > 0.999
    assert list(edges.index[edges.tree == 1]) == ["a|b", "b|c", "c|d"]
    assert edges.loc["b|d given c", "family"] == "independence"
    assert edges.loc["a|c given b", "tau"] == pytest.approx(bc.Frank(3).tau(), abs=0.06)
    assert_allclose(edges.loc[:, "gaussian":].sum(axis=1), 1)
    for (name, pair), row in result.summary().iterrows():
        true = getattr(TRUTH, name)(*result.pairs[pair])
        assert abs(row["mean"] - true) <= 3 * row.sd + 0.01


def test_the_likelihood_is_that_of_the_best_vine_and_the_bic_pays_for_each_choice():
    fit = bc.fit(THREE, "vine", edge_families=["gumbel", "clayton"], depth=1, **QUICK)
    u = THREE.rank().to_numpy() / 151
    assert fit.criteria["max_loglik"] == pytest.approx(fit.maximum.copula.logpdf(u).sum())
    pairs = [
        bc.average(THREE[list(ends)], ["gumbel", "clayton"], **QUICK).compare().bic
        for ends in fit.edges()[["first", "second"]].to_numpy()
    ]
    assert fit.criteria["bic"] == pytest.approx(sum(-2 * logsumexp(-x / 2, b=0.5) for x in pairs))


def test_a_gaussian_vine_has_the_gaussian_copulas_intervals():
    """The outer pair's is right only if the edges allow for ranks, and err together."""
    u = bc.Gaussian([[1, 0.8, 0.6], [0.8, 1, 0.75], [0.6, 0.75, 1]]).rvs(300, seed=2)
    edges = dict.fromkeys([(0, 1), (1, 2), (0, 2, (1,))], "gaussian")
    options = QUICK | {"draws": 500}
    vine = bc.fit(u, "vine", edges=edges, **options).summary().loc["tau"]
    whole = bc.fit(u, "gaussian", **options).summary().loc["tau"]
    assert_allclose(vine["mean"], whole["mean"], atol=0.01)
    assert_allclose(vine.sd, whole.sd, rtol=0.15)


def test_independent_columns_stop_the_vine_at_once():
    fit = bc.fit(bc.Independence(4).rvs(400, seed=1), "vine", **QUICK)
    assert fit.edges().tree.max() <= 2
    assert fit.summary()["mean"].abs().max() < 0.08


def test_a_user_can_fix_the_structure_the_families_and_the_depth():
    edges = {("c", "a"): "clayton", (0, 1): ["gumbel", "frank"]}
    table = bc.fit(THREE, "vine", edges=edges, edge_families="gaussian", **QUICK).edges()
    assert list(table.index) == ["a|b", "c|a", "b|c given a"]
    assert table.loc["c|a", "clayton"] == 1
    assert table.loc["a|b", ["gumbel", "frank"]].sum() == pytest.approx(1)
    assert table.loc["b|c given a", ["gaussian", "independence"]].sum() == pytest.approx(1)
    assert len(bc.fit(THREE, "vine", edges=edges, depth=1, **QUICK).edges()) == 2


def test_priors_reach_the_first_tree():
    priors = {"tau": pm.Uniform.dist(0.1, 0.2)}
    fit = bc.fit(THREE, "vine", edge_families="gumbel", depth=1, priors=priors, **QUICK)
    assert fit.edges().tau.between(0.1, 0.2).all()


@pytest.mark.parametrize("kind", ["zeros", "censored", "gaps"])
def test_a_hidden_middle_variable_adds_no_dependence_above_it(kind):
    """Given only an interval for it, its neighbours are dependent although their edge is not."""
    chain = bc.Vine({(0, 1): bc.Gumbel(2.5), (1, 2): bc.Clayton(3)})
    table = pd.DataFrame(chain.rvs(500, seed=3), columns=list("abc"))
    b, options = table.b, {}
    if kind == "zeros":
        table["b"] = b.where(b > 0.6, 0)
    elif kind == "censored":
        table["b"], options = b.clip(upper=0.5), {"censored": {"b": (b > 0.5).to_numpy()}}
    else:
        table["b"], options = b.where(np.arange(500) % 2 == 0), {"missing": "keep"}
    edges = TRUE_EDGES | {("a", "c", ("b",)): "gaussian"}
    taus = bc.fit(table, "vine", edges=edges, **options, **QUICK).edges().tau
    assert_allclose(taus, [0.6, 0.6, 0], atol=0.07)


def test_with_zeros_a_gaussian_vine_has_the_gaussian_copulas_likelihood():
    u = bc.Gaussian([[1, 0.7, 0.6], [0.7, 1, 0.5], [0.6, 0.5, 1]]).rvs(200, seed=4)
    u[u < [0.4, 0.2, 0]] = 0
    edges = dict.fromkeys([(0, 1), (0, 2), (1, 2, (0,))], "gaussian")
    table = bc.average(u, ["gaussian", "vine"], edges=edges, **QUICK).compare()
    assert table.max_loglik["vine"] == pytest.approx(table.max_loglik["gaussian"], abs=0.2)


@pytest.mark.parametrize(
    "options", [{"block": 3}, {"margins": "exponential", "two_stage": True}], ids=str
)
def test_a_loaded_vine_does_all_that_the_saved_one_did(options, tmp_path):
    fit = bc.fit(-np.log1p(-THREE), "vine", edge_families=["gumbel", "clayton"], **options, **QUICK)
    loaded = bc.load(fit.save(tmp_path / "vine.nc"))
    assert json.dumps(loaded.to_dict()) == json.dumps(fit.to_dict())
    assert loaded.edges().equals(fit.edges())
    assert loaded.simulate(20, seed=1).equals(fit.simulate(20, seed=1))
    assert loaded.idata["posterior"].equals(fit.idata["posterior"])


def test_a_batch_of_several_families_equals_its_members():
    members = [bc.StudentT(0.5, 4), bc.Tawn(2, 0.9, 0.4).rotate(90), bc.Independence()]
    batch = OneOf.of_names(["t", "tawn90", "independence"])
    batch = batch.holding(np.array([1, 0, 2, 1]), dict(enumerate(members))).expanded()
    u = np.random.default_rng(1).random((5, 2))
    for method, arguments in [
        *((name, [u]) for name in ("logpdf", "cdf", "sf")),
        *((name, [u, 1]) for name in ("conditional_cdf", "conditional_ppf")),
        *((name, []) for name in ("tau", "lambda_upper")),
    ]:
        expected = [np.atleast_1d(getattr(members[k], method)(*arguments)) for k in (1, 0, 2, 1)]
        assert_allclose(getattr(batch, method)(*arguments), expected, atol=1e-12)


def test_the_shared_simulation_gives_every_pairs_figures():
    vine = bc.Vine({(0, 1): bc.Clayton(np.full(50, 2.0)), (1, 2): bc.Clayton(2)})
    found = simulated_quantities(vine, (50,))
    assert_allclose(found["lambda_lower"].mean(0), [2**-0.5, 3 * np.pi / 16, 2**-0.5], atol=0.01)
    assert_allclose(found["tau"].mean(0), [0.5, vine.tau(0, 2)[0], 0.5], atol=0.003)
    assert found["lambda_lower"].std(0).max() < 0.025
    assert not found["lambda_upper"].any()


@pytest.mark.parametrize(
    ("dim", "changes", "expected"),
    [
        (2, {}, set()),
        (3, {}, {"vine", "t"}),
        (16, {}, {"vine"}),
        (6, {"families": "all"}, {"vine", "t"}),
        (6, {"structure": "equal"}, {"t"}),
        (6, {"model_priors": [1, 2, 3, 4]}, {"t"}),
        (6, {"model_priors": [1, 2, 3, 4, 5]}, {"vine", "t"}),
        (6, {"priors": {"tau": bc.between(0.1, 0.2, pair="x1|x2")}}, {"t"}),
    ],
)
def test_when_the_vine_is_a_default_candidate(dim, changes, expected):
    margins = RankMargins(Observations.of_points(bc.Independence(dim).rvs(30, seed=1)))
    model = ModelOptions(**vars(ModelOptions.of_pair(None, None)) | changes)
    assert set(family_names(model, dim, margins)) & {"vine", "t" * (dim > 2)} == expected


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bc.fit(THREE, "vine", margins="lognormal"), "two_stage=True"),
        (lambda: bc.fit(TABLE, "vine", covariates="d"), "no covariates"),
        (lambda: bc.fit(THREE, "vine180"), "neither rotated nor mixed"),
        (lambda: bc.fit(THREE, "t", depth=1), "for the family 'vine'"),
        (lambda: bc.fit(THREE, "vine", depth=0), "depth"),
        (lambda: bc.fit(THREE, "vine", edges=[("a", "b")]), "must join all 3.*2 is 'c'"),
        (lambda: bc.fit(THREE, "vine", edges=[("a", "z")]), "'z'"),
        (lambda: bc.fit(THREE, "vine", edges=TRUE_EDGES, depth=1), "tree 2, but depth is 1"),
        (lambda: bc.fit(THREE, "vine", edge_families="comonotone"), "no density"),
        (lambda: bc.fit(THREE, "vine", priors={"mu": pm.Normal.dist()}), "'mu'"),
        (lambda: bc.estimate(THREE, "vine"), "only bc.fit and bc.average"),
        (lambda: bc.build(THREE, "vine"), "only bc.fit and bc.average"),
        (lambda: bc.fit(THREE, "gumbel", **QUICK).edges(), "Only a vine"),
    ],
)
def test_what_a_vine_cannot_take_is_refused(call, message):
    with pytest.raises(bc.InputError, match=message):
        call()


def test_families_too_large_for_the_average_are_fitted_when_read(monkeypatch, tmp_path):
    monkeypatch.setattr("bayescop.families.sets.MOST_WITH_FREE_CORRELATIONS", 5)
    u, options = bc.Clayton(2, 6).rvs(40, seed=1), {"draws": 50, "chains": 1, "seed": 1}
    result = bc.average(u, model_error=False, depth=1, progressbar=False, **options)
    expected = bc.fit(u, "gaussian", progressbar=False, **options).summary()
    for one in (result, bc.load(result.save(tmp_path / "result.nc"))):
        assert list(one.fits) == list(one.weights.index)
        assert list(one.fits) == ["gaussian", "t", "gumbel", "clayton", "vine"]
        assert one.weights["t"] == 0
        assert one.compare().loc["t", ["weight", "method"]].tolist() == [0, "not fitted"]
        pd.testing.assert_frame_equal(one.fits["gaussian"].summary(), expected)
        assert one.reweight("bic", model_priors=[1, 1, 1, 0]).weights["gumbel"] == 1


@pytest.mark.parametrize("as_given", [dict, lambda weights: list(weights.values())])
def test_prior_weights_for_the_defaults_of_the_first_release_still_serve(as_given):
    u, options = bc.Gumbel(1.5, 6).rvs(40, seed=1), {"draws": 50, "chains": 1, "seed": 1}
    old = {"gaussian": 1, "t": 2, "gumbel": 1, "clayton": 1}
    result = bc.average(u, model_error=False, depth=1, progressbar=False, **options)
    found = result.reweight("bic", model_priors=as_given(old)).weights
    expected = bc.average(u, list(old), model_priors=old, progressbar=False, **options).weights
    assert_allclose(found, [*expected, 0], atol=1e-6)

    short = bc.average(bc.Gumbel(1.3).rvs(10, seed=1), progressbar=False, **options)
    old = dict.fromkeys(short.weights.index[:12], 1)
    assert len(short.weights) > 12
    assert not short.reweight("bic", model_priors=as_given(old)).weights.iloc[12:].any()
