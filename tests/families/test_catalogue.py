"""The two-parameter, extreme-value, mixed, singular and users' own families."""

import mpmath as mp
import numpy as np
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayescop as bc
from bayescop.families import registry
from bayescop.families.sets import named_set
from tests.conftest import Nelsen12

U = np.array([[0.3, 0.8], [0.02, 0.05], [0.97, 0.9], [0.6, 0.6]])


def family_of(generator, bounds):
    return type(
        "Own", (bc.FromGenerator,), {"generator": staticmethod(generator), "theta_bounds": bounds}
    )


OwnClayton = family_of(lambda u, theta: (u**-theta - 1) / theta, (0.05, 10))
OwnGumbel = family_of(lambda u, theta: (-pt.log(u)) ** theta, (1, 10))
OwnAMH = family_of(lambda u, theta: pt.log((1 - theta * (1 - u)) / u), (-1, 0.99))


@pytest.mark.parametrize(
    ("copula", "special"),
    [
        (bc.BB1(1.5, 1), bc.Clayton(1.5)),
        (bc.BB1(1e-12, 2.5), bc.Gumbel(2.5)),
        (bc.BB6(1, 2.5), bc.Gumbel(2.5)),
        (bc.BB6(2.5, 1), bc.Joe(2.5)),
        (bc.BB7(1, 1.5), bc.Clayton(1.5)),
        (bc.BB7(2.5, 1e-12), bc.Joe(2.5)),
        (bc.BB8(2.5, 1), bc.Joe(2.5)),
        (bc.BB8(4e9, 1e-9), bc.Frank(4)),
        (bc.Tawn(2.5, 1, 1), bc.Gumbel(2.5)),
        (bc.Tawn(2.5, 0, 0.4), bc.Independence()),
        (bc.Plackett(1), bc.Independence()),
        (bc.AMH(0), bc.Independence()),
        (bc.Galambos(1e-3), bc.Independence()),
        (bc.HuslerReiss(1e-2), bc.Independence()),
        (bc.Mixture([bc.Gumbel(2), bc.Joe(3)], [1, 0]), bc.Gumbel(2)),
        (bc.Mixture([bc.FGM(1), bc.FGM(-1)], [0.7, 0.3]), bc.FGM(0.4)),
        (Nelsen12(2.5), bc.BB1(1, 2.5)),
        (OwnClayton(0.3), bc.Clayton(0.3)),
        (OwnGumbel(3), bc.Gumbel(3)),
        (OwnAMH(-0.7), bc.AMH(-0.7)),
    ],
    ids=str,
)
def test_special_cases(copula, special):
    for method in ("logpdf", "cdf", "conditional_cdf"):
        assert_allclose(getattr(copula, method)(U), getattr(special, method)(U), atol=1e-7)
    for measure in ("tau", "spearman", "lambda_upper", "lambda_lower"):
        assert getattr(copula, measure)() == pytest.approx(getattr(special, measure)(), abs=1e-6)


def archimedean(generator, inverse):
    return lambda u, v: inverse(generator(u) + generator(v))


def extreme_value(exponent):
    return lambda u, v: mp.exp(-exponent(-mp.log(u), -mp.log(v)))


TEXTBOOK = {
    bc.BB1(2, 2): archimedean(lambda u: (u**-2 - 1) ** 2, lambda s: (1 + s**0.5) ** -0.5),
    bc.BB6(2, 2): archimedean(
        lambda u: mp.log(1 - (1 - u) ** 2) ** 2, lambda s: 1 - (1 - mp.exp(-(s**0.5))) ** 0.5
    ),
    bc.BB7(2, 2): archimedean(
        lambda u: (1 - (1 - u) ** 2) ** -2 - 1, lambda s: 1 - (1 - (1 + s) ** -0.5) ** 0.5
    ),
    bc.BB8(2, 0.5): archimedean(
        lambda u: -mp.log((1 - (1 - u / 2) ** 2) / 0.75),
        lambda s: 2 - 2 * (1 - 0.75 * mp.exp(-s)) ** 0.5,
    ),
    bc.AMH(-1): lambda u, v: u * v / (1 + (1 - u) * (1 - v)),
    bc.Plackett(3): lambda u, v: (
        (1 + 2 * (u + v) - ((1 + 2 * (u + v)) ** 2 - 24 * u * v) ** 0.5) / 4
    ),
    bc.Galambos(2): extreme_value(lambda x, y: x + y - (x**-2 + y**-2) ** -0.5),
    bc.HuslerReiss(0.5): extreme_value(
        lambda x, y: x * mp.ncdf(2 + mp.log(x / y) / 4) + y * mp.ncdf(2 + mp.log(y / x) / 4)
    ),
    bc.Tawn(2, 0.25, 0.5): extreme_value(lambda x, y: 0.75 * x + y / 2 + mp.hypot(x / 4, y / 2)),
}


