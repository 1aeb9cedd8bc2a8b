"""What every family with a density must satisfy. It is tested here by being in the registry.

For your own: pytest -p my_module tests/families/test_contract.py -k my_family
"""

import pickle
from itertools import combinations, cycle, product

import numpy as np
import pytensor.tensor as pt
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import bayescop as bc
from bayescop.families import derived
from bayescop.families.registry import FAMILIES, family_template
from bayescop.families.space import ParameterSpace
from bayescop.families.vine.trees import Edge
from bayescop.likelihoods.varying import can_vary
from bayescop.numerics.domains import Interval
from bayescop.numerics.quadrature import gauss_legendre, tanh_sinh
from bayescop.numerics.unit import Unit
from tests.graphs import function

# Coordinates under the default priors. Where τ has either sign they run from near
# countermonotone through near independence to near comonotone; else from near independence.
LEVELS = (-5.0, -1.0, 0.001, 1.2, 5.0)


EXAMPLES = {"gumbel+clayton": bc.Mixture, "vine": bc.Vine}


def vine_template(dim):
    """A chain of one-tailed and rotated edges, with a second tree above it."""
    names = cycle(["gumbel", "clayton90", "frank", "gaussian", "joe180"])
    edges = [Edge(k + 1, k) for k in range(dim - 1)]
    edges += [Edge(k, k + 2, (k + 1,)) for k in range(dim - 2)]
    return bc.Vine.of_templates({edge: family_template(next(names), 2) for edge in edges})


def space_of(name, dim):
    if name.startswith("vine"):
        return ParameterSpace.with_default_priors(vine_template(dim).rotate(int(name[4:] or 0)))
    return ParameterSpace.with_default_priors(family_template(name, dim, [0, 1, 0, 2, 1, 0][:dim]))


def coordinates_at(space, level):
    """Give every coordinate another value, so that no symmetry hides a wrong index."""
    if space.size <= 2:
        return level * np.array([1.0, -0.4])[: space.size]
    return level * np.linspace(0.4, 0.1, space.size)


def member(name, dim, level):
    space = space_of(name, dim)
    return space.copula(coordinates_at(space, level))


def families(*dims, rotations=("",), far_out=False):
    return [
        pytest.param(name + turn, dim, id=f"{name}{turn}-{dim}")
        for name, family in (FAMILIES | EXAMPLES).items()
        if family.has_density and (family.has_far_tails or not far_out)
        for dim in dims
        for turn in rotations
        if dim <= (family.max_dim or dim) and (dim == 2 or turn in ("", "180"))
    ]


def members(*dims):
    """Every family at every level, and its rotations at one.

    Families that integrate for every value are slow, so they do not repeat what they inherit:
    rotation, and the formulas of another family.
    """
    cases = []
    for case in families(*dims, rotations=("", "90", "180", "270")):
        name, dim = case.values
        family = type(space_of(name, dim).template.unrotated)
        if name in FAMILIES | EXAMPLES:
            levels = [1.2] if family.__base__ in FAMILIES.values() else LEVELS
        else:
            levels = [1.2] if family.has_exact_graph else []
        cases += [(member(name, dim, level), f"{case.id}@{level}") for level in levels]
    # Members that the constructors allow and the default priors do not reach.
    cases += [(bc.Clayton(-0.3), "clayton-negative"), (bc.StudentT(0.6, 0.6), "t-small-nu")]
    return [pytest.param(copula, id=label) for copula, label in dict(cases).items()]


def strongest_tau(copula):
    return max(abs(copula.tau(i, j)) for i, j in combinations(range(copula.dim), 2))


@pytest.mark.parametrize("copula", members(2, 3))
def test_density_integrates_to_the_cdf_over_small_boxes(copula):
    nodes, weights = gauss_legendre(10)
    offsets = np.array(list(product(nodes, repeat=copula.dim)))
    volumes = np.prod(list(product(weights, repeat=copula.dim)), axis=1)
    corners = np.array(list(product([0, 1], repeat=copula.dim)))
    signs = (-1.0) ** (copula.dim - corners.sum(axis=1))
    for centre in copula.rvs(3, seed=1):
        side = 0.3 * np.minimum(centre, 1 - centre) * (1 - strongest_tau(copula))
        mass = volumes @ copula.pdf(centre + side * offsets) * side.prod()
        assert signs @ copula.cdf(centre + side * corners) == pytest.approx(mass, rel=1e-5)
        assert signs[::-1] @ copula.sf(centre + side * corners) == pytest.approx(mass, rel=1e-5)


