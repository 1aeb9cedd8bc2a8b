import cloudpickle
import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayescop as bc
from bayescop.numerics.unit import Unit
from tests.graphs import INTERPRETED, evaluate, function

COPULA = bc.Gumbel(2.0)


def test_the_meta_t_with_t_margins_is_the_multivariate_t():
    corr = np.array([[1, 0.6, 0.2], [0.6, 1, -0.3], [0.2, -0.3, 1]])
    x = np.array([[0.3, -1, 2], [-4e5, -3e5, 1], [2e6, 1e6, 3e6]])
    joint = bc.Joint.dist(bc.StudentT(corr, 4), [pm.StudentT.dist(4)] * 3)
    assert_allclose(
        evaluate(pm.logp(joint, x)), stats.multivariate_t(None, corr, 4).logpdf(x), 1e-7
    )


def test_a_margin_far_in_its_tail():
    joint = bc.Joint.dist(bc.Frank(-2.5), [pm.Normal.dist(-2, 1), pm.Normal.dist(-0.3, 0.1)])
    assert evaluate(pm.logp(joint, [2.0, -2.0])) == pytest.approx(-151.0334299, abs=1e-5)


@pytest.mark.parametrize(
    ("margin", "peer"),
    [
        (pm.Gamma.dist(2.5, 2), stats.gamma(2.5, scale=0.5)),
        (pm.LogNormal.dist(1, 0.5), stats.lognorm(0.5, scale=np.e)),
        (pm.Beta.dist(np.float64(2), np.float64(30)), stats.beta(2, 30)),
        (pm.Weibull.dist(1.5, 2), stats.weibull_min(1.5, scale=2)),
        (pm.Pareto.dist(3, 1), stats.pareto(3)),
        (pm.Exponential.dist(2), stats.expon(scale=0.5)),
    ],
    ids=lambda x: getattr(getattr(x, "dist", None), "name", ""),
)
def test_margins_keep_their_upper_tails(margin, peer):
    above = np.array([[0.7, 0.2], [1e-30, 3e-30], [1e-80, 1e-3]])
    x, u = peer.isf(above), Unit(log=np.log1p(-above), log_complement=np.log(above))
    expected = COPULA.logpdf(u) + peer.logpdf(x).sum(axis=1)
    joint = bc.Joint.dist(COPULA, [margin, margin])
    assert_allclose(evaluate(pm.logp(joint, x)), expected, rtol=1e-6)
    assert evaluate(pm.logp(joint, [-1.0, x[0, 1]])) == -np.inf


def test_a_row_forty_deviations_out_has_a_finite_gradient():
    mu = pt.dscalar()
    joint = bc.Joint.dist(COPULA, [pm.Normal.dist(mu, 1), pm.Logistic.dist(mu, 1)])
    logp = pm.logp(joint, np.array([[40.0, 0.5], [-40.0, 30]])).sum()
    at = function([mu], [logp, pytensor.grad(logp, mu)])
    assert at(0.0)[1] == pytest.approx((at(1e-6)[0] - at(-1e-6)[0]) / 2e-6, rel=1e-5)


def test_a_row_beyond_where_a_margins_tail_underflows_is_not_made_likely():
    x, joint = np.array([2000.0, 2001.0]), bc.Joint.dist(COPULA, [pm.Weibull.dist(1.0, 1.0)] * 2)
    expected = COPULA.logpdf(Unit(log=np.zeros(2), log_complement=-x)) - x.sum()
    assert evaluate(pm.logp(joint, x)) == pytest.approx(expected)


def test_censored_rows():
    x, flags = np.array([[1.0, 2], [3, 0.5], [2, 4]]), [[0, 0], [1, 0], [1, 1]]
    u, joint = stats.expon.cdf(x), bc.Joint.dist(COPULA, [pm.Exponential.dist(1)] * 2, flags)
    expected = [
        COPULA.logpdf(u[0]) - 3,
        np.log1p(-COPULA.conditional_cdf(u[1], given=1)) - 0.5,
        np.log(COPULA.sf(u[2])),
    ]
    assert_allclose(evaluate(pm.logp(joint, x)), expected, rtol=1e-6)
    three = bc.Joint.dist(bc.Gumbel(2, 3), [pm.Exponential.dist(1)] * 3, [[1, 1, 1]] * 2)
    x = np.array([[0.5, 1, 0.7], [2, 1.5, 1]])
    assert_allclose(
        evaluate(pm.logp(three, x)), np.log(bc.Gumbel(2, 3).sf(1 - np.exp(-x))), atol=0.03
    )


def test_discrete_margins_give_rectangle_probabilities():
    x, rate = np.array([[0, 0], [0, 1], [2, 1], [7, 0]]), pt.dscalar()
    logp = pm.logp(bc.Joint.dist(COPULA, [pm.Poisson.dist(rate), pm.Bernoulli.dist(0.4)]), x)
    found, slope = function([rate], [logp, pytensor.grad(logp.sum(), rate)])(2.0)

    def expected(rate):
        def at(i, j):
            first, second = (
                stats.poisson.cdf(x[:, 0] - i, rate),
                stats.bernoulli.cdf(x[:, 1] - j, 0.4),
            )
            return COPULA.cdf(np.column_stack([first, second]))

        return np.log(at(0, 0) - at(0, 1) - at(1, 0) + at(1, 1))

    assert_allclose(found, expected(2.0), rtol=1e-5)
    assert slope == pytest.approx((expected(2.001) - expected(1.999)).sum() / 0.002, rel=1e-3)


