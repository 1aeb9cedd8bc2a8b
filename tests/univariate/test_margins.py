import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from bayescop.numerics.unit import Unit
from bayescop.univariate.margins import MARGINS
from tests.graphs import function

CASES = {
    "normal": ({"mu": 0.3, "sigma": 1.4}, lambda mu, sigma: stats.norm(mu, sigma)),
    "t": ({"mu": 0.3, "sigma": 1.4, "nu": 3.5}, lambda mu, sigma, nu: stats.t(nu, mu, sigma)),
    "skew_t": ({"mu": 0.3, "sigma": 1.4, "alpha": -2.5, "nu": 3.5}, None),
    "exponential": ({"rate": 0.7}, lambda rate: stats.expon(0, 1 / rate)),
    "gamma": ({"shape": 2.5, "mean": 0.8}, lambda shape, rate: stats.gamma(shape, 0, 1 / rate)),
    "lognormal": ({"mu": 0.3, "sigma": 1.4}, lambda mu, sigma: stats.lognorm(sigma, 0, np.exp(mu))),
    "weibull": (
        {"shape": 0.7, "scale": 2.0},
        lambda shape, scale: stats.weibull_min(shape, 0, scale),
    ),
    "lomax": ({"shape": 1.2, "scale": 2.0}, lambda shape, scale: stats.lomax(shape, 0, scale)),
    "beta": ({"alpha": 2.0, "beta": 9.5}, lambda alpha, beta: stats.beta(alpha, beta)),
    "flat": ({"excess": 0.2}, lambda top: stats.uniform(0, top)),
}


@pytest.mark.parametrize("name", [name for name in MARGINS if name != "skew_t"])
@np.errstate(divide="ignore")
def test_against_scipy_on_the_datas_scale(name):
    margin, (values, peer_of) = MARGINS[name], CASES[name]
    shift, unit = margin.standardise(np.array([0.2, 0.3, 0.7]))
    peer = peer_of(**margin.on_data_scale(shift, unit, **values))
    u = Unit.from_logit(np.array([-200, -20, -1, 0.3, *([2, 20, 60] if name != "flat" else [])]))
    x = shift + unit * margin.ppf(u, **values)
    x, logit = x[x < peer.support()[1]], u.logit[x < peer.support()[1]]
    found = margin.cdf((x - shift) / unit, **values)
    assert_allclose(found.logit, logit, rtol=1e-7)
    assert_allclose(found.value, peer.cdf(x), rtol=1e-9)
    assert_allclose(found.complement, peer.sf(x), rtol=1e-9)
    assert_allclose(margin.logpdf((x - shift) / unit, **values) - np.log(unit), peer.logpdf(x))


@pytest.mark.parametrize(("alpha", "nu"), [(-2.5, 3.5), (0.0, 1.5), (8.0, 30.0), (1.0, 1e7)])
def test_the_skew_t_against_the_integral_of_its_definition(alpha, nu):
    def density(z):
        return (
            2
            * stats.t.pdf(z, nu)
            * stats.t.cdf(alpha * z * np.sqrt((nu + 1) / (nu + z**2)), nu + 1)
        )

    margin, values = MARGINS["skew_t"], {"mu": 0, "sigma": 1, "alpha": alpha, "nu": nu}
    z = np.array([-6, -0.5, 0, 0.02, 1, 9])
    found = margin.cdf(z, **values)
    tails = [
        integrate.quad(density, *((x, np.inf) if x > 0 else (-np.inf, x)), epsabs=0)[0] for x in z
    ]
    assert_allclose(np.where(z > 0, found.complement, found.value), tails, rtol=1e-6)
    assert_allclose(margin.logpdf(z, **values), np.log(density(z)), rtol=1e-7)
    assert_allclose(margin.ppf(found, **values), z, atol=1e-8)


@pytest.mark.parametrize("name", MARGINS)
def test_graphs_have_the_values_and_the_slopes_of_the_numbers(name):
    margin, (values, _), z = MARGINS[name], CASES[name], np.array([0.01, 0.4, 0.9])

    def total(x):
        parameters = {key: x[k] for k, key in enumerate(values)}
        return (margin.logpdf(z, **parameters) + margin.cdf(z, **parameters).logit).sum()

    x, at = pt.dvector(), np.array(list(values.values()))
    value, gradient = function([x], [total(x), pytensor.grad(total(x), x)])(at)
    assert value == pytest.approx(total(at))
    slopes = [(total(at + step) - total(at - step)) / 2e-6 for step in 1e-6 * np.eye(len(at))]
    assert_allclose(gradient, slopes, rtol=1e-5)
