from dataclasses import replace

import pytest

import bayescop as bc
from bayescop.diagnostics.reach import reach_warnings

ONE_STRONG_PAIR = bc.Gaussian([[1, 0.9, 0.05], [0.9, 1, 0.05], [0.05, 0.05, 1]])
ONE_NEGATIVE_PAIR = bc.Gaussian([[1, 0.3, 0.3], [0.3, 1, -0.4], [0.3, -0.4, 1]])
MM1 = bc.MM1(1.1, [9, 1, 1], [0.5, 0.5, 0.5])


@pytest.mark.parametrize(
    ("truth", "fitted", "phrase"),
    [
        (ONE_STRONG_PAIR, MM1, "The pairs differ more than this family allows"),
        (ONE_NEGATIVE_PAIR, MM1, "The τ of x2|x3 is -0.2"),
        (MM1, MM1, None),
        (MM1, bc.Gumbel(2, dim=3), "The pairs differ more"),
        (ONE_STRONG_PAIR, ONE_STRONG_PAIR, None),
        (bc.Gumbel(2), bc.FGM(1), "lies in [-0.222222, 0.222222]"),
        (bc.Gumbel(2), bc.Joe(2).rotate(90), "lies in (-1, 0]"),
        (bc.Independence(), bc.Gumbel(1), None),
    ],
)
def test_a_warning_only_where_the_data_lie_beyond_the_family(truth, fitted, phrase):
    fit = bc.fit(truth.rvs(600, seed=1), "independence", progressbar=False)
    found = reach_warnings(replace(fit.record.best, template=fitted))
    assert [phrase in sentence for sentence in found] == ([True] if phrase else [])
