"""A failure gives one message and a failing exit code, and harms no file."""

import io
import os
import signal
import subprocess
import sys

import pandas as pd
import pytest

import bayescop as bc
from bayescop.cli import commands, main, terminal

FIT = ["losses.csv", "--families", "gumbel", "--draws", "100", "--seed", "1", "--quiet"]
COMMAND = "import sys; from bayescop.cli import main; sys.exit(main(sys.argv[1:]))"


@pytest.fixture
def folder(tmp_path, monkeypatch, losses):
    monkeypatch.chdir(tmp_path)
    losses[:80].to_csv("losses.csv", index=False)
    (tmp_path / "old").write_text("old")
    return tmp_path


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def run(setup, *arguments, **options):
    """Run the command in a process whose temporary folder is the present one."""
    return subprocess.run(
        [sys.executable, "-B", "-u", "-c", f"{setup}\n{COMMAND}", *arguments],
        env=os.environ | {"TMPDIR": os.getcwd(), "PYTHONPATH": os.pathsep.join(sys.path)},
        stderr=subprocess.PIPE,
        encoding="utf-8",
        check=False,
        **options,
    )


def size_limit(size):
    return f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({size}, {size}))"


def test_a_save_that_is_cut_short(folder):
    before, ended = contents(folder), run(size_limit(20_000), "report", *FIT, "--save", "old")
    assert (ended.returncode, ended.stderr.count("\n")) == (2, 1)
    assert ended.stderr.startswith("bayescop: Cannot write")
    assert contents(folder) == before


@pytest.mark.parametrize(
    "arguments", ["report --out", "report --json", "report --save", "simulate --out"]
)
@pytest.mark.parametrize(
    ("failure", "code"),
    [(OSError(28, "No space left on device"), 2), (signal.SIGINT, 130), (signal.SIGTERM, 143)],
)
def test_a_failed_write_leaves_all_as_it_was(folder, monkeypatch, capsys, arguments, failure, code):
    def fsync(descriptor):
        if isinstance(failure, OSError):
            raise failure
        signal.raise_signal(failure)

    before, (command, flag) = contents(folder), arguments.split()
    monkeypatch.setattr(os, "fsync", fsync)
    monkeypatch.setattr("bayescop.report.page.render_page", lambda *_: b"page")
    # A shell starts a job in the background with Ctrl-C ignored.
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    assert main([command, *FIT, flag, "old"]) == code
    signal.signal(signal.SIGINT, earlier)
    assert capsys.readouterr().err.splitlines()[-1].startswith("bayescop: ")
    assert contents(folder) == before


def test_unbuffered_output_that_is_cut_short(folder):
    with (folder / "out.json").open("wb") as out:
        ended = run(size_limit(500), "families", "--json", "-", stdout=out)
    assert ended.returncode == 2
    assert ended.stderr == "bayescop: Cannot write to standard output: File too large.\n"


@pytest.mark.parametrize("arguments", [["--help"], ["families"], ["simulate", *FIT, "-n", "5"]])
def test_a_full_standard_output(folder, monkeypatch, capsys, arguments):
    class Full(io.StringIO):
        def flush(self):
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(sys, "stdout", Full())
    assert main(arguments) == 2
    assert capsys.readouterr().err.endswith("standard output: No space left on device.\n")


INTERRUPTED_IMPORT = """
import signal, sys, time
signal.signal(signal.SIGINT, signal.default_int_handler)

class Freed:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)

class Finder:
    def find_spec(self, name, *_):
        if name == "numpy":
            {}

def as_an_import_error():
    try:
        signal.raise_signal(signal.SIGINT)
    except KeyboardInterrupt:
        raise ImportError("initialization failed") from None

sys.meta_path.insert(0, Finder())
"""


@pytest.mark.parametrize(
    "how", ["signal.raise_signal(2)", "as_an_import_error()", "Freed(); time.sleep(1)"]
)
def test_ctrl_c_during_the_imports(folder, how):
    ended = run(INTERRUPTED_IMPORT.format(how), "families")
    assert (ended.returncode, ended.stderr) == (130, "bayescop: interrupted.\n")


def test_a_long_simulation_is_written_in_parts(folder, monkeypatch):
    monkeypatch.setattr(commands, "_VALUES_IN_A_PART", 40)
    assert main(["simulate", *FIT, "-n", "50", "--out", "rows.csv"]) == 0
    rows = pd.read_csv("rows.csv")
    assert (rows.shape, set(rows.dtypes)) == ((50, 2), {pd.Series([0.5]).dtype})
    assert (rows[:20].to_numpy() != rows[20:40].to_numpy()).mean() > 0.8


@pytest.mark.parametrize("flag", ["-n", "--draws", "--chains"])
def test_a_count_in_the_billions(folder, capsys, flag):
    assert main(["simulate", *FIT, flag, "10000000000"]) == 2
    assert "the limit is" in capsys.readouterr().err


def test_a_study_in_which_every_replicate_fails(folder, capsys):
    (folder / "s.toml").write_text(
        "simulation = {rows = 20, replicates = 2}\ntruth = {family = 'gumbel', tau = 0.5}\n"
        "fit = {families = ['gumbel'], block = 15}"
    )
    assert main(["run", "s.toml", "--workers", "1", "--quiet"]) == 1
    output = capsys.readouterr()
    assert "fewer than four blocks" in output.out
    assert "Every replicate failed" in output.err


def test_lines_are_wrapped_and_no_zero_has_a_sign(folder, monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", "70")
    assert main(["report", *FIT]) == 0
    assert max(map(len, capsys.readouterr().out.splitlines())) <= 70
    assert list(map(terminal._change, [0.999, 1.004, 1.2, 0.9])) == ["0%", "0%", "+20%", "-10%"]


def test_python_does_not_overwrite_the_data(folder, monkeypatch):
    (folder / "link").symlink_to("losses.csv")
    options = {"draws": 50, "seed": 1, "progressbar": False}
    with open("losses.csv") as file:
        results = [bc.fit(data, "gumbel", **options) for data in ("link", bc.read_table(file))]
    results.append(bc.average("losses.csv", ["gumbel", "joe"], **options).fits["joe"])
    loaded = bc.load(results[-1].save("a.nc"))
    before = contents(folder)
    monkeypatch.chdir(folder.parent)
    for result in (*results, loaded):
        for write in (result.report, result.save):
            with pytest.raises(bc.InputError, match="would overwrite the data"):
                write(folder / "losses.csv")
    with pytest.raises(bc.InputError, match="would overwrite a saved result"):
        loaded.report(folder / "a.nc")
    assert contents(folder) == before
    assert bc.load(loaded.save(folder / "a.nc")).seed == 1
