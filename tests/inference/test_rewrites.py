import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest

from bayescop.engines.nuts.caches import import_compilers
from bayescop.engines.nuts.rewrites import without_solves
from bayescop.numerics import xp
from bayescop.numerics.tensor_ops import interpreted

MATRIX = np.array([[2.0, 0.5, 0.2], [0.5, 1.0, -0.3], [0.2, -0.3, 1.5]])


def test_one_inverse_gives_the_value_and_gradient_of_the_solves():
    matrix = pt.matrix(shape=(3, 3))
    trace = xp.sum(xp.invert_lower(xp.cholesky(matrix)) ** 2)
    outputs = without_solves([matrix], [trace, pt.grad(trace, matrix)])
    assert "Solve" not in pytensor.dprint(outputs, file="str")
    (value, gradient), inverse = interpreted([matrix], outputs)(MATRIX), np.linalg.inv(MATRIX)
    assert value == pytest.approx(np.trace(inverse))
    assert (gradient + gradient.T) / 2 == pytest.approx(-inverse @ inverse)


def test_numba_compiles_that_inverse():
    import_compilers()
    lower, factor = pt.matrix(shape=(3, 3)), np.linalg.cholesky(MATRIX)
    (product,) = without_solves([lower], [xp.invert_lower(lower)])
    function = pytensor.function([lower], product.owner.inputs[0], mode="NUMBA")
    assert function(factor) == pytest.approx(np.linalg.inv(factor))
