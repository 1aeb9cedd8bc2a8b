import pytest

import bayescop as bc
from tests.inference.test_nuts import assert_engines_agree

U = bc.StudentT(0.6, 4, dim=3).rvs(100, seed=1)


@pytest.mark.parametrize("family", ["t", "gumbel", "frank"])
def test_it_agrees_with_the_grid_near_independence_and_away_from_it(family, losses):
    for data in (bc.Independence().rvs(200, seed=1), losses[:40]):
        assert assert_engines_agree(data, family, method="metropolis")[0].method == "metropolis"


def test_a_posterior_far_from_normal_is_refused():
    with pytest.raises(bc.FitError, match="too far from normal"):
        bc.fit(U[:30], "gumbel", margins="rank-likelihood", method="metropolis", seed=1)
