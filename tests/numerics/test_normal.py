import mpmath
import numpy as np
import pytest
from scipy import special

from bayescop.numerics import mixing, normal


def test_many_quantiles_are_scipys_in_any_layout():
    near = np.geomspace(1e-16, 0.5, 3000)
    p = np.concatenate([near, 0.5 - near, 1 - near, np.linspace(0, 1, 8997), [np.nan, -1, 2]])
    for shaped in (p, p.reshape(-1, 2), p.reshape(2, -1).T, p.reshape(2, -1).T[:3000]):
        np.testing.assert_allclose(normal.quantile(shaped), special.ndtri(shaped), rtol=3e-15)


def test_many_quantiles_against_fifty_digits():
    p = np.random.default_rng(1).random(5000) ** 2
    with mpmath.workdps(50):
        exact = [float(mpmath.sqrt(2) * mpmath.erfinv(2 * mpmath.mpf(x) - 1)) for x in p[:100]]
    np.testing.assert_allclose(normal.quantile(p)[:100], exact, rtol=2e-15)


@pytest.mark.parametrize("nu", [0.5, 4.0, 300.0])
def test_a_fine_rule_interpolates_the_gamma_quantiles_of_a_coarser_one(nu):
    even = np.arange(3.5, -12, -1 / 32)
    above = np.exp(-np.exp(even - 2 * np.exp(-(even + 18) / 3)))
    exact = np.log(special.gammainccinv(nu / 2, above) / (nu / 2)) / 2
    found = mixing._trapezoid_rule(1 / 32, 18.0, 3.5).log_scales(np.array(nu))[: len(even)]
    np.testing.assert_allclose(found, exact, rtol=1e-8, atol=1e-8)
