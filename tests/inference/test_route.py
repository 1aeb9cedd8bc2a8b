import re
from pathlib import Path

import numpy as np
import pytest

import bayescop as bc
from bayescop.combinations import NEEDS_ONE_OF, TAKES_NONE_OF
from bayescop.data.observations import Observations
from bayescop.engines.settings import RunOptions
from bayescop.inference.options import ModelOptions
from bayescop.inference.route import average_over
from bayescop.margins import choice
from bayescop.margins.ranks import RankMargins
from bayescop.margins.uniform import UniformMargins

U = bc.Clayton(2).rvs(80, seed=1)


def test_given_points_take_the_same_route_as_a_table():
    model = ModelOptions(["clayton", "frank"], None, None, "free", "full", None, None, False)
    run = RunOptions("auto", True, 100, 2, 1, False)
    record = average_over(UniformMargins(Observations.of_points(U)), model, run)
    result = bc.average(U, model.families, margins="uniform", draws=100, chains=2, seed=1)
    np.testing.assert_allclose(record.summary(), result.summary(), atol=1e-6)


def test_a_new_kind_of_margins_sees_the_rows_in_time_order_and_needs_no_other_change(monkeypatch):
    class Changes(RankMargins):
        name = "changes"

        @classmethod
        def of(cls, observations, distributions, table):
            later = observations.take(np.arange(1, observations.rows))
            later.values[:] = np.diff(observations.values, axis=0)
            return super().of(later, distributions, table)

    monkeypatch.setitem(choice.KINDS, "changes", Changes)
    found = bc.fit(np.cumsum(U, axis=0), "clayton", margins="changes", seed=1)
    assert found.summary().equals(bc.fit(U[1:], "clayton", seed=1).summary())
    assert found.to_dict()["margins"] == "changes"


@pytest.mark.parametrize(
    ("verb", "rules"), [("needs", NEEDS_ONE_OF), ("takes none of", TAKES_NONE_OF)]
)
def test_the_manual_has_the_table_of_combinations(verb, rules):
    page = (Path(__file__).parents[2] / "docs/fitting.md").read_text("utf-8")
    table = page.split(f"| this | {verb} |\n|---|---|\n")[1].split("\n\n")[0]
    rows = re.findall(r"\| (.+) \| (.+) \|", table)
    printed = {(feature, other) for feature, others in rows for other in others.split("; ")}
    assert printed == {(rule.feature, other) for rule in rules for other in rule.others}
