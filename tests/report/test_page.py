import base64
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

import bayescop as bc
from bayescop.report import wording

QUIET = {"seed": 1, "progressbar": False}


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        if self.lasttag not in ("style", "title"):
            self.text += data


def test_the_page_opens_with_the_answer_and_needs_nothing_else(tmp_path, losses):
    result = bc.average(losses[:40], **QUIET)
    page = Page(result.report(tmp_path / "tail.html", prob=0.8))
    row = bc.risk.return_period(result, {"fire": "99%", "wind": "99%"}, prob=0.8).iloc[0]
    median, lower, upper = (float(f"{row[name]:.2g}") for name in ("median", "lower", "upper"))
    opening = [line for line in page.text.split("\n") if line]
    assert opening[0] == "Tail dependence of fire and wind"
    assert opening[1] == (
        f"fire and wind both pass their 1-in-100 level about once in {median:,.0f} rows "
        f"({lower:,.0f} to {upper:,.0f}); if unrelated, once in 10,000."
    )
    for expected in (
        *result.warnings,
        *result.fits,
        "1/ν ~ Beta(1, 3)",
        result.observations.checksum,
    ):
        assert expected in page.text
    assert all(link.startswith("data:") for link in page.links)
    images = [base64.b64decode(link.partition(",")[2]) for link in page.links if "svg" in link]
    assert [ElementTree.fromstring(image).tag[-3:] for image in images] == ["svg"] * 8


def test_column_names_stay_text(tmp_path, losses):
    names = ["<script>alert(1)</script>", '$x^$ "é|[red]']
    page = Page(bc.fit(losses.set_axis(names, axis=1), "joe", **QUIET).report(tmp_path / "a.html"))
    assert "script" not in page.tags
    assert " and ".join(names) in page.text


def test_many_pairs(tmp_path):
    result = bc.average(bc.Gumbel(2, dim=4).rvs(100, seed=1), ["gumbel", "frank"], **QUIET)
    page = Page(result.report(tmp_path / "four.html", title="Four lines"))
    assert "the same for all 6 pairs" in page.text
    row = result.summary().loc["lambda_upper", "x2|x4"]
    assert page.text.count(f"{row['mean']:.2f}{row.lower:.2f}–{row.upper:.2f}") == 6
    assert len(set(re.findall(r"x\d and x\d", page.text))) == 6


def test_the_page_shows_the_far_tail_and_says_what_the_rows_cannot_support(tmp_path, losses):
    result = bc.fit(losses[:200], "gumbel", margins="spliced", **QUIET)
    portfolio = bc.risk.portfolio(result, levels=0.995, draws=20)
    text = Page(result.report(tmp_path / "a.html", portfolio=portfolio)).text
    row = result.tail_function("upper_tail", 0.99).iloc[0]
    assert f"R(0.99){row['mean']:.2f}{row.lower:.2f} to {row.upper:.2f}{row.empirical:.2f}" in text
    row = portfolio.table.loc["fitted", "VaR", 0.995]
    assert (
        f"VaR 99.5%{row['median']:.0f}{row.lower:.0f} to {row.upper:.0f}{row.observed:.0f}" in text
    )
    assert re.findall(r"200 rows cannot support the (\S+) quantile", text) == ["0.995", "0.99"]


@pytest.mark.parametrize(
    ("family", "options", "phrase"),
    [
        ("independence", {}, "0 by assumption"),
        ("gumbel", {"calibrate": False}, "was not widened"),
        (
            "gumbel",
            {"block": 4, "tail": "upper", "threshold": 0.6},
            "takes the rows as independent",
        ),
        ("gumbel", {"margins": "lognormal"}, "(lognormal, lognormal) were fitted together"),
        ("gumbel", {"missing": "keep", "censored": {"wind": [1, 0, 0, 0] * 20}}, "missingcensored"),
    ],
)
def test_the_page_says_how_the_data_were_treated(tmp_path, losses, family, options, phrase):
    result = bc.fit(losses[:80].mask(losses > 90), family, draws=200, **options, **QUIET)
    assert phrase in Page(result.report(tmp_path / "a.html")).text


def test_a_notebook_shows_a_table(losses):
    result = bc.average(losses[:40].rename(columns={"fire": "<b>"}), ["gumbel", "t"], **QUIET)
    cell = result._repr_html_()
    assert (
        f"<th>&lt;b&gt;|wind</th><td>{result.summary()['mean']['tau'].item():.3f}</td>"
        in cell.replace("\n", "")
    )
    assert "There are only 40 rows" in cell


@pytest.mark.parametrize(
    ("truth", "families", "phrase"),
    [
        (bc.Gumbel(2), ["gumbel"], "the chance that the other is too"),
        (bc.Gaussian(0.5), ["gaussian", "clayton"], "0 by assumption"),
        (bc.Clayton(4), ["clayton", "joe"], "probably do not come together"),
        (bc.Gaussian(0.5), ["gaussian", "t"], "probably do not come together"),
    ],
)
def test_the_answer_fits_the_case(truth, families, phrase):
    result = bc.average(truth.rvs(500, seed=1), families, **QUIET)
    assert phrase in wording.answer(result, result.to_dict(), "lambda_upper")


def test_probabilities_are_not_rounded_to_certainty():
    assert list(map(wording.percent, [0, 1e-9, 0.5, 0.999, 1])) == [
        "0%",
        "<1%",
        "50%",
        ">99%",
        "100%",
    ]