def test_two_zeros_of_hurdles_have_the_probability_of_their_corner():
    psi, x = pt.dscalar(), np.array([[0.0, 0], [0, 1.5], [2, 1.5]])
    copula, gamma = bc.Gaussian(0.6), stats.gamma(2)
    logp = pm.logp(bc.Joint.dist(copula, [pm.HurdleGamma.dist(psi, 2, 1)] * 2), x)
    at, u = function([psi], [logp, pytensor.grad(logp.sum(), psi)]), 0.5 + gamma.cdf(x) / 2
    expected = [
        1 / 4 + np.arcsin(0.6) / (2 * np.pi),
        copula.conditional_cdf(u[1], given=1) * gamma.pdf(1.5) / 2,
        np.exp(copula.logpdf(u[2])) * gamma.pdf(x[2]).prod() / 4,
    ]
    assert_allclose(np.exp(at(0.5)[0]), expected, rtol=1e-6)
    assert at(0.5)[1] == pytest.approx((at(0.501)[0] - at(0.499)[0]).sum() / 0.002, rel=1e-3)


def own_clipped_exponential():
    def logp(x):
        return pt.where(x <= 0.25, pt.log1mexp(-x), -x)

    def logcdf(x, **_):
        return pt.where(x < 0.25, -np.inf, pt.where(x < 1, pt.log1mexp(-x), 0.0))

    return pm.CustomDist.dist(logp=logp, logcdf=logcdf)


@pytest.mark.parametrize("kind", ["fixed", "changing data", "unknown cap", "own distribution"])
def test_a_floor_and_a_cap(kind):
    x, cap = np.array([[1.0, 3], [0.25, 0.5], [0.5, 0.7]]), pt.dscalar()
    margin = pm.Censored.dist(pm.Exponential.dist(1), 0.25, cap if kind == "unknown cap" else 1)
    if kind == "own distribution":
        margin = own_clipped_exponential()
    joint, u = bc.Joint.dist(COPULA, [margin, pm.Exponential.dist(1)]), stats.expon.cdf(x)
    logp = pm.logp(joint, pytensor.shared(x) if kind == "changing data" else x)
    below = COPULA.conditional_cdf(u, given=1)
    expected = [np.log1p(-below[0]), np.log(below[1]), COPULA.logpdf(u[2]) - 0.5] - x[:, 1]
    assert expected[0] == pytest.approx(-3.076, abs=1e-3)
    assert_allclose(function([cap], logp)(1.0), expected, rtol=1e-6)


def test_draws_land_exactly_on_point_masses():
    margins = [pm.Censored.dist(pm.Exponential.dist(1), 0.7, 3), pm.HurdleLogNormal.dist(0.6, 2, 1)]
    x = pm.draw(bc.Joint.dist(COPULA, margins, size=1000), random_seed=1, mode="FAST_COMPILE")
    shares = [np.mean(x[:, 0] == 0.7), np.mean(x[:, 0] == 3), np.mean(x[:, 1] == 0)]
    assert_allclose(shares, [1 - np.exp(-0.7), np.exp(-3), 0.4], atol=0.05)


def test_left_and_interval_censored_rows():
    x, shape = np.array([[1.0, 2], [0, 0.5], [1, 1], [2, 1]]), pt.dscalar()
    censored = {
        "left": [[1, 0], [0, 0], [0, 1], [0, 0]],
        "upper": x + np.c_[[0, 1, 2, np.inf], [0] * 4],
    }
    margins = [pm.Weibull.dist(shape, 1), pm.Exponential.dist(1)]
    logp, u = pm.logp(bc.Joint.dist(COPULA, margins, censored), x), stats.expon.cdf(x)
    at = function([shape], [logp, pytensor.grad(logp.sum(), shape)])
    given = COPULA.conditional_cdf([u[0], [u[0, 0], u[1, 1]], u[3]], given=1)
    strip = COPULA.cdf([stats.expon.cdf(3), u[2, 1]]) - COPULA.cdf(u[2])
    expected = np.log([given[0], given[1], strip, 1 - given[2]]) - [2, 0.5, 0, 1]
    assert_allclose(at(1.0)[0], expected, rtol=1e-6)
    assert at(1.0)[1] == pytest.approx((at(1.001)[0] - at(0.999)[0]).sum() / 0.002, rel=1e-3)


