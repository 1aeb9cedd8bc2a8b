"""What the first page says, in each kind of case."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayescop as bc
from bayescop.diagnostics.modes import separate_parts
from bayescop.report import risk_tables, wording
from bayescop.report.concerns import KINDS, concerns, merged
from bayescop.report.opening import first_page
from bayescop.report.questions import Questions, answered

QUICK = {"seed": 1, "progressbar": False, "draws": 100, "chains": 2}
U = bc.Gumbel(2).rvs(400, seed=1)
LOSSES = pd.DataFrame(stats.expon.ppf(U), columns=["a", "b"])
JARGON = r"(?i)posterior|prior|copula|famil|quantile|margin|serial|\bτ|\w=|--\w"


def opening(result, **questions):
    document = answered(result.record, 0.9, Questions(**questions))
    page, warned = first_page(result.record, document), concerns(result.record, document)
    text = [page.lead, *page.after_the_lead, *page.facts.values(), *page.small_print, *warned]
    assert not re.findall(JARGON, " ".join(text))
    assert len(warned) <= 3
    return page, warned


def test_both_answers_and_the_datas_own_count():
    result = bc.average(LOSSES, ["gumbel", "frank"], model_error=True, **QUICK)
    page, _ = opening(result, row_name="loss", one_in=50, per_year=10)
    for answer, sentence in ((result, page.lead), (result.within_families, page.after_the_lead[0])):
        row = bc.risk.return_period(answer, {"a": "98%", "b": "98%"}, per_year=10).iloc[0]
        lower, upper = (float(f"{x:.2g}") for x in (row.lower, row.upper))
        assert f"({lower:g} to {upper:g})" in sentence
    assert page.lead.endswith("if unrelated, once in 250.")
    both = (LOSSES.rank() > 380).all(axis=1).sum()
    assert f"20 losses with the highest a (out of 400), {both} were" in page.facts["In the data"]


def test_what_comes_several_times_a_year_is_given_as_a_rate():
    result = bc.fit(LOSSES, "gumbel", **QUICK)
    period = bc.risk.return_period(result, {"a": "99%", "b": "99%"}, per_year=1000).iloc[0]
    lead = opening(result, per_year=1000)[0].lead
    assert f"times a year ({1 / period.upper:.2g} to {1 / period.lower:.2g})" in lead
    assert lead.endswith("if unrelated, once in 10 years.")


def test_returns_lead_with_the_lower_tail():
    result = bc.fit(stats.t.ppf(1 - U, 4), "gumbel180", **QUICK)
    assert "both fall below" in opening(result)[0].lead
    assert "both pass" in opening(result, side="upper")[0].lead


def test_opposed_columns_get_their_mixed_corners():
    result = bc.fit(LOSSES.assign(b=100 - LOSSES.b), "gumbel270", **QUICK)
    page, _ = opening(result)
    assert page.lead.startswith("a and b move against each other")
    high_with_low, low_with_high = page.corners
    theta = np.median(result.draws("theta"))
    assert 1 / high_with_low["median"] == pytest.approx(bc.Gumbel(theta).sf([0.99] * 2), rel=0.01)
    assert 1 / low_with_high["median"] == pytest.approx(bc.Gumbel(theta).cdf([0.01] * 2), rel=0.02)
    assert high_with_low["lambda"]["mean"] == pytest.approx(2 - 2 ** (1 / theta), abs=0.01)
    assert low_with_high["lambda"]["p_zero"] == 1


def test_prices_are_named_as_the_cause_before_the_misfit():
    prices = np.exp(np.cumsum(stats.norm.ppf(U) / 50, axis=0))
    result = bc.fit(prices, "clayton", **QUICK)
    assert "trend like prices" in result.warnings[0]
    assert "does not fit" in result.warnings[1]
    (warning,) = opening(result)[1]
    assert "'x1' and 'x2' drift like prices" in warning


@pytest.mark.parametrize(
    ("kind", "data", "family", "options"),
    [
        ("few", LOSSES[:12], "gumbel", {}),
        ("margin", LOSSES, "gumbel", {"margins": "normal", "two_stage": True}),
        ("reach", LOSSES, "gumbel90", {}),
        ("misfit", LOSSES, "clayton", {}),
        ("spells", LOSSES.rolling(3, 1).mean(), "gumbel", {}),
        ("ties", LOSSES.mask(abs(LOSSES - 1) < 0.3, 1), "gumbel", {}),
        ("dropped", LOSSES.mask(LOSSES > 5), "gumbel", {}),
    ],
)
def test_each_kind_of_warning_is_said_once_in_plain_words(kind, data, family, options):
    warned = opening(bc.fit(data, family, **options, **QUICK))[1]
    pattern = re.escape(KINDS[kind].plain).replace(r"\{\}", ".+")
    assert sum(bool(re.fullmatch(pattern, sentence)) for sentence in warned) == 1
    assert KINDS["misfit"].plain not in warned or kind not in ("margin", "reach")


def test_a_sentence_of_several_families_is_merged():
    sentences = ["t: Too slow.", "Note: this.", "joe: Too slow."]
    assert merged(sentences, {"models": ["t", "joe"]}) == ["t, joe: Too slow.", "Note: this."]


def test_a_mean_between_two_parts_does_not_lead():
    high = np.random.default_rng(1).normal(0.6, 0.04, 1000)
    assert not separate_parts([(1.0, high)])
    assert not separate_parts([(1.0, np.linspace(0, 1, 1000))])
    likelier, other = separate_parts([(0.3, np.zeros(9)), (0.7, high)])
    assert [*likelier, *other] == pytest.approx([0.7, 0.6, 0.3, 0], abs=0.01)

    result = bc.average(LOSSES, ["gumbel", "gaussian"], **QUICK)
    result = result.reweight("bic", model_priors=(np.array([0.7, 0.3]) / result.weights).to_dict())
    sentence = wording.answer(result.record, result.to_dict(), "lambda_upper")
    assert re.search(
        r"either about 0\.\d+ \(probability 70%\) or next to 0 \(probability 30%\)", sentence
    )


def test_amounts_in_one_table_have_the_same_decimals():
    show, unit = risk_tables.amounts([0.0543, 0.06, 0.1029])
    assert (list(map(show, [0.06, 0.1029, None])), unit) == (["0.0600", "0.1029", "∞"], "")
    show, unit = risk_tables.amounts([12_345_678, 234_567_890])
    assert (show(234_567_890), unit) == ("234.6", ", in millions")


def test_an_opposed_pair_gets_both_answers():
    opposed = LOSSES.assign(b=100 - LOSSES.b)
    page, _ = opening(bc.fit(opposed, "gumbel270", model_error=True, **QUICK))
    corner = page.corners[0]
    assert "allows for model error" in page.after_the_lead[1]
    own = corner["within_families"]
    assert corner["lower"] < own["lower"] < own["upper"] < corner["upper"]
