"""Adaptive importance sampling. tests/studies compares it with long runs of NUTS."""

import json
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

import bayescop as bc
from bayescop.engines import importance
from bayescop.engines.nuts import sampler
from bayescop.engines.progress import Progress
from bayescop.engines.proposals import Proposal
from bayescop.engines.target import Run, Target
from tests.laplace import laplace_draws
from tests.targets import placed, target_of

QUIET = {"seed": 1, "progressbar": False}
U = bc.StudentT(0.6, 4, dim=3).rvs(100, seed=1)


def assert_agrees_with_the_grid(data, family):
    sampled, grid = (bc.fit(data, family, method=x, **QUIET) for x in ("importance", "grid"))
    assert sampled.method == "importance"
    found, exact = sampled.summary(), grid.summary()
    assert (abs(found["mean"] - exact["mean"]) <= 0.1 * exact.sd).all()
    assert list(found.upper - found.lower) == pytest.approx(list(exact.upper - exact.lower), 0.1)
    error = sampled.criteria["log_evidence_error"]
    assert 0 < error < 0.03
    for name, tolerance in [("log_evidence", 4 * error), ("max_loglik", 1e-4), ("elpd_waic", 0.25)]:
        assert sampled.criteria[name] == pytest.approx(grid.criteria[name], abs=tolerance)


@pytest.mark.parametrize(
    ("family", "truth", "rows"),
    [
        ("gumbel", bc.Independence(), 200),
        ("t", bc.Gumbel(2), 30),
        ("bb1", bc.BB1(1, 5), 300),
        ("tawn", bc.Tawn(3, 0.5, 0.9), 100),
        ("gumbel+clayton", bc.Mixture([bc.Gumbel(3), bc.Clayton(1)], [0.6, 0.4]), 100),
    ],
)
def test_it_agrees_with_the_grid(family, truth, rows):
    assert_agrees_with_the_grid(truth.rvs(rows, seed=1), family)


@dataclass(frozen=True, eq=False)
class Known(Target):
    """A density whose integral is 1, in place of a posterior."""

    formula: object = None

    def log_density(self, coordinates):
        return self.formula(np.asarray(coordinates))


def run_on(formula):
    """Run the engine in the seven unknowns of a family with several peaks."""
    target = target_of("mm1", placed(U), None, None, "full")
    known = Known(target.space, target.likelihood, formula=formula)
    rng, progress = np.random.default_rng(1), Progress(1, False)
    rough = importance.Importance().run(known, 4, 1000, rng, progress)
    return rough and rough.finish(progress)


def test_it_takes_intervals():
    zeros = np.where(U < [0.3, 0, 0], 0, U)
    assert bc.fit(zeros, "gaussian", draws=100, **QUIET).method == "importance"


def test_two_peaks_get_their_shares():
    def two_peaks(x):
        first, second = stats.norm.logpdf(x, 1, 0.4), stats.norm.logpdf(x, -1, 0.5)
        return np.logaddexp(np.log(0.3) + first.sum(axis=0), np.log(0.7) + second.sum(axis=0))

    run = run_on(two_peaks)
    assert run.evidence.log == pytest.approx(0, abs=4 * run.evidence.error)
    assert np.mean(run.flat.sum(axis=0) > 0) == pytest.approx(0.3, abs=0.04)


@pytest.mark.parametrize("bend", [0.1, 0.4, 3.0])
def test_a_curved_ridge_is_found_whole_or_given_up(bend):
    def ridge(x):
        across = stats.norm.logpdf(x[1:], bend * x[0] ** 2, 0.3).sum(axis=0)
        return stats.norm.logpdf(x[0]) + across

    run = run_on(ridge)
    assert run or bend > 0.1
    if run:
        assert run.evidence.log == pytest.approx(0, abs=0.06)
        assert np.quantile(run.flat[0], [0.05, 0.95]) == pytest.approx([-1.645, 1.645], rel=0.1)


def test_the_proposal_has_scipys_density_and_draws_from_it():
    scatter = np.array([[2.0, 0.9], [0.9, 1.0]])
    proposal = Proposal.around(np.array([1.0, -2.0]), scatter).guarded()
    points = proposal.draw(40_000, np.random.default_rng(1))
    parts = zip(proposal.shares, proposal.factors, proposal.degrees, strict=True)
    expected = sum(p * stats.multivariate_t([1, -2], f @ f.T, n).pdf(points.T) for p, f, n in parts)
    assert np.exp(proposal.logpdf(points)) == pytest.approx(expected)
    normal = stats.multivariate_normal([1, -2], scatter).pdf(points.T)
    assert np.mean(normal / expected) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("shape", [0.2, 0.9])
def test_paretos_k_is_the_shape_of_the_tail(shape):
    weights = stats.genpareto(shape).rvs(400_000, random_state=1)
    assert importance.pareto_k(np.log(weights)) == pytest.approx(shape, abs=0.12)


def test_it_is_the_default_and_shows_its_diagnostics_where_r_hat_would_be(tmp_path):
    result = bc.average(U, ["t", "gumbel"], **QUIET)
    for kept in (result, bc.load(result.save(tmp_path / "a.nc"))):
        row = kept.compare().loc["t"]
        assert row.method == "importance"
        assert 1200 < row.ess < 4000
        assert row.pareto_k <= 0.7
        assert row.evidence_error == kept.fits["t"].criteria["log_evidence_error"]
    document = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert document["models"]["t"]["diagnostics"]["pareto_k"] == row.pareto_k
    by_arviz = result.fits["t"].parameters()
    assert (by_arviz.r_hat < 1.01).all()
    assert by_arviz.ess_bulk.mean() == pytest.approx(row.ess, rel=0.25)


@pytest.mark.parametrize("method", ["auto", "importance"])
def test_it_hands_over_to_nuts_and_says_so(method, monkeypatch, tmp_path):
    def stand_in(target, chains, draws, rng, progress):
        coordinates = laplace_draws(target, rng)[..., : chains * draws]
        return Run(coordinates.reshape(-1, chains, draws), "nuts")

    monkeypatch.setattr(sampler, "run_nuts", stand_in)
    monkeypatch.setattr(Proposal, "guarded", lambda self: Proposal.around(self.means[0], np.eye(4)))
    fit = bc.fit(U, "t", method=method, draws=100, **QUIET)
    assert fit.method == "nuts"
    for kept in (fit, bc.load(fit.save(tmp_path / "a.nc"))):
        assert "t: Importance sampling failed its own checks" in kept.to_dict()["notes"][0]
