"""The risk questions on the command line."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayescop as bc
from bayescop.cli import main

FIT = "--families gumbel gumbel180 --draws 50 --seed 1 --quiet"
OPTIONS = {"families": ["gumbel", "gumbel180"], "draws": 50, "seed": 1, "progressbar": False}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, losses):
    monkeypatch.chdir(tmp_path)
    losses.to_csv("losses.csv", index=False)
    changes = stats.t.ppf(1 - bc.Gumbel(2).rvs(300, seed=1), 4) / 100
    pd.DataFrame(changes, columns=["DAX", "CAC"]).to_csv("returns.csv", index=False)


def run(capsys, command):
    assert main(command.split()) == 0
    return capsys.readouterr().out


def test_a_portfolio_of_returns_measures_their_fall_with_spliced_margins(capsys, monkeypatch):
    whole = bc.risk.portfolio
    monkeypatch.setattr(bc.risk, "portfolio", lambda *x, **y: whole(*x, **y, draws=20))
    text = run(capsys, f"report returns.csv {FIT} --portfolio --json a.json --row-name day")
    with open("a.json") as file:
        found = json.load(file)
    assert text.startswith("When one of DAX and CAC is extremely small")
    assert "The 1-in-200 fall in DAX + CAC is about" in " ".join(text.split())
    assert (found["margins"], found["portfolio"]["side"]) == ("spliced", "lower")
    falls = np.sort(-pd.read_csv("returns.csv").sum(axis=1))
    rows = [
        x for x in found["portfolio"]["measures"] if (x["measure"], x["level"]) == ("VaR", 0.995)
    ]
    assert rows[0]["observed"] == pytest.approx(falls[-2])
    command = f"report returns.csv {FIT} --portfolio --side upper --margins ranks --json -"
    found = json.loads(run(capsys, command))
    assert (found["margins"], found["portfolio"]["loss"]) == ("ranks", "high values of DAX + CAC")


def test_a_scenario_gets_the_periods_and_the_stress_of_the_python_calls(capsys):
    command = f"report losses.csv {FIT} --above fire=30 wind=95% --out a.html --json -"
    found, above = json.loads(run(capsys, command))["scenario"], {"fire": 30, "wind": "95%"}
    result = bc.average("losses.csv", margins="spliced", **OPTIONS)
    assert found["conditions"] == "fire is above 30 and wind is above its 95% quantile"
    assert found["stress"] == bc.risk.stress(result, above=above).to_dict("index")
    for kind, figures in found["periods"].items():
        assert figures["median"] == bc.risk.return_period(result, above, kind)["median"].item()


def test_simulating_under_conditions_and_reordering(capsys):
    run(capsys, f"report losses.csv {FIT} --save a.nc")
    run(capsys, "simulate a.nc -n 50 --above fire=100 --out rows.csv")
    rows = pd.read_csv("rows.csv", dtype=str).map(float)
    assert rows.fire.min() > 100 > pd.read_csv("losses.csv").fire.max()
    run(capsys, "reorder a.nc rows.csv --out joined.csv")
    joined = pd.read_csv("joined.csv", dtype=str).map(float)
    assert joined.equals(bc.load("a.nc").reorder(rows, seed=1))


def test_comparing_margins(capsys):
    rows = json.loads(run(capsys, "margins losses.csv --margins normal lognormal --json -"))
    assert [row["margin"] for row in rows if row["column"] == "fire"] == ["lognormal", "normal"]
    assert "fire: the observed 99.5% quantile is" in run(capsys, "margins losses.csv --margins t")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--above fire", "takes COLUMN=VALUE"),
        ("--above fire=1 fire=2", "twice"),
        ("--below fire=0.5", "beyond what the margin of 'fire' can reach"),
        ("--side left", "Unknown side"),
        ("--one-in 1", "at least 2"),
        ("--per-year 0", "positive number"),
    ],
)
def test_bad_questions(capsys, options, message):
    assert main(f"report losses.csv {FIT} {options}".split()) == 2
    assert message in capsys.readouterr().err


def test_a_threshold_may_be_written_as_money_and_moves_the_other_column(capsys):
    plain, dressed = (
        run(capsys, f"report returns.csv {FIT} --below DAX={x}") for x in ("-0.02", "($0.02)")
    )
    assert plain == dressed
    assert "CAC is then" in plain
    assert "The total is then" not in plain
    assert main(f"report returns.csv {FIT} --below DAX=low".split()) == 2
    assert "'low' is no number" in capsys.readouterr().err


def test_no_named_margin_suits_a_column_of_many_zeros(capsys):
    pd.read_csv("returns.csv").clip(lower=[0, -1]).to_csv("zeros.csv", index=False)
    assert main(["margins", "zeros.csv", "--margins", "t", "normal"]) == 0
    (warning,) = capsys.readouterr().err.splitlines()
    assert "No candidate suits 'DAX'" in warning
    assert "exactly 0" in warning


def test_a_detection_limit_is_not_to_be_dropped(capsys):
    pd.DataFrame({"lead": ["<2", 3, 5, 4, 9, "<2"], "zinc": [1, 5, 2, 7, 9, 4]}).to_csv("lab.csv")
    assert main(["report", "lab.csv", "--columns", "lead", "zinc"]) == 2
    assert "--left-censored" in capsys.readouterr().err
