"""100,000 scenarios beyond a 1-in-1,000 level, against as many plain ones."""

from functools import partial

import numpy as np

import bayescop as bc
from tests.benchmarks.timing import best_times, show
from tests.risk.results import certain

ROWS = 100_000
SHOCKS = [1.5, 4, 2], [0.5, 0.3, 0.4]
PAIRS = [
    *(bc.Gaussian(0.6), bc.StudentT(0.6, 4), bc.Frank(4), bc.Gumbel(1.7), bc.Joe(2)),
    *(bc.Clayton(1.4), bc.BB1(0.6, 1.4), bc.BB7(1.6, 1), bc.Independence()),
]
MORE = [
    *(bc.Gaussian(0.6, 5), bc.StudentT(0.6, 4, 5), bc.Gumbel(1.7, 3), bc.Clayton(1.4, 3)),
    *(bc.IndividuatedT(0.6, [3, 5, 9]), bc.MM1(1.3, *SHOCKS), bc.MM2(0.6, *SHOCKS)),
    bc.MM3(1.3, *SHOCKS),
    bc.Vine({(0, 1): bc.Gumbel(2), (1, 2): bc.Clayton(1.5), (0, 2, (1,)): bc.Frank(2)}),
]


def compare(title, result):
    plain = partial(result.simulate, ROWS, 1)
    high, low = partial(plain, above={"x1": "99.9%"}), partial(plain, below={"x2": "0.1%"})
    of_plain, *stressed = best_times(plain, high, low, repeats=2)
    show(f"{title}, the slower tail", max(stressed), of_plain)


if __name__ == "__main__":
    for copula in PAIRS + MORE:
        compare(f"{type(copula).__name__} of {copula.dim}", certain(copula))
    losses = -np.log(bc.Clayton(1.4).rvs(500, seed=1))
    compare("the default average", bc.average(losses, margins="spliced", seed=1, progressbar=False))
