"""The time to compile MM1 for nutpie, and of one gradient on 1,000 rows, by dimension.

Each dimension runs in a new process with an empty cache, as a first fit does.
"""

import os
import subprocess
import sys
import tempfile
import time

DIMENSIONS = (3, 5, 8, 10, 12)


def measure(dim):
    import numpy as np

    import bayescop as bc
    from bayescop.analysis.targets import target_of
    from bayescop.data.observations import observe
    from bayescop.inference.nuts import compiled_model
    from bayescop.inference.progress import Progress

    u = bc.MM1(1.2, 2, np.full(dim, 0.8 / (dim - 1))).rvs(1000, seed=1)
    target = target_of("mm1", observe(u), None, None, "full")
    start = time.process_time()
    compiled, _ = compiled_model(target, Progress(1, False))
    compiling = time.process_time() - start

    free = np.linspace(-1, 1, target.space.size)
    assert np.isclose(compiled.logp_func(free)[0], target.log_density(free))
    start = time.process_time()
    for _ in range(20):
        compiled.logp_func(free)
    return compiling, (time.process_time() - start) / 20


def main():
    print("variables  compile (CPU s)  ratio to the first  gradient (ms)")
    first = None
    for dim in DIMENSIONS:
        with tempfile.TemporaryDirectory() as cache:
            environment = os.environ | {"PYTENSOR_FLAGS": f"base_compiledir={cache}"}
            command = [sys.executable, "-W", "ignore", __file__, str(dim)]
            output = subprocess.check_output(command, env=environment, text=True)
        compiling, gradient = map(float, output.split())
        first = first or compiling
        row = f"{dim:9}{compiling:17.0f}{compiling / first:20.2f}{1000 * gradient:15.1f}"
        print(row, flush=True)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(*measure(int(sys.argv[1])))
    else:
        main()
