"""A tail that the data do not show gets a reason in place of a figure."""

import numpy as np
import pytest

import bayescop as bc
from bayescop.cli.terminal import show_result
from bayescop.diagnostics.unobserved import unobserved_tails
from bayescop.report import wording
from tests.inference.test_intervals import censor, with_zeros

QUICK = {"seed": 1, "progressbar": False, "draws": 100, "chains": 1}
U = bc.Gumbel(2).rvs(200, seed=1)
RANDOM_LIMITS = dict(zip(("data", "censored"), censor(U, np.random.default_rng(1)), strict=True))


@pytest.mark.parametrize(
    ("options", "hidden", "reason"),
    [
        ({"data": U.round(2)}, [], ""),
        (RANDOM_LIMITS, [], ""),
        ({"data": with_zeros(U, [0.3, 0])}, ["lower"], "% of 'x1' are all 0"),
        ({"data": np.minimum(U, [1, 0.7])}, ["upper"], "% of 'x2' are all 0.7"),
        ({"data": np.column_stack([U[:, 0] > 0.97, U[:, 1]])}, ["lower", "upper"], "only 2"),
        ({"data": U, "tail": "upper"}, ["lower"], "only the upper tail was fitted"),
        (
            {"data": np.maximum(U, [0.3, 0]), "censored": {"x1": {"left": U[:, 0] < 0.3}}},
            ["lower"],
            "censoring hides the order of the lowest",
        ),
    ],
)
def test_which_tails_are_hidden(options, hidden, reason):
    found = unobserved_tails(bc.fit(family="gumbel", **options, **QUICK).record)
    assert list(found) == [(f"lambda_{side}", "x1|x2") for side in hidden]
    assert all(reason in tail.reason for tail in found.values())


def test_no_figure_is_shown_for_a_tail_of_zeros(capsys):
    result = bc.fit(with_zeros(U, 0.3), "clayton", **QUICK)
    document = result.to_dict()
    show_result(result.record, document)
    for text in (capsys.readouterr().out, result._repr_html_()):
        assert "lower tail is not observed" in text
        assert f"{document['pairs']['x1|x2']['lambda_lower']['mean']:.3f}" not in text
    assert list(document["unobserved_tails"]["x1|x2"]) == ["lambda_lower"]
    assert list(document["goodness_of_fit"]["checks"]) == ["both above 0.9", "both above 0.95"]


def test_tau_leads_the_report_if_neither_tail_is_observed(tmp_path):
    result = bc.fit(np.floor(3 * U), "gumbel", **QUICK)
    headline, why = wording.answers(result.record, result.to_dict())
    assert "τ" in headline
    assert "λ" not in headline
    assert "'x1' has only 3 different values" in why
    assert "not observed" in result.report(tmp_path / "report.html").read_text("utf-8")
