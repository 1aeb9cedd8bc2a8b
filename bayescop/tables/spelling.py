"""How people write missing values, signs, currencies, dates and names."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

MISSING = (
    *("", ".", "?", "na", "n/a", "n.a.", "n.a", "<na>", "nan", "nat", "null", "(null)", "\\n"),
    *("none", "missing", "unknown", "(blank)", "nd", "n/d", "n.d.", "k.a."),
    *("#n/a", "#na", "#nv", "#n/d", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"),
)
DASHES = ("-", "--", "---", "–", "—", "−")
CURRENCY = (
    r"(?:US|AU?|CA?|NZ|HK|SG?|NT|MX|R)?\$|[£¥¢\u20a0-\u20bf฿円元원￥]|\bR(?= )|[kK]r\.?|S?Fr\.|"
    r"R[sp]\.?|RM|zł|Kč|Ft|lei|TL|руб\.?|грн\.?|лв\.?|"
    "USD|EUR|GBP|JPY|CHF|CAD|AUD|NZD|CNY|RMB|HKD|SGD|INR|KRW|TWD|THB|MYR|IDR|SEK|NOK|DKK|ISK|"
    "PLN|CZK|HUF|RON|BGN|RUB|UAH|TRY|ILS|AED|SAR|ZAR|NGN|KES|EGP|BRL|MXN|ARS|CLP|COP"
)
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
DATE = (
    r"(?i)^(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d{4}[-/]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d\d){1,2}|"
    rf"\d\d?/\d{{4}}|\d{{4}}[- ]?q[1-4]|(?:\d\d?[-. ]*)?{_MONTH}[- ]?(?:\d\d?,? )?(?:\d\d){{1,2}})"
    r"(?:[ T]\d\d?:.*)?$"
)
# A spreadsheet runs a cell that starts like this, unless an apostrophe comes first.
FORMULA = r"'*\s*[=+\-@＝＋－＠]"
_PADDING = " \t\r\n\x00\x1a\xa0\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"


def as_text(cells: pd.Series | np.ndarray) -> pa.Array:
    """Return cells of any type as text without padding, which is empty where one has no value."""
    if isinstance(cells.dtype, pd.StringDtype):
        text = pa.array(cells, pa.large_string())
    else:
        objects = np.asarray(cells, dtype=object)
        written = [str(cell).encode(errors="replace") for cell in objects]
        text = pa.array(written, pa.large_string(), mask=pd.isna(objects))
    if isinstance(text, pa.ChunkedArray):
        text = text.combine_chunks()
    return trimmed(text.fill_null(""))


def trimmed(text: pa.Array) -> pa.Array:
    """Remove spaces and invisible characters from both ends."""
    return pc.utf8_trim(text, _PADDING)


def matches(text: pa.Array, pattern: str) -> np.ndarray:
    """Tell which cells hold the regular expression."""
    return np.array(pc.match_substring_regex(text, pattern).fill_null(False))


def is_among(text: pa.Array, words: Sequence[str]) -> np.ndarray:
    """Tell which cells are one of the words, in any letter case."""
    lower_case = pa.array([word.lower() for word in words], text.type)
    found = np.asarray(pc.binary_length(text)) <= max(len(word.encode()) for word in words)
    found[found] = np.asarray(pc.is_in(pc.utf8_lower(text.filter(found)), lower_case))
    return found


def clean_name(cell: object) -> str:
    """Return a cell of a file's header as a name on one line."""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    name = re.sub(r"[\s\x00-\x1f\x7f-\x9f]+", " ", str(cell).replace("\0", "")).strip(_PADDING)
    return unicodedata.normalize("NFC", name)


def folded(name: object) -> str:
    """Return what is left of a name when spacing and letter case do not count."""
    return unicodedata.normalize("NFKC", clean_name(name)).casefold()


def quoted(names: Sequence[str]) -> str:
    """Join column names for a message."""
    return ", ".join(map(repr, names))


def excerpt(text: object) -> str:
    """Quote a cell or a line for a message."""
    whole = str(text)
    return repr(whole if len(whole) <= 60 else f"{whole[:57]}...")