def test_a_count_among_three_variables_given_as_integer_data():
    corr = np.array([[1, 0.6, 0.4], [0.6, 1, 0.2], [0.4, 0.2, 1]])
    x = np.array([[0, -1, 0], [2, 1, 0], [6, 2, 1]])
    with pm.Model() as model:
        margins = [pm.Poisson.dist(2), pm.Normal.dist(), pm.Normal.dist()]
        bc.Joint("x", bc.Gaussian(corr), margins, observed=pm.Data("d", x))
    slopes = np.linalg.solve(corr[1:, 1:], corr[0, 1:])
    given = stats.norm(x[:, 1:] @ slopes, np.sqrt(1 - slopes @ corr[0, 1:]))
    below, through = (given.cdf(stats.norm.ppf(stats.poisson(2).cdf(x[:, 0] - k))) for k in (1, 0))
    expected = np.log(through - below) + stats.multivariate_normal(None, corr[1:, 1:]).logpdf(
        x[:, 1:]
    )
    assert_allclose(model.compile_logp(sum=False, mode=INTERPRETED)({})[0], expected, atol=1e-4)


def test_the_ops_of_different_copulas_or_censoring_differ():
    def op(copula, censored=None):
        return bc.Joint.dist(copula, [pm.Normal.dist()] * 2, censored).owner.op

    assert op(bc.Gumbel(2.0)) != op(bc.Clayton(2.0))
    assert op(COPULA, [[1, 0]]) != op(COPULA, [[0, 1]])


def test_draws_with_and_without_a_quantile_function():
    margins = [pm.Gamma.dist(2, 1), pm.Poisson.dist(30), pm.Gumbel.dist(0, 1)]
    for chosen, peer in [(margins[::2], stats.gumbel_r), (margins[:2], stats.poisson(30))]:
        x = pm.draw(bc.Joint.dist(COPULA, chosen, size=1000), random_seed=1, mode="FAST_COMPILE")
        assert stats.kstest(x[:, 0], stats.gamma(2).cdf).pvalue > 0.001
        assert x[:, 1].mean() == pytest.approx(peer.mean(), abs=4 * peer.std() / np.sqrt(1000))
        assert stats.kendalltau(*x.T).statistic == pytest.approx(0.5, abs=0.06)


def test_in_a_model_observed_and_latent_with_parameters_by_row():
    x = stats.expon.ppf(COPULA.rvs(6, seed=1))
    with pm.Model(coords={"row": range(6), "line": ["a", "b"]}) as model:
        rate, theta = pm.Exponential("rate", 1), 1 + pm.Exponential("excess", 1)
        margins = [pm.Exponential.dist(rate * np.arange(1, 7)), pm.LogNormal.dist(0, 1)]
        bc.Joint("x", bc.Gumbel(theta), margins, observed=x, dims=("row", "line"))
        bc.Joint("z", bc.Gumbel(theta), [pm.Normal.dist(rate), pm.Beta.dist(2, 2)], shape=(3, 2))
        options = {"compile_kwargs": {"mode": "FAST_COMPILE"}, "random_seed": 1}
        prior = pm.sample_prior_predictive(5, **options)
    assert prior["prior_predictive"]["x"].dims == ("chain", "draw", "row", "line")
    assert prior["prior"]["z"].shape == (1, 5, 3, 2)
    point = {"rate_log__": 0.0, "excess_log__": 0.0, "z_margins__": np.tile([1.0, 0.0], (3, 1))}
    model = cloudpickle.loads(cloudpickle.dumps(model))
    of_x, of_z = model.compile_logp([model["x"], model["z"]], sum=False, mode=INTERPRETED)(point)
    peers = stats.expon(scale=1 / np.arange(1, 7)), stats.lognorm(1)
    u = np.column_stack([peer.cdf(column) for peer, column in zip(peers, x.T, strict=True)])
    assert_allclose(of_x, COPULA.logpdf(u) + peers[0].logpdf(x[:, 0]) + peers[1].logpdf(x[:, 1]))
    assert_allclose(of_z, COPULA.logpdf([0.5, 0.5]) + stats.norm.logpdf(0) + np.log(1.5 / 4))


@pytest.mark.parametrize(
    ("margins", "options", "message"),
    [
        ([pm.Normal.dist()], {}, "list of 2 distributions"),
        ([pm.Normal.dist(), stats.norm()], {}, "Margin 1 must be a PyMC distribution"),
        ([pm.Normal.dist(), pm.VonMises.dist(0, 1)], {}, "no logcdf"),
        ([pm.Normal.dist(), pm.Poisson.dist(1)], {}, "need observed values"),
        ([pm.Normal.dist()] * 2, {"observed": [[1, np.nan]]}, "row 0, column 1"),
        ([pm.Normal.dist()] * 2, {"observed": [[1, 2, 3]]}, "needs 2 columns"),
        ([pm.Normal.dist()] * 2, {"observed": [[1, 2]], "censored": [1, 0, 1]}, "the shape"),
        ([pm.Normal.dist()] * 2, {"observed": [[1, 2]], "censored": [[2, 0]]}, "true or false"),
    ],
)
def test_bad_input(margins, options, message):
    with pm.Model(), pytest.raises(bc.InputError, match=message):
        bc.Joint("x", COPULA, margins, **options)
