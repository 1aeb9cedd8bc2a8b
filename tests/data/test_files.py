import os

import pytest
from numpy.testing import assert_array_equal

import bayescop as bc
from bayescop.data.observations import observe
from bayescop.data.output import write_atomically


@pytest.mark.parametrize(
    "options",
    [{}, {"sep": ";"}, {"sep": "\t"}, {"encoding": "utf-8-sig"}, {"lineterminator": "\r\n"}],
)
def test_a_file_reads_back_to_the_last_digit(tmp_path, losses, options):
    losses.to_csv(tmp_path / "losses.csv", index=False, **options)
    read = observe(tmp_path / "losses.csv")
    assert (read.columns, read.source, read.warnings) == (("fire", "wind"), "losses.csv", ())
    assert_array_equal(read.values, observe(losses).values)


def test_a_first_line_of_numbers_is_data(tmp_path, losses):
    losses.to_csv(tmp_path / "bare.csv", index=False, header=False)
    read = observe(tmp_path / "bare.csv")
    assert (read.columns, read.rows) == (("x1", "x2"), 300)
    assert "read as data" in read.warnings[0]


@pytest.mark.parametrize(
    ("header", "row", "columns", "warning"),
    [
        ("a,b,,", "{},{},,", ("a", "b"), ""),
        ('"a, USD";"b, USD"', "{};{}", ("a, USD", "b, USD"), ""),
        (",a,b", "7,{},{}", ("a", "b"), "without a name"),
        ("NA,3.5", "{},{}", ("x1", "x2"), "read as data"),
        ("2020-01-01,3.4,5", "2020-01-02,{},{}", ("3.4", "5"), "read as column names"),
    ],
)
def test_awkward_first_lines(tmp_path, losses, header, row, columns, warning):
    lines = [header, *(row.format(*values) for values in losses.to_numpy())]
    (tmp_path / "a.csv").write_text("\n".join(lines))
    read = observe(tmp_path / "a.csv")
    assert (read.columns, read.rows) == (columns, 300)
    assert warning in " ".join(read.warnings)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"a,b\n", "there are 0"),
        (b"a,b\n1,2\n\n3,x\n", r"'b', row 2 \(line 4 of the file\): 'x' is not a number"),
        (b"a,b\n1,2,3\n", "Expected 2 fields in line 2"),
        (b"a,b\n\xe9,2\n", "not UTF-8"),
        (b"a;b\n1,5;2\n3;4\n", "'1,5' is not a number"),
    ],
)
def test_bad_files(tmp_path, content, message):
    (tmp_path / "bad.csv").write_bytes(content)
    with pytest.raises(bc.InputError, match=message):
        observe(tmp_path / "bad.csv")


def test_a_path_that_is_no_file(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(bc.InputError, match="Cannot read"):
            observe(path)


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
