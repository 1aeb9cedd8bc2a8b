import mpmath as mp
import numpy as np
import pytensor.tensor as pt
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose
from scipy import special

from bayescop.numerics import student, xp
from bayescop.numerics.correlation import CorrelationMatrices
from bayescop.numerics.domains import Interval
from bayescop.numerics.interpolation import Spline
from bayescop.numerics.unit import Sample
from tests.graphs import function


def exact_log_tail(nu, log_x):
    with mp.workdps(60):
        w = nu / (nu + mp.exp(2 * mp.mpf(log_x)))
        return float(mp.log(mp.betainc(nu / 2, 0.5, 0, w, regularized=True) / 2))


@pytest.mark.parametrize("nu", [0.05, 1.0, 4.5, 60.0, 2000.0])
@pytest.mark.parametrize("log_p", [-1.0, -30.0, -590.0, -804.0])
def test_t_quantile_and_tail_against_high_precision(nu, log_p):
    capped, excess = xp.quiet(student.upper_quantile)(nu, np.array(log_p))
    log_x = float(np.log(capped) + (0 if excess is None else excess))
    assert exact_log_tail(nu, log_x) == pytest.approx(log_p, rel=1e-9)
    assert xp.quiet(student.log_tail)(nu, log_x) == pytest.approx(log_p, rel=1e-9)


@pytest.mark.parametrize("a", [0.01, 3.0, 49.9, 50.1, 1e12])
def test_log_gamma_ratio(a):
    with mp.workdps(60):
        expected = float(mp.loggamma(mp.mpf(a) + 2.5) - mp.loggamma(a) - 2.5 * mp.log(a))
    assert student.log_gamma_ratio(a, 2.5) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("smallest", [1e-6, 1e-200])
@pytest.mark.parametrize("nu", [0.4, 1.0, 2.5, 30.0, 1e9])
def test_a_samples_t_quantiles_hold_with_or_without_its_table(smallest, nu):
    u = np.array([[smallest, 0.5], [0.25, 0.75], [0.4999, 1 - 1e-6]])
    sample = Sample(value=u)
    scores = xp.quiet(sample.t_scores)(np.array([nu]))
    assert (sample.t_table is None) == (smallest < 1e-100)
    assert_allclose(scores.capped[1:], special.stdtrit(nu, u[1:]), rtol=1e-8)
    log_x = np.log(-scores.capped[0, 0]) + (0 if scores.excess is None else scores.excess[0, 0])
    if nu < 1e9:
        assert exact_log_tail(nu, log_x) == pytest.approx(np.log(smallest), rel=1e-8)


@pytest.mark.parametrize(
    ("name", "points"),
    [
        ("exprel", [[-5.0], [-9e-4], [0.0], [2e-3]]),
        ("log1prel", [[-0.9], [-9e-4], [0.0], [2e-3]]),
        ("log_ndtr", [[-40.0], [0.0], [3.0]]),
        ("ndtri_exp", [[-804.0], [-0.7]]),
        ("stdtr", [[0.5, -3.0], [7.3, 0.0]]),
        ("stdtrit", [[0.5, 0.01], [7.3, 0.8]]),
    ],
)
def test_own_tensor_functions_and_their_gradients(name, points):
    call, x = getattr(xp, name), pt.dvector()
    graph = call(*(x[i] for i in range(len(points[0]))))
    evaluate = function([x], [graph, pt.grad(graph, x)])
    for point in np.array(points):
        value, gradient = evaluate(point)
        assert value == pytest.approx(call(*point), rel=1e-12)
        steps = 1e-6 * np.eye(len(point))
        expected = [(call(*(point + step)) - call(*(point - step))) / 2e-6 for step in steps]
        assert_allclose(gradient, expected, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize(
    "domain", [Interval(), Interval(1), Interval(upper=2), Interval(-1, 3), CorrelationMatrices(4)]
)
@given(data=st.data())
def test_coordinates_map_into_the_domain_and_back_with_the_right_jacobian(domain, data):
    coordinates = data.draw(arrays(float, domain.free_shape, elements=st.floats(-2, 2)))
    value = domain.constrain(coordinates)
    assert domain.contains(value)
    assert_allclose(domain.unconstrain(value), coordinates, atol=1e-8)

    def entries(at):
        value = domain.constrain(at.reshape(coordinates.shape))
        return value[np.triu_indices(4, 1)] if domain.shape else value.reshape(1)

    flat, steps = coordinates.ravel(), 1e-5 * np.eye(coordinates.size)
    jacobian = [(entries(flat + step) - entries(flat - step)) / 2e-5 for step in steps]
    assert domain.log_jacobian(coordinates) == pytest.approx(
        np.linalg.slogdet(jacobian)[1], abs=1e-4
    )


def test_spline_follows_a_curve_and_goes_on_straight():
    x = np.sinh(np.linspace(-3, 3, 801))
    spline, at = Spline(x, np.logaddexp(0, 2 * x)), np.array([-50.0, -0.33, 0.0, 4.1, 50.0])
    assert_allclose(spline(at), np.logaddexp(0, 2 * at), atol=1e-6)
    symbol = pt.dvector()
    slope = function([symbol], pt.grad(spline(symbol).sum(), symbol))(at)
    assert_allclose(slope, 2 * special.expit(2 * at), atol=1e-5)
