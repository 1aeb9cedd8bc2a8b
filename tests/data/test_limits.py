import io
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

import bayescop as bc
from bayescop.tables import limits
from bayescop.tables.reading import read_table
from tests.data.test_files import workbook
from tests.tables import read

# The cap on processor time stands for "within seconds", however busy the machine is.
UNDER_A_CAP = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
from tests.targets import observe, placed
for path in sys.argv[1:]:
    try:
        observe(path)
        print("taken")
    except ValueError as error:
        print(error)
"""


def with_sheet(rows):
    """Return an xlsx file whose only sheet holds these rows of XML."""
    file = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook(a=[]))) as source,
        zipfile.ZipFile(file, "w") as target,
    ):
        for name in source.namelist():
            sheet = f"<worksheet><sheetData>{rows}</sheetData></worksheet>"
            target.writestr(name, sheet if "worksheets/" in name else source.read(name))
    return file.getvalue()


def table_of(columns, rows):
    values = np.random.default_rng(1).random((rows, columns)).round(4)
    return pd.DataFrame(values).add_prefix("v").to_csv(index=False)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap on memory")
def test_a_file_past_each_limit_is_refused_under_a_cap(tmp_path):
    names, rows = table_of(51, 100).split("\n", 1)
    stray = '<row r="{0}"><c r="{1}{0}"><v>1</v></c></row>'
    files = {
        "long.csv": ("a,b\n" + "1.5,2\n" * 3_000_000, "limit is 1,000,000"),
        "just.csv": ("a,b\n" + "1.5,2\n" * 1_000_001, "1,000,001 rows"),
        "long.parquet": (pd.DataFrame({"a": np.ones(2**20)}).to_parquet(), "limit is 1,000,000"),
        "wide.csv": (table_of(51, 60), "limit is 50"),
        # Reading on to its last line would give another message.
        "wide and large.csv": (f'{names}\n{rows * 1000}"', "limit is 50"),
        "transposed.csv": ("1.5," * 400_000, "limit is 2,000"),
        "stray.xlsx": (
            with_sheet(stray.format(1, "A") + stray.format(2**20, "XFD")),
            "stray cells",
        ),
        "huge.csv": (table_of(2, 9), "limit of 1 GB"),
    }
    for name, (content, _) in files.items():
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    with (tmp_path / "huge.csv").open("r+b") as file:
        file.truncate(2**30 + 1)
    command = [sys.executable, "-c", UNDER_A_CAP, *(tmp_path / name for name in files)]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    for name, line in zip(files, run.stdout.splitlines(), strict=True):
        assert files[name][1] in line
        (tmp_path / name).unlink()


def test_only_rows_of_data_count(monkeypatch):
    monkeypatch.setattr(limits, "MOST_ROWS", 200)
    rows = "a,b,c\n" + '1.5,2,"two\nlines"\n' * 200
    assert len(read_table(io.StringIO(f"Title\n{rows}Total,400,\n" + ",,\n" * 999)).frame) == 200
    with pytest.raises(bc.InputError, match="201 rows"):
        read_table(io.StringIO(f"{rows}1,2,x\n"))
    with pytest.raises(bc.InputError, match="too many rows"):
        read(workbook(a=[[1.5, 2]] * 301))


def test_a_stream_and_an_unpacked_workbook_have_the_limit_of_a_file(monkeypatch):
    book = workbook(a=[[1.5, 2]] * 300)
    monkeypatch.setattr(limits, "MOST_BYTES", len(book))
    with pytest.raises(bc.InputError, match="The file is over the limit"):
        read("1.5,2\n" * len(book))
    with pytest.raises(bc.InputError, match="when unpacked"):
        read(book)


def test_columns_can_be_chosen_from_a_wide_file():
    assert read(table_of(60, 9), columns=["v0", "v59"]).columns.shape == (9, 2)