@pytest.mark.parametrize("copula", TEXTBOOK, ids=str)
@pytest.mark.parametrize("point", [(1e-18, 3e-18), (1e-12, 0.4), (0.7, 1e-9)])
def test_both_tails_against_high_precision(copula, point):
    cdf = TEXTBOOK[copula]
    for turned, formula in (
        (copula, cdf),
        (copula.rotate(180), lambda u, v: u + v - 1 + cdf(1 - u, 1 - v)),
    ):
        with mp.workdps(200):
            at = tuple(map(mp.mpf, point))
            expected = [float(mp.diff(formula, at, orders)) for orders in [(0, 0), (1, 0), (1, 1)]]
        got = [turned.cdf(point), turned.conditional_cdf(point), turned.pdf(point)]
        assert got == pytest.approx(expected, rel=1e-8, abs=0)


def test_pickands_function():
    t = np.linspace(0, 1, 5)
    assert_allclose(bc.Tawn(2, 1, 0.5).pickands(t), t / 2 + np.hypot(1 - t, t / 2))


def test_the_bounds():
    upper, lower = bc.Comonotone(), bc.Countermonotone()
    assert_allclose(upper.cdf(U), U.min(axis=1))
    assert_allclose(lower.cdf(U), np.maximum(U.sum(axis=1) - 1, 0))
    assert_allclose(lower.sf(U), np.maximum(1 - U.sum(axis=1), 0))
    assert_allclose(lower.rvs(9, seed=1).sum(axis=1), 1)
    assert np.ptp(bc.Comonotone(3).rvs(9, seed=1), axis=1).max() == 0
    for copula, sign in ((upper, 1), (lower, -1)):
        assert (copula.tau(), copula.spearman()) == (sign, sign)
        assert copula.lambda_upper() == copula.lambda_lower() == max(sign, 0)


def test_the_mixture_of_the_bounds_and_independence():
    """Fréchet's family has τ = (a - b)(a + b + 2) / 3."""
    copula = bc.Mixture([bc.Comonotone(), bc.Countermonotone(), bc.Independence()], [0.5, 0.2, 0.3])
    assert copula.tau() == pytest.approx(0.3 * 2.7 / 3)
    assert (copula.spearman(), copula.lambda_upper()) == pytest.approx((0.3, 0.5))


def test_marshall_olkin_against_its_own_draws():
    copula = bc.MarshallOlkin(0.3, 0.8)
    u = copula.rvs(40_000, seed=1)
    assert_allclose(copula.cdf(U), np.minimum(U[:, 0] ** 0.7 * U[:, 1], U[:, 0] * U[:, 1] ** 0.2))
    sample = bc.Empirical(u)
    assert_allclose(sample.cdf(U), copula.cdf(U), atol=0.006)
    assert min(stats.kstest(column, "uniform").pvalue for column in u.T) > 1e-3
    assert (sample.tau(), sample.spearman()) == pytest.approx(
        (copula.tau(), copula.spearman()), abs=0.015
    )
    assert copula.upper_tail(1 - 1e-5) == pytest.approx(copula.lambda_upper(), abs=1e-4)
    for given in (0, 1):
        assert_allclose(
            copula.conditional_cdf(U, given),
            (copula.cdf(U + 1e-8 * np.eye(2)[given]) - copula.cdf(U)) / 1e-8,
            atol=1e-6,
        )
    found = bc.estimate(u[:2000], "marshall_olkin", "sse")
    assert found.params == pytest.approx({"alpha1": 0.3, "alpha2": 0.8}, abs=0.08)


@pytest.mark.parametrize("name", ["comonotone", "countermonotone", "marshall_olkin"])
def test_no_density_means_no_likelihood(name, losses):
    with pytest.raises(bc.InputError, match="no density: it puts probability on a line"):
        registry.family_template(name, 2).pdf([0.3, 0.3])
    for function in (bc.fit, bc.estimate, bc.build):
        with pytest.raises(bc.InputError, match=r"no density.*method='sse'"):
            function(losses, name)


