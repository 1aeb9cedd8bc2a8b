import json
import subprocess
import sys

import arviz as az
import numpy as np
import pytest

import bayescop as bc
from bayescop.cli import main
from bayescop.diagnostics.convergence import convergence
from bayescop.engines.nuts import compiling
from bayescop.engines.nuts.graph import Graph
from bayescop.engines.progress import Progress
from tests.members import COMPILED_IN_TESTS
from tests.targets import placed, target_of


def fit(data, family, **options):
    return bc.fit(data, family, **{"method": "nuts", "seed": 1, "progressbar": False} | options)


def assert_converged(result):
    r_hat, _, divergences, *_ = convergence(result)
    assert r_hat <= 1.01
    assert divergences < 0.01 * np.prod(result.shape)


def assert_engines_agree(data, family, **options):
    sampled, grid = fit(data, family, **options), fit(data, family, **options | {"method": "grid"})
    assert_converged(sampled)
    for name in ("tau", "lambda_upper", "lambda_lower"):
        draws, exact = sampled.draws(name), grid.draws(name)
        if exact.any():
            # A chain that misses a rare, large λ understates its own spread, so take the grid's.
            error = exact.std() / np.sqrt(az.ess(draws.reshape(sampled.shape), method="mean"))
            assert draws.mean() == pytest.approx(exact.mean(), abs=4 * np.ravel(error)[0])
    assert sampled.draws("tau").std() == pytest.approx(grid.draws("tau").std(), rel=0.12)
    for name, tolerance in [("max_loglik", 1e-4), ("log_evidence", 0.1), ("elpd_waic", 0.25)]:
        assert sampled.criteria[name] == pytest.approx(grid.criteria[name], abs=tolerance)
    return sampled, grid


@pytest.mark.parametrize("family", COMPILED_IN_TESTS)
def test_engines_agree_near_independence_and_away_from_it(family, losses, monkeypatch):
    assert_engines_agree(bc.Independence().rvs(1000, seed=1), family)
    monkeypatch.delattr(compiling, "_load_or_compile")  # other data must not compile again
    assert_engines_agree(losses, family)


def test_a_rotation_with_a_users_prior(losses):
    import pymc as pm

    data = losses.assign(fire=-losses.fire)[:60]
    assert_engines_agree(data, "clayton90", priors={"theta": pm.Normal.dist(0.5, 0.3)})


def test_loss_and_expense(claims):
    sampled, grid = assert_engines_agree(claims, "gumbel")
    assert sampled.criteria["log_evidence"] == pytest.approx(203.209, abs=0.1)
    assert sampled.criteria["elpd_loo"] == pytest.approx(grid.criteria["elpd_loo"], abs=0.25)
    if hasattr(az, "waic"):
        waic = az.waic(sampled.idata)
        assert sampled.criteria["elpd_waic"] == pytest.approx(waic.elpd_waic, abs=1e-8)
        assert sampled.criteria["p_waic"] == pytest.approx(waic.p_waic, abs=1e-8)


def test_seeds_reproduce_in_any_row_order_and_poor_chains_are_warned_of(losses):
    first, again = fit(losses, "gumbel", draws=20), fit(losses[::-1], "gumbel", draws=20)
    assert np.array_equal(first.draws("theta"), again.draws("theta"))
    assert not np.array_equal(
        first.draws("theta"), fit(losses, "gumbel", draws=20, seed=2).draws("theta")
    )
    assert any("Ask for more draws" in warning for warning in first.warnings)
    assert any("one chain" in warning for warning in fit(losses, "gumbel", chains=1).warnings)


def test_a_new_process_takes_its_compiled_model_from_the_disk(losses):
    expected = fit(losses, "gumbel", draws=20).draws("theta")
    program = (
        "import sys, pandas, pymc, pytensor, bayescop as bc; del pytensor.function;"
        "fit = bc.fit(pandas.read_csv(sys.stdin), 'gumbel', method='nuts', draws=20, seed=1);"
        "print(fit.draws('theta').tolist())"
    )
    run = subprocess.run(
        [sys.executable, "-c", program],
        input=losses.to_csv(index=False),
        capture_output=True,
        text=True,
        check=False,
    )
    assert json.loads(run.stdout or "null") == expected.tolist(), run.stderr


