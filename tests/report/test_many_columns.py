"""What a report adds for three or more columns."""

import json
import re
from html import unescape

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import bayescop as bc
from bayescop.diagnostics.pair_tails import pair_tails

QUICK = {"seed": 1, "progressbar": False, "draws": 50, "chains": 2}
NAMES = ["fire $1$", "<wind>", "hail", "a name that is far too long for any axis"]
TRUTH = bc.Vine({(0, 1): bc.Gumbel(2.5), (1, 2): bc.Clayton(3), (1, 3): bc.Gumbel(1.5)})
TABLE = pd.DataFrame(TRUTH.rvs(300, seed=1), columns=NAMES)


@pytest.fixture(scope="module")
def result():
    return bc.fit(TABLE, "vine", edge_families=["gumbel", "clayton"], depth=1, **QUICK)


@pytest.mark.parametrize("family", ["clayton", "frank"])
def test_the_simulation_of_extremes_agrees_with_a_familys_formulas(family):
    """Clayton's draws are conditional, and Frank's are plain."""
    fit = bc.fit(bc.Clayton(1.5, 4).rvs(400, seed=1), family, **QUICK)
    copulas, found = fit.copulas(fit.variables), fit.to_dict()["many_columns"]
    two, three, four = (copulas.margin(range(k)).cdf([0.01] * k).mean() for k in (2, 3, 4))
    means = [figures["mean"] for figures in found["tails"]["lower"].values()]
    assert_allclose(means, two / 0.01, atol=0.01)
    periods = {row["at_least"]: row for row in found["together"]["lower"]}
    assert 1 / periods[2]["median"] == pytest.approx(6 * two - 8 * three + 3 * four, rel=0.05)
    assert 1 / periods[4]["median"] == pytest.approx(four, rel=0.05)
    assert periods[4]["independent"] == pytest.approx(1e8)


def test_a_vines_simulated_tails_agree_with_its_integrals(result):
    tails = pair_tails(result.record, 0.9)
    for side, level in (("upper", 0.99), ("lower", 0.01)):
        for pair in list(result.pairs)[:3]:
            exact = result.tail_function(f"{side}_tail", level, pair).iloc[0]
            found = tails.loc[side, pair]
            assert found["mean"] == pytest.approx(exact["mean"], abs=0.01)
            # Each sd is of 48 draws, so it is known to a tenth.
            assert found.sd == pytest.approx(exact.sd, rel=0.35, abs=0.003)


def test_the_matrix_has_each_pair_in_its_cell(result):
    ax, tails = bc.plot.tail_matrix(result, ax=Figure().subplots()), pair_tails(result.record, 0.9)
    labels = [label.get_text() for label in ax.get_yticklabels()]
    near, far = sorted(labels.index(name) for name in ("<wind>", "hail"))
    cells = {tuple(map(round, text.get_position())): text.get_text() for text in ax.texts}
    assert cells[near, far] == f"{tails.loc['lower', '<wind>|hail']['mean']:.0%}"
    assert cells[far, near] == f"{tails.loc['upper', '<wind>|hail']['mean']:.0%}"
    ax.figure.draw_without_rendering()


def test_the_first_tree_hangs_from_its_centre(result):
    texts = [x.get_text() for x in bc.plot.first_tree(result, ax=Figure().subplots()).texts]
    assert texts[0] == "<wind>"
    assert "clayton" in texts[texts.index("hail") + 1]
    with pytest.raises(bc.InputError, match="no vine"):
        bc.plot.first_tree(bc.fit(TABLE, "gumbel", **QUICK))


def test_the_page_opens_with_the_matrix_and_leaves_out_a_tail_that_is_not_observed(tmp_path):
    zeros = TABLE.iloc[:150, :3].assign(hail=lambda x: x.hail.where(x.hail > 0.5, 0))
    found = bc.average(zeros, ["vine"], edge_families="gumbel", depth=1, model_error=True, **QUICK)
    document = json.loads(json.dumps(found.to_dict(), allow_nan=False))["many_columns"]
    assert document["tails"]["lower"]["<wind>|hail"]["mean"] is None
    assert document["together"]["lower"] == []
    page = unescape(found.report(tmp_path / "a.html").read_text("utf-8"))
    assert re.findall(r'<img alt="([^"]+)"', page)[0].startswith("For every pair")
    headings = ["The pairs that matter most", "Several at once", "How the columns hang together"]
    assert np.all(np.diff([page.index(heading) for heading in headings]) > 0)
