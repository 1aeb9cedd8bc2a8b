"""From cells to numbers, with a remark wherever the reading is open to doubt."""

import re
import sys
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bayescop.tables.spelling import CURRENCY, DASHES, MISSING, as_text, is_among, matches

_OTHER_MARK = {"point": "comma", "comma": "point"}
_SIGNS = {"#": 1, "+#": 1, "#+": 1, "-#": -1, "#-": -1, "(#)": -1}
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．，－＋％（）", "0123456789.,-+%()")
_GAP = "[ '’\xa0\u2009\u202f]"
# The point of "Rs.500" belongs to the currency, and "12,-" is a whole amount, not a negative one.
_PARTS = (
    r"^(?P<before>(?:[A-Za-zа-я]\.|[^\d.,])*)"
    rf"(?P<digits>[.,]?\d+(?:(?:[.,]|{_GAP})\d+)*(?:[eE][+-]?\d+)?)"
    r"(?:[.,][-–—]*)?(?P<after>\D*)$"
)
_EITHER_WAY = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
_INFINITE = "^[-+−]?(?i:inf|infinity|∞)$"
# Powers of ten. A small m may be metres, so it counts only beside a currency or another of these.
_SCALES = {
    **dict.fromkeys(("K", "k", "Tsd", "thousand"), 3),
    **dict.fromkeys(("M", "m", "MM", "mn", "Mn", "mln", "Mio", "million"), 6),
    **dict.fromkeys(("B", "bn", "Bn", "Mrd", "billion"), 9),
    **dict.fromkeys(("T", "tn", "trillion"), 12),
}
_SCALE = re.compile(rf"# ?({'|'.join(_SCALES)})(?:\.|\b)")
CREDIT = r"(?i)[\d#] ?([CD]R)\.?$"
_SETTLE = "Give decimal='point' or 'comma' (--decimal) to say which mark starts the decimals."


def _grammar(decimal: str, thousands: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}(?:(?:{thousands}\d{{3}})+|(?:{_GAP}\d{{3}})+)"
    lakhs = rf"[1-9]\d?(?:{thousands}\d\d)+{thousands}\d{{3}}"
    fraction = rf"(?:{decimal}\d+)?"
    return rf"^(?:\d*{fraction}(?:[eE][+-]?\d+)?|(?:{grouped}|{lakhs}){fraction})$"


_GRAMMARS = {"point": _grammar(r"\.", ","), "comma": _grammar(",", r"\.")}


@dataclass(frozen=True)
class Notation:
    """How a table writes its numbers.

    Attributes
    ----------
    decimal, dash, na_values, credit
        What the user has said: see ``read_table``.
    decimal_elsewhere
        The decimal mark that the table's other columns show, if they agree.
    is_comma_separated
        Whether commas separate the cells, which speaks for a decimal point.
    """

    decimal: str | None = None
    dash: str | None = None
    na_values: tuple[str, ...] = ()
    credit: str | None = None
    decimal_elsewhere: str | None = None
    is_comma_separated: bool = False


class Remark(NamedTuple):
    """Something to say of the cells that ``where`` marks; ``text`` follows the first of them."""

    kind: Literal["error", "warning", "note"]
    where: np.ndarray
    text: str


@dataclass
class Numbers:
    """A column as numbers.

    Attributes
    ----------
    values
        NaN where a cell is missing or is no number.
    is_text
        The cells that are neither numbers nor missing.
    decimal
        The decimal mark, if some cell proves it.
    is_open
        Whether the values would differ under the other mark, which no cell rules out.
    remarks
        What must be said if the column is used.
    """

    values: np.ndarray
    is_text: np.ndarray
    decimal: str | None = None
    is_open: bool = False
    remarks: list[Remark] = field(default_factory=list)