def test_a_file_on_disk_belongs_to_one_graph_and_to_any_data(losses):
    def graph(family, data):
        return Graph.of(target_of(family, placed(data), None, None, "full"))

    places = [
        compiling._place(graph(name, losses)) for name in ("fgm", "amh", "gumbel", "gumbel90")
    ]
    assert len(set(places)) == 4
    assert compiling._place(graph("fgm", losses[:20])) == places[0]


def test_models_compiled_side_by_side_are_found_on_disk_and_each_is_announced(
    tmp_path, monkeypatch, capfd
):
    place, margins = compiling._place, placed(bc.Gumbel(2, 3).rvs(50, seed=1))
    monkeypatch.setattr(compiling, "_place", lambda graph: tmp_path / place(graph).name)
    monkeypatch.setattr(compiling, "_compiled", {})
    monkeypatch.setattr("joblib.cpu_count", lambda: 2)
    targets = {name: target_of(name, margins, None, None, "full") for name in ("clayton", "t")}
    compiling.compile_side_by_side(targets, Progress(2, True))
    monkeypatch.delattr("pytensor.function")
    for target in targets.values():
        coordinates = np.full(target.space.size, 0.3)
        found, _ = compiling.compiled_density(target, Progress(1, False))(coordinates)
        assert found == pytest.approx(target.log_density(coordinates))
    first, *others = capfd.readouterr().err.replace("\n", " ").split("compiled ")
    assert "compiling 2 models" in first
    assert "once only" in first
    assert sorted(line.split()[0] for line in others) == ["clayton", "t"]
    assert "ERROR" not in first + "".join(others)


@pytest.mark.parametrize("method", ["auto", "nuts"])
def test_three_currencies(public_data, method):
    result = fit(public_data("fx_changes.csv"), "t", method=method)
    assert_converged(result)
    assert result.criteria["max_loglik"] == pytest.approx(70.119, abs=0.001)
    best = result.maximum.copula
    assert best.corr[np.triu_indices(3, 1)] == pytest.approx([0.4899, 0.2662, 0.0969], abs=1e-4)
    assert best.nu == pytest.approx(20.94, abs=0.01)
    assert list(result.parameters().index) == [
        *("corr[Sweden|Japan]", "corr[Sweden|Canada]", "corr[Japan|Canada]", "nu")
    ]
    corr = result.draws("corr", ("Canada", "Sweden"))
    assert np.allclose(result.draws("tau", "Sweden|Canada"), 2 / np.pi * np.arcsin(corr))
    assert result.idata["log_likelihood"]["u"].shape == (4, 1000, 416)


def test_ten_currencies(public_data):
    result = fit(public_data("fx_changes_10.csv"), "t", method="auto")
    assert_converged(result)
    assert len(result.parameters()) == 46


def test_every_draw_of_a_large_matrix_from_few_rows_is_positive_definite():
    data = bc.Gaussian(0.7, dim=10).rvs(100, seed=1)
    result = fit(data, "gaussian", method="auto", draws=300, chains=2)
    for group in ("posterior", "uncorrected"):
        assert np.linalg.eigvalsh(result.idata[group]["corr"]).min() > 0


def test_a_flexible_family_from_the_command_to_the_page(tmp_path, capsys):
    """One family; tests/studies has all the flexible ones."""
    truth, data, page = bc.MM1(1.2, [4, 1, 1], [0.5] * 3), tmp_path / "a.csv", tmp_path / "a.html"
    np.savetxt(data, truth.rvs(250, seed=1), delimiter=",", header="a,b,c", comments="")
    options = "--families mm1 gumbel --draws 1000 --chains 2 --seed 1 --json -"
    assert main(["report", str(data), "--out", str(page), *options.split()]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["models"]["mm1"]["max_loglik"] > result["models"]["gumbel"]["max_loglik"] + 10
    for pair, ends in [("a|b", (0, 1)), ("b|c", (1, 2))]:
        found = result["models"]["mm1"]["pairs"][pair]["lambda_upper"]
        assert found["mean"] == pytest.approx(truth.lambda_upper(*ends), abs=3 * found["sd"])
    assert "delta[a|c]" in page.read_text(encoding="utf-8")

    again = fit(data, "mm1", method="auto", draws=20, chains=2)
    assert again.idata["posterior"]["p"].sel(variable="b").values.ravel() == pytest.approx(
        again.draws("p", "b")
    )
    assert again.idata["posterior"]["delta"].dims == ("chain", "draw", "pair")
