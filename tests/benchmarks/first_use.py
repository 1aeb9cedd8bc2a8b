"""The default report as a new user meets it, with empty caches, against release 0.1.

The release is taken from the repository's history, and compiles for some eight minutes.
"""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.benchmarks.timing import show
from tests.conftest import PUBLIC_DATA

RELEASE = "af9cba8"
ROOT = Path(__file__).parents[2]
OTHER_TABLES = ["flows.csv", "fx_changes_10.csv", "loss_alae.csv", "danish_fire.csv"]


def cpu_seconds_of_children():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def first_report(code, table, **variables):
    """Return the CPU seconds of the whole process, and how many files a compiler left."""
    with tempfile.TemporaryDirectory() as folder:
        caches = Path(folder, "compiled")
        variables |= {"PYTHONPATH": str(code), "PYTENSOR_FLAGS": f"base_compiledir={caches}"}
        variables |= {"NUMBA_CACHE_DIR": str(caches), "MPLCONFIGDIR": f"{folder}/fonts"}
        command = ["-m", "bayescop", "report", (PUBLIC_DATA / table).resolve(), "--seed", "1"]
        before = cpu_seconds_of_children()
        subprocess.run(
            [sys.executable, *command, "--out", "report.html"],
            cwd=folder,
            env=os.environ | variables,
            capture_output=True,
            check=True,
        )
        return cpu_seconds_of_children() - before, sum(x.is_file() for x in caches.rglob("*"))


if __name__ == "__main__":
    ours, files = first_report(ROOT, "fx_changes.csv")
    print(f"fx_changes.csv: {ours:.1f} s, {files} compiled files", flush=True)
    with tempfile.TemporaryDirectory() as release:
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", RELEASE, "bayescop"])
        subprocess.run(["tar", "-x", "-C", release], input=archive, check=True)
        # In one process the release repeats no imports, so this is the least that it takes.
        theirs, _ = first_report(release, "fx_changes.csv", LOKY_MAX_CPU_COUNT="1")
    show("first report on fx_changes.csv, to release 0.1", ours, theirs)
    for table in OTHER_TABLES:
        seconds, files = first_report(ROOT, table)
        print(f"{table}: {seconds:.1f} s, {files} compiled files", flush=True)
