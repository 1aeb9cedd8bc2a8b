"""Long checks of the flexible families. `make studies` runs them and shows figures."""

from itertools import combinations

import numpy as np
import pytest

import bayescop as bc
from bayescop.diagnostics.convergence import convergence
from bayescop.engines.target import Run
from bayescop.inference import arviz_versions
from bayescop.inference.correction import widen
from tests.laplace import laplace_draws
from tests.targets import placed, target_of

SHORT = {"chains": 2, "draws": 300, "seed": 1, "progressbar": False}


def truth_of(family, dim):
    pairs, p = dim * (dim - 1) // 2, np.linspace(0.95, 0.6, dim) / (dim - 1)
    strong_first = np.where(np.arange(pairs) % dim == 0, 4.0, 1.2)
    return {
        "mm1": bc.MM1(1.15, strong_first, p),
        "mm2": bc.MM2(0.5, strong_first - 0.7, p),
        "mm3": bc.MM3(1.15, strong_first - 0.7, p),
        "individuated_t": bc.IndividuatedT(0.6, np.resize([2.0, 2.0, 20.0], dim)),
        "grouped_t": bc.GroupedT(0.6, [2.0, 20.0], np.resize([0, 0, 1], dim)),
    }[family]


def assert_recovers(fit, truth):
    """Every λ is within 3.5 posterior standard deviations, and those are small."""
    errors, spreads, covered = [], [], []
    for name in ("lambda_upper", "lambda_lower"):
        table = fit.summary().loc[name]
        true = np.array([getattr(truth, name)(*ends) for ends in combinations(range(truth.dim), 2)])
        if true.any():
            errors += list(np.abs(table["mean"] - true))
            spreads += list(table.sd)
            covered += list((table.lower <= true) & (true <= table.upper))
    distance = np.max(np.divide(errors, spreads))
    print(
        f"\n{fit.family} in {truth.dim}: worst error {max(errors):.3f}, at most {distance:.1f} sd;"
        f" {sum(covered)} of {len(covered)} intervals hold λ; {convergence(fit)}",
        flush=True,
    )
    assert distance < 3.5
    assert max(spreads) < 0.08


def test_three_currencies(public_data):
    maxima = {"individuated_t": 70.119, "mm1": 58.31, "mm2": 62.685, "mm3": 58.435, "t": 70.1185}
    result = bc.average(public_data("fx_changes.csv"), [*maxima, "gaussian"], seed=1)
    print("\n" + result.compare().to_string(), flush=True)
    worst = {}
    for name, fit in result.fits.items():
        series = [x for draws in fit.quantities.values() for x in np.moveaxis(draws, -1, 0)]
        worst[name] = max(arviz_versions.convergence(x)[0] for x in series if x.any())
        print(name, f"R-hat of τ and λ {worst[name]:.4f}", fit.maximum, flush=True)
    print(result.summary(), *result.warnings, sep="\n", flush=True)
    assert max(worst.values()) <= 1.01
    assert (result.compare().divergences < 40).all()
    for name, lowest in maxima.items():
        assert result.fits[name].criteria["max_loglik"] >= lowest
    # A spike beyond the box would give MM1 69.05.
    assert result.fits["mm1"].criteria["max_loglik"] < 60


@pytest.mark.parametrize("dim", [3, 6])
@pytest.mark.parametrize("family", ["mm1", "individuated_t"])
def test_the_average_prefers_the_true_family(family, dim):
    truth = truth_of(family, dim)
    families = ["t", "gumbel", "clayton", "individuated_t"] + (["mm1"] if family == "mm1" else [])
    result = bc.average(truth.rvs(1000, seed=1), families, **SHORT)
    print("\n" + result.compare()[["weight", "max_loglik", "bic"]].to_string(), flush=True)
    assert_recovers(result.fits[family], truth)
    assert result.weights.idxmax() == family


@pytest.mark.parametrize("dim", [3, 6])
@pytest.mark.parametrize("family", ["mm2", "mm3", "grouped_t"])
def test_recovery(family, dim):
    truth = truth_of(family, dim)
    groups = truth.settings.get("groups")
    assert_recovers(bc.fit(truth.rvs(1000, seed=1), family, groups=groups, **SHORT), truth)


def test_pairwise_in_thirteen_variables():
    truth = truth_of("mm1", 13)
    fit = bc.fit(truth.rvs(200, seed=1), "mm1", likelihood="pairwise", **SHORT)
    assert_recovers(fit, truth)
    widening = fit.draws("theta").std() / fit.uncorrected["theta"].std()
    print(f"the adjustment widens θ {widening:.1f} times", flush=True)
    assert widening > 3


def test_the_pairwise_spread_matches_that_of_repeated_samples():
    truth = bc.MM2(0.8, [2, 1, 1.5], [0.4, 0.3, 0.4])
    rng, means, before, after = np.random.default_rng(1), [], [], []
    for _ in range(100):
        target = target_of("mm2", placed(truth.rvs(300, rng)), None, None, "pairwise")
        run = Run(laplace_draws(target, rng))
        means.append(run.flat[0].mean())
        before.append(run.flat[0].std())
        after.append(widen(target, run, for_margins=True)[0].std())
    print(f"\ntrue {np.std(means):.3f}, before {np.mean(before):.3f}, after {np.mean(after):.3f}")
    # 100 samples give the true spread to 7%.
    assert np.mean(after) == pytest.approx(np.std(means), rel=0.2)
    assert np.mean(before) < 0.8 * np.std(means)
