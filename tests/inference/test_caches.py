"""NUTS recovers from a damaged cache, and names a folder that it cannot write."""

import os
import subprocess
import sys

import pytensor
import pytensor.tensor as pt
import pytest
from pytensor.link.numba import cache

import bayescop as bc
from bayescop.engines.nuts.caches import despite_damage


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_files_that_were_cut_short_are_made_again(tmp_path, monkeypatch, pattern):
    monkeypatch.setattr(cache, "NUMBA_CACHE_PATH", tmp_path)

    def compile_and_call():
        x = pt.dscalar()
        return pytensor.function([x], 3 * x, mode="NUMBA")(2.0)

    compile_and_call()
    for path in tmp_path.glob(pattern):
        path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(Exception, match=r"truncated|Ran out of input"):
        compile_and_call()
    assert despite_damage(compile_and_call) == 6


def test_a_full_disk_names_the_folder():
    def fail():
        raise OSError(28, "No space left on device")

    with pytest.raises(bc.InputError, match=r"Cannot keep compiled code in .*numba: it is full"):
        despite_damage(fail)


def test_a_home_that_cannot_be_written_is_named(tmp_path):
    # Nothing can be made below a file, even by a user who may write anywhere.
    (home := tmp_path / "home").touch()
    environment = {k: v for k, v in os.environ.items() if k != "PYTENSOR_FLAGS"} | {
        "HOME": str(home)
    }
    program = "import bayescop as bc; bc.fit(bc.Gumbel(2).rvs(60, 1), 'gumbel', method='nuts')"
    run = subprocess.run(
        [sys.executable, "-c", program],
        env=environment,
        capture_output=True,
        text=True,
        check=False,
    )
    last = run.stderr.splitlines()[-1]
    assert f"InputError: NUTS needs folders that it can write, by default in {home}" in last
