"""Which values are only lower bounds."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayescop.errors import InputError, check_choice
from bayescop.tables.spelling import MISSING
from bayescop.tables.table import Table

_FLAGS = dict.fromkeys(("1", "1.0", "true", "t", "yes", "y"), True) | dict.fromkeys(
    ("0", "0.0", "false", "f", "no", "n"), False
)


def flag_columns(table: Table, censored: Any) -> list[str]:
    """Return the names of the table's columns that hold flags."""
    if censored is not None and not isinstance(censored, Mapping):
        raise InputError("censored must map a column to its flags, such as {'loss': 'is_capped'}.")
    return [table.find(flags) for flags in (censored or {}).values() if isinstance(flags, str)]


def censoring_mask(
    table: Table, names: Sequence[str], values: np.ndarray, censored: Mapping[str, Any] | None
) -> np.ndarray:
    """Return, for every row of the table and each chosen column, whether it is censored."""
    mask = np.zeros(values.shape, dtype=bool)
    for column, flags in (censored or {}).items():
        name = check_choice("censored column", table.find(str(column)), names)
        has_value = ~np.isnan(values[:, names.index(name)])
        mask[:, names.index(name)] = _read_flags(table, name, flags, has_value) & has_value
    return mask


def _read_flags(table: Table, name: str, flags: Any, has_value: np.ndarray) -> np.ndarray:
    if isinstance(flags, str):
        flags = table.frame[table.find(flags)]
    elif np.ndim(flags) != 1 or len(flags) != len(has_value):
        raise InputError(
            f"The censoring of {name!r} needs a column's name, or one flag for each of the "
            f"{len(has_value):,} rows."
        )
    elif isinstance(flags, pd.Series) and not (
        table.is_file or flags.index.equals(table.frame.index)
    ):
        raise InputError(
            f"The flags of {name!r} have another index than the data. Align them, or pass "
            "flags.to_numpy() if they are in the rows' order."
        )
    text = pd.Series(np.asarray(flags, dtype=object)).fillna("").astype(str).str.strip()
    answers = text.str.lower().map(_FLAGS)
    is_bad = answers.isna().to_numpy() & has_value
    if is_bad.any():
        row = int(is_bad.argmax())
        found = "is missing" if text[row].lower() in MISSING else f"is {text[row]!r}"
        raise InputError(
            f"The censoring flag of {name!r}, {table.describe_row(row)}, {found}. A flag is yes or "
            "no (1 or 0, true or false), and yes means that the real value is larger."
        )
    return answers.eq(True).to_numpy()
