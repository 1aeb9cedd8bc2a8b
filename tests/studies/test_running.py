import json
import shutil
import signal
import subprocess
import sys
import time
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from distributed import LocalCluster
from pandas.testing import assert_frame_equal

import bayescop as bc
from bayescop.cli import main
from bayescop.studies.methods import Method
from bayescop.studies.summary import summary_table

MODELS, SAVED = Path(__file__).parents[2] / "models", Path(__file__).parent / "saved"
TEXT = """
seed = 5
[simulation]
rows = [40]
replicates = 4
[[truth]]
family = ["gumbel", "clayton"]
tau = 0.5
[fit]
families = ["gumbel", "clayton"]
weights = ["bic", "evidence"]
chains = 1
draws = 200
"""
STUDY = tomllib.loads(TEXT)


def run(study=STUDY, out=None, **options):
    return bc.run_study(study, out, progressbar=False, **{"workers": 1} | options)


@pytest.fixture(scope="module")
def alone():
    return run().table


def test_intervals_cover_with_the_correction_and_not_without():
    study = {
        "simulation": {"rows": 300, "replicates": 400},
        "truth": {"family": "clayton", "tau": 0.5},
        "fit": {"families": "true", "chains": 1},
    }
    table = run(study).table.set_index(["quantity", "corrected"]).coverage["lambda_lower"]
    assert 0.85 <= table[True] <= 0.96
    assert table[False] < 0.85


def test_results_do_not_depend_on_the_workers(alone):
    assert_frame_equal(run(workers=2).table, alone, check_exact=True)


def test_on_a_dask_cluster(alone):
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        found = run(workers=None, scheduler=cluster.scheduler_address)
    assert_frame_equal(found.table, alone, check_exact=True)


def test_a_killed_study_resumes_without_losing_a_replicate(tmp_path, alone):
    (tmp_path / "a.toml").write_text(TEXT.replace("replicates = 4", "replicates = 9999"))
    command = [sys.executable, "-m", "bayescop", "run", "a.toml", "--workers", "1", "--quiet"]
    journal, process = tmp_path / "a-out/replicates.jsonl", subprocess.Popen(command, cwd=tmp_path)
    while process.poll() is None and not (journal.exists() and journal.read_text().count("\n") > 2):
        time.sleep(0.01)
    process.send_signal(signal.SIGKILL)
    assert process.wait() == -signal.SIGKILL
    before = journal.read_text() + '\n{"truth":"gumbel, cut sho'
    journal.write_text(before)
    assert_frame_equal(run(out=journal.parent).table, alone, check_exact=True)
    assert journal.read_text().startswith(before)
    keys = [line.partition('"family"')[0] for line in journal.read_text().splitlines()]
    assert len(set(keys)) == len(keys)
    with pytest.raises(bc.InputError, match="a study with other seed"):
        run(STUDY | {"seed": 6}, journal.parent)


def test_a_failed_replicate_is_counted_and_shown(tmp_path, monkeypatch):
    outcomes, real = iter([False, True] + [False] * 6), Method.run

    def fail_once(*arguments):
        if next(outcomes):
            raise MemoryError("<none> left")
        return real(*arguments)

    monkeypatch.setattr(Method, "run", fail_once)
    found = run(out=tmp_path)
    counts = found.table.groupby("truth")[["replicates", "failed"]].max()
    assert counts.to_numpy().tolist() == [[4, 1], [4, 0]]
    assert "MemoryError: <none> left" in repr(found)
    assert "MemoryError: &lt;none&gt; left" in (tmp_path / "study.html").read_text("utf-8")


def test_the_summary_against_arithmetic_by_hand():
    def record(number, family, mean, lower, upper):
        figures = [["bic", True, "tau", "x1|x2", 0.5, mean, lower, upper]]
        outcome = {"winners": {"bic": family}, "left_out": {}, "figures": figures}
        return {
            "truth": "a",
            "rows": 9,
            "replicate": number,
            "family": "t",
            "methods": {"m": outcome},
        }

    row = summary_table([record(0, "t", 0.8, 0.6, 0.9), record(1, "joe", 0.4, 0.2, 0.7)]).iloc[0]
    expected = {"true_wins": 0.5, "bias": 0.1, "bias_se": 0.2, "rmse": 0.05**0.5, "width": 0.4}
    assert row[[*expected, "coverage"]].to_dict() == pytest.approx(expected | {"coverage": 0.5})


