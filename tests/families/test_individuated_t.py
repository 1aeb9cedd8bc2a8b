import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import bayescop as bc
from tests.graphs import function

FAR = np.array([[1e-6, 1e-6], [1e-6, 1 - 1e-6], [0.5, 1e-6], [0.3, 0.8], [0.5, 0.5]])


@pytest.mark.parametrize("corr", [-0.4, 0.95])
@pytest.mark.parametrize("nu", [0.3, 1, 4.5, 60, 1e7])
def test_equal_nu_is_the_t(corr, nu):
    copula, t = bc.IndividuatedT(corr, [nu, nu]), bc.StudentT(corr, nu)
    assert_allclose(copula.logpdf(FAR), t.logpdf(FAR), atol=1e-6, rtol=0)
    assert_allclose(copula.cdf(FAR), t.cdf(FAR), rtol=1e-6)
    assert_allclose(copula.conditional_cdf(FAR), t.conditional_cdf(FAR), atol=1e-6)
    assert (copula.tau(), copula.lambda_upper()) == pytest.approx(
        (t.tau(), t.lambda_upper()), abs=1e-6
    )


@pytest.mark.parametrize("nu", [[1, 1], [4.5, 4.5], [60, 60], [1.2, 30]])
def test_the_graph_holds_at_strong_correlation_and_far_out(nu):
    copula, symbol = bc.IndividuatedT(0.95, nu), pt.vector(shape=(2,))
    u = np.vstack([FAR, copula.rvs(300, seed=1)])
    logp = pm.logp(bc.Copula.dist(bc.IndividuatedT(0.95, symbol)), u)
    assert_allclose(function([symbol], logp)(nu), copula.logpdf(u), atol=1e-6, rtol=0)


def test_density_against_adaptive_quadrature():
    corr, nu = np.array([[1, 0.9, 0.2], [0.9, 1, 0.1], [0.2, 0.1, 1]]), np.array([1.5, 12, 4])
    for u in ([0.3, 0.6, 0.9], [1e-5, 1e-4, 0.5]):
        x = stats.t.ppf(u, nu)

        def integrand(s, x=x):
            r = np.sqrt(stats.chi2.ppf(stats.norm.cdf(s), nu) / nu)
            return stats.norm.pdf(s) * stats.multivariate_normal.pdf(x * r, cov=corr) * r.prod()

        mass = integrate.quad(integrand, -12, 7, points=np.arange(-8, 4), epsabs=0, epsrel=1e-9)[0]
        expected = np.log(mass) - stats.t.logpdf(x, nu).sum()
        assert bc.IndividuatedT(corr, nu).logpdf(u) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    ("corr", "nu", "expected"),
    [(0.5, [4, 4], 0.253170), (0.7, [2, 8], 0.208146), (0.5, [3, 12], 0.076870)],
)
def test_tail_dependence(corr, nu, expected):
    copula = bc.IndividuatedT(corr, nu)
    assert copula.lambda_upper() == copula.lambda_lower() == pytest.approx(expected, abs=1e-6)


def test_a_grouped_t_repeats_each_groups_nu():
    grouped, u = bc.GroupedT(0.4, [9, 3], [1, 0, 1]), [0.2, 0.5, 0.9]
    assert grouped.logpdf(u) == bc.IndividuatedT(0.4, [3, 9, 3]).logpdf(u)
    assert grouped.margin([1, 2]) == bc.IndividuatedT(0.4, [9, 3])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bc.IndividuatedT(np.eye(3), [3, 4]), "needs 3 numbers, one for each variable"),
        (lambda: bc.IndividuatedT(0.5, pt.dvector()), "give dim"),
        (lambda: bc.GroupedT(0.5, [3, 4], [[0], [1, 2]]), "Number the groups"),
        (lambda: bc.GroupedT(np.eye(3), [3, 4], [0, 1]), "each of the 3 columns"),
        (lambda: bc.GroupedT(0.5, [3, 4], [0, 2, 2]), "without a gap"),
        (lambda: bc.GroupedT(0.5, [3, 4, 5], [0, 1, 1]), "needs 2 numbers, one for each group"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(bc.InputError, match=message):
        call()
