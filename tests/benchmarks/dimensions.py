"""Compiling for NUTS, with an empty cache and a full one, and one gradient, by dimension."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial

import numpy as np

import bayescop as bc
from bayescop.engines.nuts.compiling import compiled_density
from bayescop.engines.progress import Progress
from tests.benchmarks.timing import best_times
from tests.targets import placed, target_of

CASES = [
    *(("gumbel", 2, 1000), ("t", 2, 1000)),
    *(("t", dim, 10_000) for dim in (3, 10, 25, 50)),
    *(("individuated_t", dim, 1000) for dim in (3, 6)),
    *(("mm1", dim, 1000) for dim in (3, 5, 6, 8, 10, 12)),
]


def measure(family, dim, rows):
    u = bc.Gumbel(1.5, dim).rvs(rows, seed=1)
    target, start = target_of(family, placed(u), None, None, "full"), time.process_time()
    density = compiled_density(target, Progress(1, False))
    compiling, coordinates = time.process_time() - start, np.linspace(-0.1, 0.2, target.space.size)
    assert np.isclose(density(coordinates)[0], target.log_density(coordinates))
    product = partial(np.matmul, np.ascontiguousarray(u), np.eye(dim))
    return compiling, *best_times(partial(density, coordinates), product, repeats=10)


def main():
    print("family          variables   rows  first  later  gradient  in matrix products")
    for family, dim, rows in CASES:
        with tempfile.TemporaryDirectory() as cache:
            environment = os.environ | {"PYTENSOR_FLAGS": f"base_compiledir={cache}"}
            command = [
                sys.executable,
                "-W",
                "ignore",
                "-m",
                __spec__.name,
                family,
                str(dim),
                str(rows),
            ]
            first, later = (subprocess.check_output(command, env=environment).split() for _ in "12")
        cold, (warm, gradient, product) = float(first[0]), map(float, later)
        print(
            f"{family:16}{dim:9}{rows:7}{cold:5.0f} s{warm:5.1f} s{1000 * gradient:7.2f} ms"
            f"{gradient / product:20.1f}",
            flush=True,
        )


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(*measure(sys.argv[1], *map(int, sys.argv[2:])))
    else:
        main()