@pytest.mark.parametrize("saved", sorted(SAVED.iterdir()), ids=lambda path: path.name)
def test_every_format_still_resumes(saved, tmp_path):
    folder = Path(shutil.copytree(saved, tmp_path / "copy"))
    found = run(folder / "study.toml", folder, minutes=0)
    expected = pd.read_csv(saved / "summary.csv")
    assert_frame_equal(found.table[expected.columns], expected, check_dtype=False)
    if (saved / "finished.csv").exists():
        assert found.unfinished == 2
        found, expected = run(folder / "study.toml", folder), pd.read_csv(saved / "finished.csv")
        # The samples are the release's, but not the 100 draws, whose mean errs by about 0.01.
        assert_frame_equal(found.table[expected.columns], expected, check_dtype=False, atol=0.01)
    assert found.unfinished == 0


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("seed", "sede", "'sede'. Did you mean 'seed'"),
        ("replicates", "replicate", "Did you mean 'replicates'"),
        ("tau", "taus", "Did you mean 'tau'"),
        ("families", "famlies", "Did you mean 'families'"),
        ("[[truth]]", "[[truths]]", "Did you mean 'truth'"),
        ('"evidence"', '"evidense"', "Did you mean 'evidence'"),
        ('family = ["gumbel"', 'family = ["gumble"', "Did you mean 'gumbel'"),
        ("tau = 0.5", "tau = 1.5", "τ of a Gumbel copula"),
        ("tau = 0.5", "", "needs its parameters"),
        ("[40]", '["40"]', "rows must be"),
        ("chains = 1", 'calibrate = "no"', "calibrate must be true or false"),
        (
            "chains = 1",
            "priors.tau = { betwen = [0.1, 0.2], prob = 0.9 }",
            "Did you mean 'between'",
        ),
        ("chains = 1", "chains = ", "not valid TOML"),
    ],
)
def test_a_mistake_is_named_before_any_work(right, wrong, message, tmp_path, capsys):
    (tmp_path / "a.toml").write_text(TEXT.replace(right, wrong, 1))
    assert main(["run", str(tmp_path / "a.toml"), "--out", str(tmp_path / "out")]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_the_analysis_in_models(tmp_path):
    assert main(["run", str(MODELS / "analysis.toml"), "--out", str(tmp_path), "--quiet"]) == 0
    table = pd.read_csv(tmp_path / "summary.csv").set_index(["method", "quantity"]).sort_index()
    expected = bc.average(
        MODELS / "ten_years.csv",
        ["gaussian", "t", "frank", "gumbel", "clayton"],
        columns=["property", "liability"],
        priors={"lambda_upper": bc.between(0.2, 0.5, 0.8)},
        seed=1,
    ).summary()
    assert table["mean"]["with an expert's view", "lambda_upper"].item() == pytest.approx(
        expected["mean"]["lambda_upper"].item()
    )
    assert bc.load(tmp_path / "method2.nc").summary().equals(expected)


@pytest.mark.parametrize(
    "name", sorted({path.stem for path in MODELS.glob("*.toml")} - {"analysis"})
)
def test_each_simulation_in_models_runs(name, tmp_path):
    study = tomllib.loads((MODELS / f"{name}.toml").read_text("utf-8"))
    assert run(study, minutes=0).unfinished >= 50
    found = run(
        study | {"simulation": study["simulation"] | {"rows": 30, "replicates": 1}}, tmp_path
    )
    assert found.failures.empty
    assert (found.table.replicates == 1).all()
    assert np.isfinite(found.table[["bias", "width"]]).all(axis=None)
    # The best family alone may be independence, whose τ has no width.
    assert (found.table.query("quantity == 'tau' and weighting != 'best model'").width > 0).all()
    assert json.loads((tmp_path / "replicates.jsonl").read_text().splitlines()[0])[
        "format"
    ] == 1 + ("tail_share" in study["simulation"])
