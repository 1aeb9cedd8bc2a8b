"""What release 0.1 saved opens with the figures that it had, and its seeds still give them."""

import json
from pathlib import Path

import pytest

import bayescop as bc
from tests.analysis.pinned import CASES, figures_of

SAVED = Path(__file__).parent / "saved/release_0_1"
ON_THE_GRID = [
    "censored",
    "gaps_and_block",
    "mixture",
    "one_tail",
    "tied",
    "two_stages",
    "uniform",
    "view",
]


def assert_holds(found, pinned, tolerance, where=""):
    """Later releases may add keys, but every pinned value stays."""
    if isinstance(pinned, dict):
        for key, value in pinned.items():
            assert_holds(found[key], value, tolerance, f"{where}/{key}")
    elif isinstance(pinned, list):
        assert len(found) == len(pinned), where
        for one, value in zip(found, pinned, strict=True):
            assert_holds(one, value, tolerance, where)
    elif isinstance(pinned, float):
        assert found == pytest.approx(pinned, rel=tolerance, abs=tolerance, nan_ok=True), where
    else:
        assert found == pinned, where


HIDE_A_TAIL = ["censored", "censored_joint", "tied"]


def without_corrected_checks(name, found, pinned):
    """Release 0.1 counted rows inside ties, and took each column's censoring as separate."""
    test = pinned["document"]["goodness_of_fit"]
    del test["checks"]
    if name != "tied":
        del test["pvalue"], test["statistic"]
    for row, now in zip(pinned["tail_function"], found["tail_function"], strict=True):
        del row[-1], now[-1]  # the data's own value
    found["document"]["warnings"] = [
        x for x in found["document"]["warnings"] if "tail is not observed" not in x
    ]


def pinned_figures(name):
    return json.loads((SAVED / f"{name}.json").read_text("utf-8"))


@pytest.mark.parametrize("name", CASES)
def test_a_saved_result_opens_whole(name, tmp_path):
    result, pinned = bc.load(SAVED / f"{name}.nc"), pinned_figures(name)
    for model in pinned["document"]["models"].values():
        # These come from ArviZ, whose two versions compute them a little differently.
        del model["diagnostics"]["ess"], model["diagnostics"]["r_hat"]
    found = figures_of(result)
    for document in (found["document"], pinned["document"]):
        document["warnings"] = [x for x in document["warnings"] if "independent ones" not in x]
    if name in HIDE_A_TAIL:
        without_corrected_checks(name, found, pinned)
    assert_holds(found, pinned, 1e-6)
    assert bc.load(result.save(tmp_path / "again.nc")).summary().equals(result.summary())


@pytest.mark.parametrize("name", ON_THE_GRID)
def test_the_same_seed_gives_the_same_posterior(name):
    """The grid's nodes have moved, so its 100 draws agree within one Monte Carlo standard error."""
    found, pinned = CASES[name]().to_dict(), pinned_figures(name)["document"]
    for key in ("options", "checksum"):
        assert_holds(found[key], pinned[key], 1e-4)
    for pair, quantities in pinned["pairs"].items():
        for quantity, old in quantities.items():
            new = found["pairs"][pair][quantity]
            for figure, error in {"mean": 0.1, "sd": 0.07, "lower": 0.21, "upper": 0.21}.items():
                assert new[figure] == pytest.approx(old[figure], abs=error * old["sd"])
            assert new["p_zero"] == pytest.approx(old["p_zero"], abs=1e-4)
