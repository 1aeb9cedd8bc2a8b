"""The default analysis of many columns: against pyvinecopulib's vine, and as the columns grow."""

import os
import resource
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import bayescop as bc
from tests.benchmarks.timing import best_times, show
from tests.vines import peer_selection

CURRENCIES = Path(os.environ.get("BAYESCOP_REFERENCE_DATA", "../shared/data"), "fx_changes_10.csv")


def lines_of_business(dim, rows=1000):
    """Groups of five lines, each with a heavy-tailed shock of its own and a share in the market."""
    rng = np.random.default_rng(1)
    shocks = np.repeat(rng.pareto(3, (rows, dim // 5)), 5, axis=1) * rng.uniform(0.5, 2, dim)
    market = rng.lognormal(0, 0.3, (rows, 1)) ** rng.uniform(0, 1.5, dim)
    values = market * (shocks + rng.gamma(2, 0.25, (rows, dim)))
    return pd.DataFrame(values, columns=[f"line {k + 1}" for k in range(dim)])


def analysed(data):
    result = bc.average(data, seed=1, progressbar=False)
    result.summary()
    return result


def against_the_peer():
    table = pd.read_csv(CURRENCIES).select_dtypes("number")
    analysed(table.iloc[:100, :2])
    both = partial(analysed, table), partial(peer_selection, table)
    show("ten currencies: all pairs and the vine", *best_times(*both, repeats=1))


def of_size(dim):
    """Print the times of the analysis and its report, in a process that has done nothing else."""
    start = time.process_time()
    result = analysed(lines_of_business(dim))
    fitted, pairs = time.process_time(), dim * (dim - 1) // 2
    with tempfile.TemporaryDirectory() as folder:
        size = result.report(Path(folder, "report.html")).stat().st_size
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    print(
        f"{dim} columns: {fitted - start:.0f} s, or {(fitted - start) / pairs:.2f} s a pair; "
        f"report {time.process_time() - fitted:.0f} s and {size / 1e6:.1f} MB; peak {peak:.2f} GB",
        flush=True,
    )


if __name__ == "__main__":
    # On one core all the work is in this process, where its time and memory can be read.
    os.environ["LOKY_MAX_CPU_COUNT"] = "1"
    if sys.argv[1:]:
        of_size(int(sys.argv[1]))
    else:
        against_the_peer()
        for dim in ("10", "20", "50"):
            subprocess.run([sys.executable, "-W", "ignore", "-m", __spec__.name, dim], check=True)