@pytest.mark.parametrize(("name", "dim"), families(3, 6))
@pytest.mark.parametrize("level", [-5.0, 1.2])
def test_density_integrates_to_that_of_the_margin(name, dim, level):
    copula = member(name, dim, level)
    nodes, weights = tanh_sinh(801)
    point = copula.rvs(1, seed=2)[0]
    columns = [Unit(value=u) for u in point[:-1]]
    integral = np.exp(copula.logpdf(Unit.stack([*columns, nodes]))) @ weights
    assert integral == pytest.approx(copula.margin(range(dim - 1)).pdf(point[:-1]), rel=1e-7)


@pytest.mark.parametrize("copula", members(2, 5))
def test_draws_have_uniform_margins_and_the_right_dependence(copula):
    rows = 20_000
    u = copula.rvs(rows, seed=3)
    assert u.shape == (rows, copula.dim)
    assert np.all((u > 0) & (u < 1))
    assert np.isfinite(copula.logpdf(u)).all()
    # Each bound is 4.5 standard errors, or a chance of about 1 in 100,000.
    assert min(stats.kstest(column, "uniform").pvalue for column in u.T) > 1e-5
    last = copula.dim - 1
    tau, spearman = copula.tau(0, last), copula.spearman(0, last)
    error = 4.5 * np.sqrt((1 - tau**2) / rows)
    assert stats.kendalltau(u[:, 0], u[:, last]).statistic == pytest.approx(tau, abs=error)
    assert stats.spearmanr(u[:, 0], u[:, last]).statistic == pytest.approx(
        spearman, abs=1.3 * error
    )
    point = np.linspace(0.6, 0.9, copula.dim)
    assert np.all(u <= point, axis=1).mean() == pytest.approx(copula.cdf(point), abs=0.016)


@pytest.mark.parametrize("copula", members(2))
def test_tau_and_spearman_match_their_integrals(copula):
    u, weights = derived.square_rule(81 if copula.unrotated.has_exact_graph else 33)
    by_first, by_second = (copula.conditional_cdf(u.value, given) for given in (0, 1))
    assert copula.tau() == pytest.approx(1 - 4 * weights @ (by_first * by_second), abs=1e-6)
    assert copula.spearman() == pytest.approx(3 - 12 * weights @ (u[0].value * by_first), abs=1e-6)


@pytest.mark.parametrize(("name", "dim"), families(2, 3, rotations=("", "90", "180"), far_out=True))
@pytest.mark.parametrize("level", [-1.0, 0.001, 1.2])
def test_lambda_is_the_limit_of_the_cdf(name, dim, level):
    copula = member(name, dim, level)
    pair, z = copula.margin([0, dim - 1]), 1e-120
    assert pair.cdf([z, z]) / z == pytest.approx(copula.lambda_lower(0, dim - 1), abs=1e-6)
    upper = pair.rotate(180).cdf([z, z]) / z
    assert upper == pytest.approx(copula.lambda_upper(0, dim - 1), abs=1e-6)


@pytest.mark.parametrize("copula", members(2))
@pytest.mark.parametrize("given", [0, 1])
def test_conditional_cdf_is_the_slope_of_the_cdf_and_its_inverse_undoes_it(copula, given):
    u = copula.rvs(20, seed=4)
    step = 1e-3 * (1 - strongest_tau(copula)) * np.eye(2)[given] * np.minimum(u, 1 - u)
    slope = (copula.cdf(u + step) - copula.cdf(u - step)) / (2 * step[:, given])
    probability = copula.conditional_cdf(u, given=given)
    assert_allclose(probability, slope, atol=1e-5)
    arguments = u.copy()
    arguments[:, 1 - given] = probability
    assert_allclose(copula.conditional_ppf(arguments, given=given), u[:, 1 - given], rtol=1e-8)


