import csv
import io
import os
import signal
import subprocess
import sys

import pandas as pd
import pytest

import bayescop as bc
from bayescop.tables.output import check_not_input, check_writable, csv_bytes, write_atomically
from bayescop.tables.reading import read_table

KILLED_WHILE_WRITING = """
import os, signal, sys
from bayescop.cli import main

def fsync(descriptor, calls=[]):
    calls.append(descriptor)
    if len(calls) == 2:
        os.ftruncate(descriptor, 100)
        os.kill(os.getpid(), signal.SIGKILL)

os.fsync = fsync
main(sys.argv[1:])
"""


def test_a_run_killed_while_it_writes_leaves_the_earlier_files(tmp_path, losses):
    losses.to_csv(tmp_path / "losses.csv", index=False)
    names = {"--out": "tail.html", "--json": "tail.json", "--save": "tail.nc"}
    outputs = {flag: tmp_path / name for flag, name in names.items()}
    command = [sys.executable, "-c", KILLED_WHILE_WRITING, "report", tmp_path / "losses.csv"]
    for flag, path in outputs.items():
        path.write_text("earlier")
        command += [flag, path]
    run = subprocess.run([*command, "--families", "gumbel"], capture_output=True, check=False)
    assert run.returncode == -signal.SIGKILL, run.stderr
    assert {path.read_text() for path in outputs.values()} == {"earlier"}


@pytest.mark.parametrize("failure", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_failure_in_the_second_file_leaves_both_as_they_were(tmp_path, monkeypatch, failure):
    paths = [tmp_path / "page.html", tmp_path / "result.json"]
    for path in paths:
        path.write_text("old")
    outcomes = iter([None, failure])

    def fsync(descriptor):
        if outcome := next(outcomes):
            raise outcome

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises((bc.InputError, KeyboardInterrupt)):
        write_atomically(dict.fromkeys(paths, b"new"))
    assert {path: path.read_text() for path in tmp_path.iterdir()} == dict.fromkeys(paths, "old")


def test_writing_follows_a_link_and_keeps_permissions(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.write_text("old")
    target.chmod(0o640)
    link.symlink_to(target)
    write_atomically({link: b"new"})
    assert (link.is_symlink(), target.read_text()) == (True, "new")
    assert target.stat().st_mode & 0o777 == 0o640


def test_the_input_is_refused_under_any_name(tmp_path):
    data = tmp_path / "data.csv"
    data.write_text("a,b")
    (tmp_path / "soft").symlink_to(data)
    (tmp_path / "hard").hardlink_to(data)
    (tmp_path / "copy").write_text("a,b")
    for name in ("data.csv", "soft", "hard", f"../{tmp_path.name}/data.csv"):
        with pytest.raises(bc.InputError, match="would overwrite the data"):
            check_not_input(tmp_path / name, data)
    for name in ("copy", "new"):
        check_not_input(tmp_path / name, data)


def test_the_file_behind_standard_input_is_refused(tmp_path):
    data, saved = tmp_path / "data.csv", os.dup(0)
    data.write_text("a,b")
    try:
        with data.open() as file:
            os.dup2(file.fileno(), 0)
        with pytest.raises(bc.InputError, match="would overwrite the data"):
            check_not_input(data, "-")
    finally:
        os.dup2(saved, 0)
        os.close(saved)


def test_paths_that_cannot_be_written(tmp_path):
    (tmp_path / "loop").symlink_to(tmp_path / "loop")
    for name in (".", "loop", "x" * 300, "absent/a.html"):
        with pytest.raises(bc.InputError, match="Cannot write"):
            check_writable(tmp_path / name)


def test_no_text_in_a_csv_is_a_formula():
    texts = ["=SUM(A1)", "+1+1", "-1+1", "@SUM(A1)", " =1", "\t=1", "'=1", "a,=1"]
    frame = pd.DataFrame({"=A1": texts, "-b": -1.5, "é": pd.Categorical(texts)})
    content = csv_bytes(frame.set_axis(pd.Index(texts, name="@pair")))
    rows = csv.reader(io.StringIO(content.decode("utf-8-sig")), quoting=csv.QUOTE_NONNUMERIC)
    cells = [cell for row in rows for cell in row]
    assert cells.count(-1.5) == len(texts)
    assert not any(str(cell).strip()[0] in "=+-@" for cell in cells if cell != -1.5)
    back = read_table(io.BytesIO(content)).frame
    assert list(back) == ["@pair", *frame]
    assert back["=A1"].tolist() == texts
