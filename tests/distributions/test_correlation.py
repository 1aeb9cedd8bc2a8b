import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayescop as bc
from tests.graphs import INTERPRETED, evaluate


@pytest.mark.parametrize(
    ("matrix", "eta", "density"),
    [
        ([[1, 0.3], [0.3, 1]], 1, 0.5),
        ([[1, 0.3], [0.3, 1]], 2.5, stats.beta(2.5, 2.5, -1, 2).pdf(0.3)),
        # The correlation matrices of three variables fill a volume of π²/2.
        (0.6 * np.eye(3) + 0.4, 1, 2 / np.pi**2),
        ([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]], 1, 0),
        ([[2, 0.3], [0.3, 1]], 1, 0),
    ],
)
def test_density(matrix, eta, density):
    logp = evaluate(pm.logp(bc.Correlation.dist(len(matrix), eta), np.array(matrix, dtype=float)))
    assert np.exp(logp) == pytest.approx(density)


@pytest.mark.parametrize(("dim", "eta"), [(2, 0.5), (4, 3), (10, 1)])
def test_draws_are_positive_definite_with_beta_margins(dim, eta):
    draws = pm.draw(bc.Correlation.dist(dim, eta, size=5000), random_seed=1, mode=INTERPRETED)
    assert np.linalg.eigvalsh(draws).min() > 0
    margin = stats.beta(eta - 1 + dim / 2, eta - 1 + dim / 2, -1, 2)
    for i, j in [(0, 1), (dim - 1, dim - 2)]:
        assert stats.kstest(draws[:, i, j], margin.cdf).pvalue > 1e-4


def test_bad_input():
    with pytest.raises(bc.InputError, match="eta must lie in"):
        bc.Correlation.dist(3, eta=0)
    with pytest.raises(bc.InputError, match="dim must be"):
        bc.Correlation.dist(1)
