import argparse
import inspect
import io
import subprocess
import sys

import numpy as np
from numpy.testing import assert_allclose

from bayescop.cli.reading import add_options, table_from
from bayescop.tables.reading import read_table


def parse(arguments):
    parser = argparse.ArgumentParser()
    add_options(parser)
    return parser.parse_args(arguments.split())


def test_the_options_are_those_of_the_python_call():
    _, *parameters = inspect.signature(read_table).parameters.values()
    options = vars(parse("a.csv"))
    del options["file"]
    assert options == {parameter.name: parameter.default for parameter in parameters}


def test_the_options_reach_the_reader(monkeypatch):
    text = "10~95~č\n1.000~5~1\n2.000~-99~2\n500~4~3\n"
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode("cp1250"))))
    options = "--separator ~ --encoding cp1250 --header-line 1 --decimal , --na-values -99"
    table = table_from(parse(f"- {options} --returns --columns Č 10 95"))
    assert table.columns == ("č", "10", "95")
    assert_allclose(np.exp(table.frame), [[2, np.nan, 2], [0.25, np.nan, 1.5]])


def test_the_options_load_no_library_of_tables():
    code = (
        "import sys, bayescop.cli.reading; sys.exit(bool({'pandas', 'pyarrow'} & {*sys.modules}))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
