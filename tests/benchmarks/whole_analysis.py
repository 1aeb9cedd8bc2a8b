"""The whole command, and NUTS on the t, against by_hand.py. Both may use every core."""

import json
import subprocess
import sys
import tempfile
import time

import arviz as az

import bayescop as bc
from tests.benchmarks.claims import CLAIMS, PATH
from tests.benchmarks.timing import show


def timed(function, *arguments, **options):
    start = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - start


def process(*arguments):
    run, seconds = timed(
        subprocess.run, [sys.executable, *arguments], capture_output=True, check=True
    )
    return run.stdout, seconds


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        by_hand = ["-m", "tests.benchmarks.by_hand", PATH, f"{folder}/a.png"]
        command = ["-m", "bayescop", "report", PATH, "--out", f"{folder}/a.html"]
        command += ["--columns", "loss", "alae", "--families", "t", "gumbel", "joe"]
        # A first run of each fills the caches of compiled code.
        process(*by_hand, "30"), process(*command)
        (output, theirs), (_, ours) = process(*by_hand, "1000"), process(*command)
    show("whole process: t, Gumbel and Joe", ours, theirs)

    options = {"method": "nuts", "seed": 1, "progressbar": False}
    _, first = timed(bc.fit, CLAIMS[::2], "t", **options)
    fit, second = timed(bc.fit, CLAIMS, "t", **options)
    ours = float(az.ess(fit.draws("nu").reshape(fit.shape))) / second
    effective, seconds = json.loads(output.splitlines()[-1])
    show("effective draws of ν a second, by NUTS", ours, effective / seconds, " ")
    show("second NUTS fit, on other rows, to the first", second, first)