@pytest.mark.parametrize(("name", "dim"), families(2, 4, rotations=("", "90")))
def test_pytensor_equals_numpy_and_its_gradients_match_finite_differences(name, dim):
    space = space_of(name, dim)
    coordinates, u = pt.vector(shape=(space.size,)), pt.matrix(shape=(6, dim))
    values, start = {}, 0
    for variable in space.variables:
        shape = variable.shape + variable.distribution.support.free_shape
        block = coordinates[start : start + int(np.prod(shape))].reshape(shape)
        values[variable.name] = variable.distribution.support.constrain(block)
        start += int(np.prod(shape))
    symbolic = space.copula_of(values)
    logpdf = symbolic.logpdf(u)
    gradients = pt.grad(logpdf.sum() + 0 * coordinates.sum(), [coordinates, u])
    evaluate = function([coordinates, u], [logpdf, *gradients])

    for level in (-12.0, *LEVELS) if space.size == 1 else LEVELS:
        at = coordinates_at(space, level)
        copula = space.copula(at)
        is_exact = copula.unrotated.has_exact_graph
        # Finite differences drown in rounding next to ±1, and without fixed data to choose its
        # nodes from, the graph of an integral is made for correlations up to 0.95.
        if strongest_tau(copula) > (0.999 if is_exact else 0.8):
            continue
        points = copula.rvs(6, seed=5)
        points[0], points[1, 0] = (
            (1e-9, 1 - 1e-6) if copula.unrotated.has_far_tails else (0.01, 0.99)
        )
        log_density, by_parameter, by_point = evaluate(at, points)
        assert_allclose(
            log_density, copula.logpdf(points), rtol=1e-9, atol=1e-9 if is_exact else 1e-6
        )
        for step, slope in zip(1e-5 * np.eye(space.size), by_parameter, strict=True):
            rise = space.copula(at + step).logpdf(points) - space.copula(at - step).logpdf(points)
            assert slope == pytest.approx(rise.sum() / 2e-5, rel=1e-5, abs=1e-6)
        scale = points * (1 - points)
        for step in 1e-6 * np.eye(dim):
            above, below = (Unit.from_logit(Unit(value=points).logit + s) for s in (step, -step))
            slope = (by_point * scale) @ step * 1e6
            with np.errstate(all="ignore"):
                rise = copula.logpdf(above) - copula.logpdf(below)
            assert_allclose(slope, rise / 2e-6, rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize(("name", "dim"), families(2, rotations=("", "270")))
def test_cdf_and_measures_of_tensors_equal_those_of_numbers(name, dim):
    copula, u = member(name, dim, 1.2), np.array([[0.3, 0.8], [0.01, 0.02]])
    has_cdf = copula.unrotated.has_exact_graph
    symbolic = copula.with_parameters(**{k: pt.as_tensor(v) for k, v in copula.parameters.items()})

    def results(c, points):
        functions = [c.cdf(points), c.sf(points), c.conditional_cdf(points)] if has_cdf else []
        return [*functions, c.tau(), c.lambda_upper(), c.lambda_lower()]

    graphs = [pt.as_tensor(result) for result in results(symbolic, pt.as_tensor(u))]
    for got, expected in zip(function([], graphs)(), results(copula, u), strict=True):
        assert_allclose(got, expected, rtol=1e-7, atol=1e-12)


@pytest.mark.parametrize(("name", "dim"), families(2, 3, rotations=("", "90")))
def test_parameters_broadcast_over_rows_and_over_draws(name, dim):
    space = space_of(name, dim)
    coordinates = np.stack([coordinates_at(space, level) for level in LEVELS], axis=-1)
    batch, singles = space.copula(coordinates), [space.copula(column) for column in coordinates.T]
    u = np.random.default_rng(6).random((len(LEVELS), dim))
    for method in ("logpdf", "cdf"):
        by_row = [getattr(single, method)(row) for single, row in zip(singles, u, strict=True)]
        assert_allclose(getattr(batch, method)(u), by_row, rtol=1e-9)
    by_draw = np.broadcast_to(batch.expanded().logpdf(u), (len(LEVELS),) * 2)
    assert_allclose(by_draw, [single.logpdf(u) for single in singles], rtol=1e-9, atol=1e-12)
    for measure in ("tau", "spearman", "lambda_upper", "lambda_lower"):
        expected = [getattr(single, measure)() for single in singles]
        assert_allclose(getattr(batch, measure)(), expected, atol=1e-12)
    draws = batch.rvs((4000, len(LEVELS)), seed=7)
    taus = [stats.kendalltau(*draws[:, k, :2].T).statistic for k in range(len(LEVELS))]
    assert_allclose(taus, batch.tau(), atol=0.06)


@pytest.mark.parametrize(("name", "dim"), families(2, 3, rotations=("", "90", "180")))
def test_faces_of_the_cube_and_beyond(name, dim):
    copula, rest = member(name, dim, 1.2), dim - 1
    assert copula.cdf([0.0] + [0.4] * rest) == 0
    assert copula.cdf([0.3] + [1.0] * rest) == pytest.approx(0.3, abs=1e-9)
    assert copula.cdf([0.3] + [7.0] * rest) == pytest.approx(0.3, abs=1e-9)
    assert copula.sf([0.3] + [0.0] * rest) == pytest.approx(0.7, abs=1e-9)
    assert copula.cdf([1.0] * dim) == pytest.approx(1, abs=1e-9)
    assert copula.logpdf([-0.1] + [0.5] * rest) == -np.inf
    assert copula.logpdf([1.1] + [0.5] * rest) == -np.inf
    assert np.isnan(copula.logpdf([np.nan] + [0.5] * rest))
    assert np.isnan(copula.cdf([np.nan] + [0.5] * rest))
    with pytest.raises(bc.InputError, match=f"needs {dim} columns"):
        copula.logpdf([0.5] * (dim + 1))


@pytest.mark.parametrize(("name", "dim"), families(2, 3, rotations=("", "180"), far_out=True))
def test_density_is_finite_where_a_margin_rounds_to_0_or_1(name, dim):
    scores = np.array(list(product([-40.0, 0.3, 40.0], repeat=dim)))
    far = Unit.from_normal_score(scores)
    with np.errstate(all="ignore"):
        log_density = member(name, dim, 1.2).logpdf(
            Unit(log=far.log, log_complement=far.log_complement)
        )
    assert np.isfinite(log_density).all()


@pytest.mark.parametrize(("name", "dim"), families(2, 3))
def test_parameters_out_of_range_are_refused_by_name(name, dim):
    copula = member(name, dim, 1.2)
    if name in EXAMPLES:
        parts = [copula.edges] if name == "vine" else [copula.copulas, copula.weights]
        assert EXAMPLES[name](*parts) == copula
        return
    settings = copula.settings
    assert type(copula)(**copula.parameters, **settings) == copula
    for parameter in copula.declared:
        bad = [np.nan, np.inf, "text"]
        interval = getattr(parameter.domain, "entries", parameter.domain)
        if isinstance(interval, Interval):
            ends = (interval.lower - 0.01, interval.upper + 0.01)
            bad += [np.full(parameter.shape, end) for end in ends]
        for value in bad:
            with pytest.raises(bc.InputError, match=f"(?i){parameter.name}"):
                type(copula)(**copula.parameters | {parameter.name: value}, **settings)


@pytest.mark.parametrize(("name", "dim"), families(2, 3, rotations=("", "90")))
def test_copulas_are_immutable_values(name, dim):
    copula = member(name, dim, 1.2)
    assert pickle.loads(pickle.dumps(copula)) == copula
    assert hash(copula) == hash(member(name, dim, 1.2))
    with pytest.raises(AttributeError, match="immutable"):
        copula.dim = 5
    assert np.array_equal(copula.rvs(5, seed=1), copula.rvs(5, seed=1))


@pytest.mark.parametrize(("name", "dim"), families(2, 3, rotations=("", "90")))
@given(share=st.floats(0.001, 0.999))
def test_from_tau_inverts_tau(name, dim, share):
    copula = member(name, dim, 1.2)
    if name.startswith("vine") or not can_vary(copula.margin([0, 1])):
        with pytest.raises(bc.InputError, match="does not determine"):
            copula.from_tau(copula.tau())
        return
    taus = FAMILIES[name.removesuffix("90")].tau_range(dim)
    lower = taus.lower if dim == 2 else max(taus.lower, 0)
    tau = (lower + share * (taus.upper - lower)) * (-1 if name.endswith("90") else 1)
    rebuilt = copula.from_tau(tau)
    assert (type(rebuilt), rebuilt.dim) == (type(copula), dim)
    assert rebuilt.tau() == pytest.approx(tau, abs=1e-11)
    with pytest.raises(bc.InputError, match="τ"):
        copula.from_tau(1.01)


@pytest.mark.parametrize(("name", "dim"), families(2, rotations=("", "90", "180")))
@given(level=st.floats(-9, 9), logits=st.tuples(st.floats(-30, 30), st.floats(-30, 30)))
def test_any_member_respects_the_frechet_bounds_anywhere(name, dim, level, logits):
    copula, u = member(name, dim, level), Unit.from_logit(np.array(logits)).value
    assert max(u.sum() - 1, 0) - 1e-10 <= copula.cdf(u) <= u.min() * (1 + 1e-6)
    assert copula.sf(u) == pytest.approx(1 - u.sum() + copula.cdf(u), abs=1e-9)
    assert 0 <= copula.conditional_cdf(u) <= 1
    assert np.isfinite(copula.logpdf(u))