def parse_numbers(column: pd.Series, notation: Notation) -> Numbers:
    """Read a column of any type."""
    if column.dtype.kind in "iuf":
        values = column.to_numpy(dtype=float, na_value=np.nan)
        numbers = Numbers(values, np.zeros(len(column), dtype=bool))
    elif isinstance(column.dtype, pd.StringDtype):
        numbers = _parse_text(as_text(column), notation, np.full(len(column), np.nan))
    else:
        # Cells that are numbers already must not be read again under some decimal mark.
        cells = column.to_numpy(dtype=object, copy=True)
        is_number = np.array([_is_number(cell) for cell in cells], dtype=bool)
        values = np.full(len(cells), np.nan)
        values[is_number], cells[is_number] = cells[is_number].astype(float), None
        numbers = _parse_text(as_text(cells), notation, values)
    if notation.na_values:
        codes = pd.to_numeric(pd.Series(notation.na_values), errors="coerce")
        numbers.values = np.where(np.isin(numbers.values, codes), np.nan, numbers.values)
    return numbers


def look_like_numbers(text: pa.Array, with_suffixes: bool = False) -> np.ndarray:
    """Tell which cells are numbers under either decimal mark, and if asked, 3.8K or 12 CR too."""
    is_number = matches(text, rf"^-?\d+(?:[.,]\d+)?$|{_INFINITE}")
    if (is_open := ~is_number & matches(text, "[0-9０-９]")).any():
        digits, dress = _undress(text.filter(is_open))
        is_taken = (dress.sign != 0) & (with_suffixes | ((dress.scale == "") & (dress.side == 0)))
        is_number[is_open] = matches(digits, "|".join(_GRAMMARS.values())) & is_taken
    return is_number


def numbers_in_a_column(text: pa.Array) -> np.ndarray:
    """Tell which cells are numbers. 3M is one among amounts, but not among terms like 1Y."""
    if not matches(text, r"\d ?[A-Za-z]").any():
        return look_like_numbers(text)
    with_suffixes = look_like_numbers(text, with_suffixes=True)
    is_other = ~with_suffixes & ~is_among(text, MISSING + DASHES)
    are_metres = matches(text, r"^[\d., ]+m$").mean() > 0.5 and not matches(text, "[kKbB]").any()
    return look_like_numbers(text) if is_other.mean() > 0.1 or are_metres else with_suffixes


def _is_number(cell: object) -> bool:
    kinds = (float, int, np.floating, np.integer, Decimal)
    if isinstance(cell, int) and abs(cell) > sys.float_info.max:
        return False
    return isinstance(cell, kinds) and not isinstance(cell, bool | np.timedelta64)


def _parse_text(text: pa.Array, notation: Notation, values: np.ndarray) -> Numbers:
    """Fill in ``values``, which holds the cells that were numbers already."""
    is_missing = is_among(text, MISSING + notation.na_values)
    is_dash = is_among(text, DASHES) & ~is_missing
    is_written = ~is_missing & ~is_dash
    numbers = Numbers(values, np.zeros(len(text), dtype=bool))
    written = text if is_written.all() else text.filter(is_written)
    if not _read_plain(written, is_written, notation, numbers):
        _read_formatted(text, is_written, notation, numbers)
    if notation.dash == "zero":
        values[is_dash] = 0.0
    elif notation.dash is None and is_dash.any() and not (values == 0).any():
        doubt = (
            "was read as a missing value, but in accounts a dash is often zero. Give dash='zero' "
            "or 'missing' (--dash) to say which."
        )
        numbers.remarks.append(Remark("warning", is_dash, doubt))
    return numbers


def _read_plain(text: pa.Array, where: np.ndarray, notation: Notation, numbers: Numbers) -> bool:
    """Take the short way, if the cells are bare numbers and the first of them prove their mark."""
    mark = None
    for name, sign in (("point", "."), ("comma", ",")):
        has_sign = pc.match_substring(text, sign)
        if pc.any(has_sign).as_py():
            first = text.take(pc.indices_nonzero(has_sign)[:1000])
            if mark or notation.decimal == _OTHER_MARK[name] or matches(first, _EITHER_WAY).all():
                return False
            mark = name
    try:
        bare = pc.replace_substring(text, ",", ".") if mark == "comma" else text
        numbers.values[where] = np.asarray(bare.cast(pa.float64()))
    except pa.ArrowInvalid:
        return False
    numbers.decimal = mark
    return True


