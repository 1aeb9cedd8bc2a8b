from itertools import product

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayescop as bc
from bayescop.families.boxes import log_between, plan_boxes
from bayescop.numerics.unit import Unit
from tests.graphs import function

PAIRS = [bc.Gumbel(2.5), bc.Clayton(3).rotate(90), bc.StudentT(0.7, 3), bc.Frank(-6)]
LOWER = np.array([[0.3, 0.6], [0.2, 0.5], [0.7, 0.9], [0, 0], [0.4, 0.1], [0.5, 0.2], [0.6, 0]])
UPPER = np.array([[0.3, 0.6], [0.2, 0.7], [1, 0.9], [0.6, 0.8], [0.41, 1], [0.9, 0.3], [0.6, 1]])


def terms(copula, lower, upper, **options):
    lower, upper = Unit(value=lower), Unit(value=upper)
    rule = plan_boxes(lower, upper, **options)
    return rule.terms(copula, rule.place(lower, upper))


def by_corners(copula, lower, upper, step=1e-3):
    """The mean density from the cdf alone, with each point widened a little."""
    half = np.where(lower == upper, step * np.minimum(lower, 1 - lower), 0)
    lower, upper = lower - half, upper + half
    mass = sum(
        (-1) ** sum(is_low) * copula.cdf(np.where(is_low, lower, upper))
        for is_low in product([False, True], repeat=copula.dim)
    )
    return np.log(mass / (upper - lower).prod(axis=1))


@pytest.mark.parametrize("copula", PAIRS, ids=str)
def test_a_pairs_boxes_against_its_cdf(copula):
    assert_allclose(terms(copula, LOWER, UPPER), by_corners(copula, LOWER, UPPER), atol=1e-5)


def test_a_box_far_from_the_mass_keeps_its_digits():
    """Given u = 0.01, a Gaussian copula with ρ = 0.99 passes 0.99 at 32.8 standard deviations."""
    score = stats.norm.isf(0.01) * 1.99 / np.sqrt(1 - 0.99**2)
    found = terms(bc.Gaussian(0.99), np.array([[0.01, 0.99]]), np.array([[0.01, 1.0]]))
    assert found[0] == pytest.approx(stats.norm.logsf(score) - np.log(0.01))
    far = [Unit.from_normal_score(np.array(z)) for z in (40.0, 41.0)]
    assert log_between(*far) == pytest.approx(stats.norm.logsf(40))


@pytest.mark.parametrize("copula", [bc.Gumbel(2, 3), bc.Clayton(2, 3), bc.Joe(1.5, 4)], ids=str)
def test_more_variables_against_the_cdf(copula):
    u = copula.rvs(300, seed=1)
    is_zero, is_censored = u < [0.2, 0.4, 0.7, 0.5][: copula.dim], u > 0.95
    lower = np.where(is_zero, 0, np.where(is_censored, 0.95, u))
    upper = np.where(is_zero, [0.2, 0.4, 0.7, 0.5][: copula.dim], np.where(is_censored, 1, u))
    boxes, counts = np.unique(np.hstack([lower, upper]), axis=0, return_counts=True)
    lower, upper = np.hsplit(boxes, 2)
    errors = terms(copula, lower, upper, counts=counts) - by_corners(copula, lower, upper, 5e-3)
    assert np.abs(errors).max() < 0.03
    assert abs(np.average(errors, weights=counts)) < 1e-3


def test_a_missing_value_leaves_the_margin_of_the_others():
    copula = bc.StudentT([[1, 0.7, 0.3], [0.7, 1, 0.5], [0.3, 0.5, 1]], 4)
    u = copula.rvs(200, seed=1)
    lower, upper = u.copy(), u.copy()
    lower[:60, 1], upper[:60, 1] = 0, 1
    expected = np.concatenate([copula.margin([0, 2]).logpdf(u[:60, ::2]), copula.logpdf(u[60:])])
    assert_allclose(terms(copula, lower, upper), expected, atol=0.02)


@pytest.mark.parametrize("use_conditional", [True, False])
def test_a_graph_with_moving_ends_and_a_parameter_for_each_row(use_conditional):
    rule = plan_boxes(Unit(value=LOWER), Unit(value=UPPER), use_conditional=use_conditional)

    def total(x):
        def moved(u):
            inside = Unit.from_log(x[1] * np.log(np.where((u > 0) & (u < 1), u, 0.5)))
            faces = {"log": (-np.inf, 0.0), "log_complement": (0.0, -np.inf)}
            where = pt.where if isinstance(x, pt.TensorVariable) else np.where
            return Unit(
                **{
                    form: where(u == 0, zero, where(u == 1, one, getattr(inside, form)))
                    for form, (zero, one) in faces.items()
                }
            )

        copula = bc.Gumbel(x[0] + np.arange(7) / 7)
        return rule.terms(copula, rule.place(moved(LOWER), moved(UPPER))).sum()

    x, at = pt.dvector(), np.array([1.8, 1.2])
    value, gradient = function([x], [total(x), pytensor.grad(total(x), x)])(at)
    assert value == pytest.approx(total(at))
    assert_allclose(gradient, [(total(at + h) - total(at - h)) / 2e-6 for h in 1e-6 * np.eye(2)])
    if use_conditional:
        rows = by_corners(bc.Gumbel(1.8 + np.arange(7) / 7), LOWER**1.2, UPPER**1.2)
        assert value == pytest.approx(rows.sum(), abs=1e-4)
