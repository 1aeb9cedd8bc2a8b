import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import bayescop as bc

OHAGAN_BIC = {"t": -1439.96, "gumbel": -1435.68, "joe": -1431.34}


def test_ohagans_weights_and_average():
    weights = bc.model_weights(OHAGAN_BIC)
    assert weights.round(3).to_dict() == {"t": 0.884, "gumbel": 0.104, "joe": 0.012}
    assert weights @ [0.781, 0.764, 0.759] == pytest.approx(0.779, abs=5e-4)


def test_ohagans_likelihood_weights_are_shares_of_log_likelihoods():
    # He gives no sample size; anything from 200 to 2,000 rows prints the same three digits.
    logliks = (np.array([2, 1, 1]) * np.log(1000) - list(OHAGAN_BIC.values())) / 2
    shares = bc.model_weights(logliks, "loglik-share")
    assert shares == pytest.approx([0.335, 0.333, 0.332], abs=5e-4)
    assert shares @ [0.781, 0.764, 0.759] == pytest.approx(0.768, abs=5e-4)


@pytest.mark.parametrize(
    ("kind", "gap"), [("bic", 2), ("aic", 2), ("waic", -1), ("loo", -1), ("evidence", -1)]
)
def test_direction_scale_and_prior_weights(kind, gap):
    scores = 1e6 + np.array([0, gap * np.log(3)])
    assert bc.model_weights(scores, kind) == pytest.approx([0.75, 0.25])
    assert bc.model_weights(scores, kind, [1, 3]) == pytest.approx([0.5, 0.5])


def test_stacking_maximises_the_score_of_the_mixture():
    elpd = np.random.default_rng(1).normal([[0.0], [0.1]], 1, (2, 200))
    best = minimize_scalar(lambda w: -np.log([w, 1 - w] @ np.exp(elpd)).sum(), bounds=(0, 1)).x
    assert bc.model_weights(elpd - 2000, "stacking") == pytest.approx([best, 1 - best], abs=1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (({"a": 3, "b": -1}, "loglik-share"), "that of model 'b' is -1"),
        (([0, 0], "loglik-share"), "No model beats independence"),
        (([1, np.nan],), "one finite score"),
        (([],), "one finite score"),
        (([1, 2], "stacking"), "for every row"),
        (([1, 2], "dic"), "Unknown kind of weights"),
        (([1, 2], "bic", [1]), "one weight"),
        (([1, 2], "bic", [1, -1]), "one weight"),
        (([1, 2], "bic", [0, 0]), "no weight"),
        (([1, 2], "loglik-share", [1, 1]), "take no model_priors"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(bc.InputError, match=message):
        bc.model_weights(*arguments)