def _read_formatted(
    text: pa.Array, is_written: np.ndarray, notation: Notation, numbers: Numbers
) -> None:
    digits, dress = _undress(text)
    is_candidate = is_written & (dress.sign != 0)
    fits = {mark: matches(digits, grammar) & is_candidate for mark, grammar in _GRAMMARS.items()}
    mark = _decimal_mark(digits, fits, notation, numbers)
    is_read = fits[mark]

    bare = digits.filter(is_read)
    bare = pc.replace_substring_regex(bare, f"{_GAP}|{',' if mark == 'point' else '[.]'}", "")
    bare = pc.replace_substring(bare, ",", ".")
    powers = dress.power[is_read]
    if powers.any():
        # Moving the point, unlike dividing, gives the very number that 0.07 would have given.
        is_shifted = ~matches(bare, "[eE]")
        exponents = pa.array(powers).cast(bare.type)
        shifted = pc.binary_join_element_wise(bare, exponents, pa.scalar("e", bare.type))
        bare, powers = pc.if_else(is_shifted, shifted, bare), np.where(is_shifted, 0, powers)
    sides = dress.side * (-1 if notation.credit == "negative" else 1)
    signs = dress.sign * np.where(sides, sides, 1)
    with np.errstate(over="ignore"):
        magnitudes = np.asarray(bare.cast(pa.float64())) * 10.0**powers
    numbers.values[is_read] = signs[is_read] * magnitudes

    numbers.is_text = is_written & ~is_read
    if numbers.is_text.any():
        rest = np.flatnonzero(numbers.is_text)
        unread = text.take(rest)
        ends = np.where(matches(unread, "^[-−]"), -np.inf, np.inf)
        numbers.values[rest] = np.where(matches(unread, _INFINITE), ends, np.nan)
        # "$ -" is how the accounting format shows zero.
        numbers.values[rest[matches(unread, r"^(?:\p{Sc}\s*-|-\s*\p{Sc})$")]] = 0.0
        numbers.is_text &= np.isnan(numbers.values)
    if (is_foreign := numbers.is_text & fits[_OTHER_MARK[mark]]).any():
        problem = f"is not a number with a decimal {mark}, as this column's must be. Correct it."
        numbers.remarks.append(Remark("error", is_foreign, problem))
    _check_units(dress.unit, is_read, numbers)
    _check_suffixes(dress, is_read, notation, numbers)


class _Dress(NamedTuple):
    """What stands round the digits: of one cell, or as arrays of every cell.

    Attributes
    ----------
    sign
        1 or -1, or 0 if the cell is no number.
    unit
        A currency or "%".
    scale, power
        A suffix such as "K", and the power of ten that it or "%" stands for.
    side
        1 for a credit and -1 for a debit.
    """

    sign: Any
    unit: Any
    scale: Any
    power: Any
    side: Any


def _undress(text: pa.Array) -> tuple[pa.Array, _Dress]:
    """Split cells into their digits and the rest."""
    if matches(text, "[０-９]").any():
        text = pa.array([cell.translate(_FULL_WIDTH) for cell in text.to_pylist()], text.type)
    before, digits, after = pc.extract_regex(text, _PARTS).flatten()
    joined = pc.binary_join_element_wise(before, after, pa.scalar("#", before.type))
    forms = joined.fill_null("").dictionary_encode()
    meanings = zip(*map(_meaning, forms.dictionary.to_pylist() or [""]), strict=True)
    types, which = (np.int8, object, object, np.int8, np.int8), np.asarray(forms.indices)
    return digits, _Dress(
        *(np.array(x, kind)[which] for x, kind in zip(meanings, types, strict=True))
    )


def _meaning(form: str) -> _Dress:
    """Read a cell in which "#" stands for the digits."""
    unit = re.search(f"%|{CURRENCY}", form)
    rest = " ".join((form.replace(unit[0], "", 1) if unit else form).split())
    scale = None if unit and unit[0] == "%" else _SCALE.search(rest)
    rest = rest.replace(scale[0], "#") if scale else rest
    side = re.search(CREDIT, rest)
    rest = rest[: side.start() + 1] if side else rest
    sign = _SIGNS.get(re.sub("[−–]", "-", rest.replace(" ", "")), 0)
    return _Dress(
        sign=0 if side and sign < 0 else sign,
        unit=unit[0] if unit else "",
        scale=scale[1] if scale else "",
        power=_SCALES[scale[1]] if scale else -2 * bool(unit and unit[0] == "%"),
        side=(1 if side[1].upper() == "CR" else -1) if side else 0,
    )


