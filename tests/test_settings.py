"""Seeds follow one rule, and no library's settings change a figure."""

import numpy as np
import pandas as pd
import pytest

import bayescop as bc

U = bc.Gumbel(4).rvs(300, seed=1)
QUICK = {"progressbar": False, "draws": 50, "chains": 1}


@pytest.fixture(scope="module")
def draws_by_seed():
    fit = bc.fit(U, "gumbel", seed=1, **QUICK)
    return [
        lambda seed: bc.Gumbel(2).rvs(3, seed),
        lambda seed: bc.fit(U[:50], "frank", seed=seed, **QUICK).draws("tau"),
        lambda seed: fit.simulate(3, seed),
        lambda seed: fit.prior.simulate(3, seed=seed),
        lambda seed: bc.goodness_of_fit(fit, samples=20, seed=seed).replicates,
    ]


@pytest.mark.parametrize(
    "kind",
    [np.int64, np.random.SeedSequence, np.random.PCG64, np.random.RandomState, lambda x: [x, 1]],
)
def test_every_kind_of_seed_serves_everywhere(draws_by_seed, kind):
    for draw in draws_by_seed:
        assert np.array_equal(draw(kind(4)), draw(kind(4)))
        assert not np.array_equal(draw(kind(4)), draw(kind(5)))


@pytest.mark.parametrize("seed", [-1, 1.5, "one", True])
def test_a_bad_seed_is_refused_everywhere(draws_by_seed, seed):
    for draw in draws_by_seed:
        with pytest.raises(bc.InputError, match="seed must be"):
            draw(seed)


def test_numpys_and_pandas_settings_change_nothing():
    def figures():
        result = bc.average(U, ["gumbel", "clayton", "t", "independence"], seed=1, **QUICK)
        risk = bc.risk.joint_exceedance(result, 0.99).to_dict()
        return result.to_dict(), risk, bc.estimate(U, "joe").stderr, bc.model_weights([0, 2e3])[1]

    expected = figures()
    with (
        np.errstate(all="raise"),
        np.printoptions(precision=1, legacy="1.25"),
        pd.option_context("display.precision", 1, "compute.use_bottleneck", False),
    ):
        assert figures() == expected


def test_a_warning_points_at_the_users_line():
    with pytest.warns(bc.ResultWarning) as caught:
        bc.fit(U[:20], "gumbel", **QUICK)
    assert {warning.filename for warning in caught} == {__file__}
