"""Families with next to no weight are left rough, and finished when they are asked for."""

import pickle

import numpy as np
import pytest

import bayescop as bc
from bayescop.engines import cores, grid, importance

QUIET = {"seed": 1, "progressbar": False}
PAIR, TRIPLE = bc.Gumbel(2).rvs(300, seed=1), bc.Clayton(2, dim=3).rvs(100, seed=1)


def rough_ones(result):
    return [name for name, one in result.record.posteriors.items() if one.unfinished]


def test_light_families_of_a_pair_change_nothing_that_is_shown():
    result = bc.average(PAIR, **QUIET)
    assert rough_ones(result) == list(result.weights.index[result.weights < 1e-3][:-1])
    whole = result.reweight("bic")
    assert not rough_ones(whole)
    assert whole.weights.equals(result.weights)
    assert whole.compare().equals(result.compare())
    assert whole.to_dict()["models"] == result.to_dict()["models"]
    assert whole.summary().to_numpy() == pytest.approx(result.summary().to_numpy(), abs=1e-3)


@pytest.fixture(scope="module")
def triple():
    return bc.average(TRIPLE, ["clayton", "mm1"], draws=250, **QUIET)


def test_asking_gives_the_posterior_that_the_family_has_alone(triple):
    assert rough_ones(triple) == ["mm1"]
    before, copy = triple.summary(), pickle.loads(pickle.dumps(triple))
    alone, rough = bc.fit(TRIPLE, "mm1", draws=250, **QUIET), triple.record.posteriors["mm1"]
    for asked in (triple.fits["mm1"], copy.fits["mm1"], triple.reweight("waic").fits["mm1"]):
        assert np.array_equal(asked.draws("theta"), alone.draws("theta"))
    assert rough.criteria["bic"] == alone.criteria["bic"]
    assert rough.criteria["log_evidence"] == alone.criteria["log_evidence"]
    assert (abs(rough.summary()["mean"] - alone.summary()["mean"]) <= alone.summary().sd / 2).all()
    assert triple.summary().equals(before)


def test_a_saved_average_has_the_same_figures_and_whole_fits(triple, tmp_path):
    before = triple.compare()
    loaded = bc.load(triple.save(tmp_path / "a.nc"))
    assert loaded.compare().equals(before)
    assert loaded.summary().equals(triple.summary())
    assert loaded.to_dict()["models"]["mm1"]["rough"]
    assert before.ess["mm1"] <= 200 < loaded.reweight("bic").compare().ess["mm1"]
    assert np.array_equal(loaded.fits["mm1"].draws("theta"), triple.fits["mm1"].draws("theta"))


def test_a_family_that_fails_late_leaves_its_weight_or_is_marked(monkeypatch):
    integrate = grid.integrate_polynomial

    def fail_for_gumbel(target, *others):
        if isinstance(target.space.template.unrotated, bc.Gumbel):
            raise bc.FitError("it is a test")
        return integrate(target, *others)

    monkeypatch.setattr(grid, "integrate_polynomial", fail_for_gumbel)
    with pytest.warns(bc.ResultWarning, match="gumbel was left out"):
        result = bc.average(PAIR, ["gumbel", "frank", "gumbel180"], **QUIET)
    assert rough_ones(result) == ["gumbel180"]
    assert any("could not be finished" in x for x in result.fits["gumbel180"].warnings)


def test_any_number_of_cores_gives_the_same_figures(monkeypatch):
    data, families = bc.StudentT(0.5, 10, dim=3).rvs(100, seed=1), ["t", "clayton", "gaussian"]
    alone = bc.average(data, families, **QUIET)
    monkeypatch.setattr("joblib.cpu_count", lambda: 2)
    monkeypatch.setattr(cores, "_START_SECONDS", 1e-6)
    # Importance sampling now works only in other processes.
    monkeypatch.setattr(importance, "Adaptation", None)
    shared = bc.average(data, families, **QUIET)
    assert shared.summary().equals(alone.summary())
    assert shared.compare().equals(alone.compare())
    assert list(shared.fits) == families