def _decimal_mark(
    digits: pa.Array, fits: dict[str, np.ndarray], notation: Notation, numbers: Numbers
) -> str:
    """Decide on a column's decimal mark, and remark on cells that could be read both ways."""
    if notation.decimal:
        return notation.decimal
    proofs = {mark: fits[mark] & ~fits[other] for mark, other in _OTHER_MARK.items()}
    is_open = matches(digits, _EITHER_WAY) & fits["point"]
    has = {"point": matches(digits, "[.]"), "comma": matches(digits, ",")}

    def remark(kind: Literal["error", "warning", "note"], where: np.ndarray, text: str) -> None:
        if where.any():
            numbers.remarks.append(Remark(kind, where, f"{text} {_SETTLE}"))

    mark = max(proofs, key=lambda mark: proofs[mark].sum())
    if proofs[mark].any():
        numbers.decimal, other = mark, _OTHER_MARK[mark]
        is_grouped = has[other] & fits[mark]
        # Among numbers with decimals, a lone "1,234" is as likely a slip of the finger.
        if is_open[is_grouped].all() and has[mark][fits[mark] & ~is_grouped].mean() > 0.9:
            remark(
                "warning", is_grouped, f"was read as thousands, as others have a decimal {mark}."
            )
        return mark

    numbers.is_open = bool(is_open.any())
    # If every number has three decimals, the other reading would only change the unit.
    only_points = not (is_open & has["comma"]).any()
    is_nonzero = (fits["point"] & matches(digits, "[1-9]")) | (np.abs(numbers.values) > 0)
    is_one_scale = only_points and is_open[is_nonzero].all()
    mark = notation.decimal_elsewhere or "point"
    if is_one_scale and mark == "point":
        if not (notation.is_comma_separated or notation.decimal_elsewhere):
            remark("note", is_open, "was read with a decimal point.")
    elif notation.decimal_elsewhere:
        remark("note", is_open, f"was read for a decimal {mark}, which other columns have.")
    elif only_points and notation.is_comma_separated:
        remark("warning", is_open, "was read with a decimal point, which may mark thousands.")
    else:
        remark("error", is_open, "is ambiguous: the mark may separate thousands or decimals.")
    return mark


def _check_units(units: np.ndarray, is_read: np.ndarray, numbers: Numbers) -> None:
    has_unit = is_read & (units != "")
    if not has_unit.any():
        return
    unit = units[has_unit.argmax()]
    counts = has_unit | (np.abs(numbers.values) > 0) if unit == "%" else has_unit
    if (differs := counts & (units != unit)).any():
        problem = f"is not in {unit}, as other cells are. Write the whole column in one unit."
        numbers.remarks.append(Remark("error", differs, problem))


def _check_suffixes(
    dress: _Dress, is_read: np.ndarray, notation: Notation, numbers: Numbers
) -> None:
    if not notation.credit and (is_marked := is_read & (dress.side != 0)).any():
        problem = (
            "is marked as a credit or a debit, and either may be the negative one. Give "
            "credit='negative' or 'positive' (--credit) to say what CR is; DR is the opposite."
        )
        numbers.remarks.append(Remark("error", is_marked, problem))
    if not (is_scaled := is_read & (dress.scale != "")).any():
        return
    others = np.abs(numbers.values[~is_scaled])
    is_a_slip = is_scaled.sum() == 1 and (others >= 10.0 ** dress.power[is_scaled][0]).any()
    are_metres = (dress.scale[is_scaled] == "m").all() and (dress.unit[is_scaled] == "").all()
    if is_a_slip or are_metres:
        problem = "is not a number, unless its suffix is a multiplier. Write it out in full."
        numbers.remarks.append(Remark("error", is_scaled, problem))
    else:
        value = numbers.values[is_scaled.argmax()]
        numbers.remarks.append(Remark("note", is_scaled, f"was read as {value:,.15g}."))
