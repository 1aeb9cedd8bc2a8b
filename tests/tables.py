"""Reading as an analysis does, for the tests of files and columns."""

import io

import pandas as pd

from bayescop.tables.columns import Chosen, numeric_columns
from bayescop.tables.reading import read_table


def read(data, **options):
    """Return the columns that an analysis would get, as a frame, and all that it would be told."""
    data = data.encode() if isinstance(data, str) else data
    table = read_table(io.BytesIO(data) if isinstance(data, bytes) else data, **options)
    columns, warnings, notes = numeric_columns(table, None)
    said = (" ".join([*table.warnings, *warnings]), " ".join([*table.notes, *notes]))
    return Chosen(pd.DataFrame(columns), *said)
