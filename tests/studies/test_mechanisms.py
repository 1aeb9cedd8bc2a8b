from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

import bayescop as bc
from bayescop.studies import mechanisms as m


def at_a_share(mechanism, share, rows=1_000_000):
    x = mechanism.draw(rows, np.random.default_rng(1))
    low, high = np.quantile(x, [share, 1 - share], axis=0)
    return [np.all(is_out, axis=1).mean() / share for is_out in (x > high, x < low)]


@pytest.mark.parametrize(
    ("mechanism", "tails"),
    [
        (m.SharedLoss(0.7, 0.8), [0, 1]),
        (m.Spillover(0.5, 0.9), [0, 1]),
        (m.SharedFactor(0.3, 2, 2, 0.5), [0]),
        (m.LargestEvent(1, 2, 0.4), [0, 1]),
        (m.SplitLoss(0.8, 4), [0, 1]),
        (m.TFactor(0.6, 1), [0, 1]),
        (m.Jumps(0.9, 2), [0, 1]),
        (m.SkewT(0.5, -0.6, 1.5), [0, 1]),
        (m.Contagion(0.6, 1.5, 0.9), [0, 1]),
        (m.Portfolios(0.5, 0.9), [0]),
    ],
    ids=lambda x: type(x).__name__,
)
def test_lambda_is_what_a_long_simulation_tends_to(mechanism, tails):
    """With tails this heavy, the limit is nearly reached at one row in a thousand."""
    found, stated = np.array([at_a_share(mechanism, 0.001), mechanism.lambdas()])[:, tails]
    assert found == pytest.approx(stated, abs=0.05)


@pytest.mark.parametrize(
    "mechanism",
    [
        m.SharedFrequency(8, 3),
        m.Regimes(0.2, 0.3, 0.7, 2),
        m.SharedVolatility(0.4, 0.3),
        m.SharedGamma(1, 1.5),
        m.RandomCorrelation(0, 0.7),
        m.DownsideBeta(0.7, 1),
    ],
)
def test_a_tail_without_a_lambda_keeps_falling(mechanism):
    assert mechanism.lambdas() == (0, 0)
    assert np.all(np.divide(at_a_share(mechanism, 0.0005), at_a_share(mechanism, 0.05)) < 0.7)


def test_the_small_losses_of_two_portfolios_overlap_as_their_simplices_do():
    shares = np.random.default_rng(1).dirichlet([1, 1, 1], 400_000)
    inside_both = np.mean(np.minimum(1, 1 / (shares @ [0.25, 1, 4])) ** 3)
    assert m.Portfolios(0.5, 2).lambdas()[1] == pytest.approx(inside_both, abs=0.003)


@dataclass(frozen=True)
class Normal(m.Mechanism):
    corr: float

    def draw(self, rows, rng):
        return rng.multivariate_normal([0, 0], [[1, self.corr], [self.corr, 1]], rows)

    def lambdas(self):
        return 0.0, 0.0


def test_a_study_takes_a_users_mechanism_and_scores_both_answers():
    study = {
        "simulation": {"rows": 100, "replicates": 1, "tail_share": 0.05},
        "truth": {"mechanism": Normal(0.5)},
        "fit": {"families": ["gumbel"], "model_error": True, "chains": 1},
    }
    table = bc.run_study(study, workers=1, progressbar=False).table
    table = table[table.corrected].set_index(["weighting", "quantity"])
    both_high = stats.multivariate_normal(cov=[[1, 0.5], [0.5, 1]]).cdf(stats.norm.ppf([0.05] * 2))
    assert table.true["bic", "tau"] == pytest.approx(1 / 3, abs=0.005)
    assert table.true["bic", "upper_tail"] == pytest.approx(both_high / 0.05, abs=0.005)
    assert table.width["bic", "upper_tail"] > table.width["bic within families", "upper_tail"]
    wrong = table.loc["bic within families", "lambda_upper"]
    assert wrong.coverage == 0
    assert wrong.score == pytest.approx(wrong.width + 20 * (wrong.bias - wrong.width / 2), rel=0.1)


@pytest.mark.parametrize(
    ("truth", "message"),
    [
        ({"mechanism": "jump"}, "Did you mean 'jumps'"),
        ({"mechanism": "jumps", "parameters": {"up": 1}}, "needs the key 'down'"),
        ({"mechanism": "jumps", "parameters": {"up": 1, "down": -1}}, "down"),
        ({"mechanism": "jumps", "tau": 0.5}, "'tau'"),
        ({"mechanism": "skew_t", "parameters": {"corr": 0, "skew": 0.9, "nu": 3}}, "skew"),
    ],
)
def test_a_wrong_mechanism_is_named_before_any_work(truth, message):
    with pytest.raises(bc.InputError, match=message):
        bc.run_study({"simulation": {"rows": 50, "replicates": 1}, "truth": truth})
