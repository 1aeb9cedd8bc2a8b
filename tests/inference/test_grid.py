import numpy as np
import pytest
from scipy import integrate, stats

import bayescop as bc
from bayescop.families.registry import FAMILIES
from tests.members import ON_THE_GRID


def fit(u, family, **options):
    return bc.fit(u, family, margins="uniform", seed=1, progressbar=False, **options)


@pytest.mark.parametrize(
    ("family", "truth", "rows"),
    [
        ("gumbel", bc.Gumbel(2), 5),
        ("gumbel", bc.Frank(-4), 100),
        ("joe", bc.Joe(40), 60),
        ("frank", bc.Frank(-3), 200),
        ("fgm", bc.Gumbel(3), 100),
        ("clayton", bc.Independence(), 300),
    ],
    ids=str,
)
def test_one_unknown_against_simpsons_rule_on_tau(family, truth, rows):
    u = truth.rvs(rows, seed=1)
    taus = FAMILIES[family].tau_range(2)
    lower = 0 if family == "clayton" else taus.lower
    tau = np.linspace(lower + 1e-9, taus.upper - 1e-9, 20_001)
    likelihood = FAMILIES[family].from_tau(tau[:, None]).pdf(u)
    joint = likelihood.prod(axis=1) / (taus.upper - lower)
    evidence = integrate.simpson(joint, x=tau)
    cdf = integrate.cumulative_simpson(joint, x=tau, initial=0) / evidence

    result = fit(u, family)
    assert result.criteria["log_evidence"] == pytest.approx(np.log(evidence), abs=1e-4)
    assert result.criteria["max_loglik"] == pytest.approx(
        np.log(joint.max() * (taus.upper - lower)), abs=1e-3
    )
    assert stats.kstest(result.draws("tau"), lambda x: np.interp(x, tau, cdf)).statistic < 0.002
    without = np.divide(
        joint[:, None], likelihood, out=np.zeros_like(likelihood), where=likelihood > 0
    )
    loo = np.log(evidence / integrate.simpson(without, x=tau, axis=0)).sum()
    assert result.criteria["elpd_loo"] == pytest.approx(loo, abs=1e-3)


def test_two_unknowns_against_a_dense_grid():
    u = bc.StudentT(0.6, 3).rvs(40, seed=2)
    tau, inverse_nu = (np.arange(300) + 0.5) / 150 - 1, (np.arange(150) + 0.5) / 150
    copulas = bc.StudentT(np.sin(np.pi / 2 * tau)[:, None, None], 1 / inverse_nu[:, None])
    mass = copulas.pdf(u).prod(axis=-1) * stats.beta(1, 3).pdf(inverse_nu) / (300 * 150)

    result = fit(u, "t")
    assert result.criteria["log_evidence"] == pytest.approx(np.log(mass.sum()), abs=1e-3)
    expected = np.average(copulas.lambda_upper()[..., 0], weights=mass)
    assert result.draws("lambda_upper").mean() == pytest.approx(expected, abs=5e-4)
    product = result.draws("tau") / result.draws("nu")
    assert product.mean() == pytest.approx(
        np.average(np.outer(tau, inverse_nu), weights=mass), abs=5e-4
    )


@pytest.mark.parametrize("family", ON_THE_GRID)
@pytest.mark.parametrize("tau", [-0.995, 0.0, 0.995])
def test_every_family_copes_with_any_strength_of_dependence(family, tau):
    result = bc.fit(bc.Gaussian.from_tau(tau).rvs(500, seed=3), family, seed=1, progressbar=False)
    assert np.isfinite(result.summary().to_numpy()).all()
    assert not result.engine_warnings
    assert result.criteria["max_loglik"] >= result.criteria["log_evidence"]
    if family in ("gaussian", "t", "frank"):
        assert result.draws("tau").mean() == pytest.approx(tau, abs=0.01 if tau else 0.1)


@pytest.mark.parametrize("family", ["t", "bb7"])
def test_a_much_finer_grid_changes_nothing(family, losses, monkeypatch):
    coarse = bc.fit(losses, family, seed=1, progressbar=False)
    monkeypatch.setattr("bayescop.engines.grid._TOLERANCE", 5e-4)
    monkeypatch.setattr("bayescop.engines.grid._NEGLIGIBLE", 25.0)
    fine = bc.fit(losses, family, seed=1, progressbar=False)
    assert dict(coarse.criteria) == pytest.approx(dict(fine.criteria), abs=1e-3)
    gaps = (coarse.summary() - fine.summary()).abs().max(axis=1)
    assert (gaps < 0.03 * fine.summary().sd).all()