def test_survival_copula_dual_and_co_copula():
    copula = bc.Tawn(3, 0.4, 0.9)
    u = copula.rvs(100_000, seed=1)[:, None]
    assert_allclose(copula.survival().cdf(U), (u > 1 - U).all(axis=2).mean(axis=0), atol=0.005)
    assert_allclose(copula.dual(U), (u <= U).any(axis=2).mean(axis=0), atol=0.005)
    assert_allclose(copula.co_copula(U), 1 - copula.cdf(1 - U))


@pytest.mark.parametrize(("own", "known"), [(OwnClayton, bc.Clayton), (OwnGumbel, bc.Gumbel)])
def test_a_generators_density_in_four_variables(own, known):
    u = known(2, 4).rvs(50, seed=1)
    assert_allclose(own(2, 4).logpdf(u), known(2, 4).logpdf(u), atol=1e-8)


def test_a_generator_whose_tau_falls():
    gumbel_barnett = family_of(lambda u, theta: pt.log1p(-theta * pt.log(u)), (0.01, 1))
    copula = gumbel_barnett.from_tau(-0.2)
    assert_allclose(copula.cdf(U), U.prod(axis=1) * np.exp(-copula.theta * np.log(U).prod(axis=1)))
    assert stats.kendalltau(*copula.rvs(5000, seed=1).T).statistic == pytest.approx(-0.2, abs=0.03)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: OwnAMH(-0.7, dim=3), "not valid in 3 variables at θ = -0.7: derivative 3"),
        (lambda: OwnAMH.template(3), "not valid in 3 variables"),
        (lambda: family_of(lambda u, t: (-pt.log(u)) ** t, (0.5, 2))(0.6), "derivative 2"),
        (lambda: family_of(lambda u, t: u**-t, (1, 2))(1.5), "fall to 0 at 1"),
        (lambda: family_of(lambda u, t: (1 - u) ** t, (1, 4))(2), "without bound"),
        (lambda: family_of(lambda u, t: float(u), (1, 4))(2), "gets PyTensor tensors"),
        (lambda: family_of(lambda u, t: -pt.log(u), (1, np.inf))(2), "finite theta_bounds"),
        (lambda: bc.Mixture([bc.Gumbel(2), bc.Joe(2)], [0.5, 0.6]), "must sum to 1, not to 1.1"),
        (lambda: bc.Mixture([bc.Gumbel(2), bc.Joe(2)], [1.2, -0.2]), r"must lie in \[0, 1\]"),
        (lambda: bc.Mixture([bc.Gumbel(2), bc.Joe(2)], [1.0]), "needs 2 numbers"),
        (lambda: bc.Mixture([bc.Gumbel(2), bc.Joe(2, 3)], [0.5, 0.5]), "one dimension"),
        (lambda: bc.BB1(1, 2, dim=3), "for a pair"),
        (lambda: bc.register_family("gumbel", OwnGumbel), "taken"),
        (lambda: bc.register_family("own180", OwnGumbel), "rotation"),
        (lambda: bc.register_family("own", OwnGumbel(2)), "subclass"),
        (lambda: bc.register_family("own", bc.FromGenerator), "lacks generator"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(bc.InputError, match=message):
        build()


def test_a_registered_family_in_an_average_and_a_saved_file(tmp_path):
    truth = bc.BB1(1, 2)
    result = bc.average(
        truth.rvs(400, seed=1), ["nelsen12", "gumbel", "nelsen12180"], seed=1, progressbar=False
    )
    assert result.weights["nelsen12"] > 0.95
    row = bc.load(result.save(tmp_path / "a.nc")).summary().loc["lambda_lower", "x1|x2"]
    assert row["mean"] == pytest.approx(truth.lambda_lower(), abs=3 * row.sd)


def test_named_sets():
    names = named_set("all", 2, False, None)
    assert {"t", "bb7", "bb7180", "tawn", "plackett", "amh180", "nelsen12"} <= set(names)
    assert not {"t180", "plackett180", "mm1", "marshall_olkin", "gumbel90"} & set(names)
    assert {"frank", "gumbel90", "bb1270"} <= set(named_set("all", 2, True, None))
    assert {"mm2180", "individuated_t", "joe"} <= set(named_set("all", 3, False, None))
    weights = bc.prior_predictive("upper-tail").weights
    groups = [
        ["t"],
        ["gumbel", "galambos", "husler_reiss", "tawn"],
        ["joe", "clayton180", "bb6"],
        ["bb1", "bb1180", "bb7", "bb7180"],
        ["nelsen12", "nelsen12180"],
    ]
    assert weights.to_dict() == pytest.approx(
        {x: 0.2 / len(group) for group in groups for x in group}
    )
