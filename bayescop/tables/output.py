"""Writing files so that a failure never leaves half of one, and text stays text."""

import csv
import os
import re
import secrets
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from numbers import Number
from pathlib import Path

import pandas as pd

from bayescop.errors import InputError
from bayescop.tables.spelling import FORMULA


def check_writable(path: str | os.PathLike[str]) -> Path:
    """Return the path with links followed, or say why nothing can be written there."""
    if not isinstance(path, str | os.PathLike) or "\0" in os.fspath(path):
        raise InputError(f"Cannot write {path!r}: it is not a path.")
    target = Path(os.path.realpath(os.path.expanduser(path)))
    try:
        target.stat()
    except (FileNotFoundError, NotADirectoryError):
        pass
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    if target.is_dir():
        raise InputError(f"Cannot write {path}: it is a folder.")
    if not target.parent.is_dir():
        raise InputError(f"Cannot write {path}: the folder {Path(path).parent} does not exist.")
    if target.exists() and not target.is_file():
        raise InputError(f"Cannot write {path}: it is not an ordinary file.")
    if not all(os.access(place, os.W_OK) for place in (target, target.parent) if place.exists()):
        raise InputError(f"Cannot write {path}: permission denied.")
    return target


def is_same_file(first: str | os.PathLike[str], second: str | os.PathLike[str]) -> bool:
    """Tell whether two paths lead to one file, through links of either kind or not."""
    first, second = (os.path.realpath(os.path.expanduser(path)) for path in (first, second))
    try:
        return os.path.samefile(first, second)
    except OSError:
        return os.path.normcase(first) == os.path.normcase(second)


def check_not_input(path: str | os.PathLike[str], source: str | os.PathLike[str]) -> None:
    """Refuse an output that is the data's file. ``"-"`` is whatever feeds standard input."""
    if os.fspath(source) != "-":
        is_input = is_same_file(path, source)
    else:
        try:
            is_input = os.path.samestat(os.stat(os.path.expanduser(path)), os.fstat(0))
        except OSError:
            is_input = False
    if is_input:
        raise InputError(f"Writing {path} would overwrite the data. Choose another path.")


def check_not_a_saved_result(path: str | os.PathLike[str]) -> None:
    """Refuse to write anything else over a netCDF file, which may be the only copy of a fit."""
    with suppress(OSError), open(os.path.expanduser(path), "rb") as file:
        if file.read(4) == b"\x89HDF":
            raise InputError(f"Writing {path} would overwrite a saved result. Choose another path.")


def csv_parts(frames: Iterable[pd.DataFrame]) -> Iterator[bytes]:
    """Yield one CSV file from frames with the same columns of numbers, a frame at a time."""
    for number, frame in enumerate(frames):
        yield csv_bytes(frame, with_names=not number)


def csv_bytes(frame: pd.DataFrame, with_names: bool = True) -> bytes:
    """Return CSV in which no name or text can act as a spreadsheet's formula.

    Such text gets an apostrophe in front, which ``read_table`` takes off again. The index is
    written if it has a name.
    """
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    safe = frame.set_axis([_as_text(str(name)) for name in frame.columns], axis=1)
    for index, (_, column) in enumerate(frame.items()):
        if column.dtype.kind not in "iufb":
            safe.isetitem(index, column.astype(object).map(_as_text, na_action="ignore"))
    text = safe.to_csv(
        index=False, header=with_names, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n"
    )
    # Without the mark, Excel takes the file to be in the local code page.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace")


def _as_text(cell: object) -> object:
    is_number = isinstance(cell, Number)
    return f"'{cell}" if not is_number and re.match(FORMULA, str(cell)) else cell


def write_atomically(contents: Mapping[Path, bytes | Iterable[bytes]]) -> None:
    """Write every file beside its target first, and only then rename them all into place.

    A long file may come in parts.
    """
    drafts: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            target = check_writable(path)
            draft = drafts[target] = target.with_name(f".bayescop-{secrets.token_hex(6)}.tmp")
            with draft.open("xb") as file:
                if target.exists():
                    shutil.copymode(target, draft)
                file.writelines([content] if isinstance(content, bytes) else content)
                file.flush()
                os.fsync(file.fileno())
        for target, draft in drafts.items():
            draft.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror}.") from error
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()
