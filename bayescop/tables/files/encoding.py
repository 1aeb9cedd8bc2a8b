"""Finding out how a text file is encoded."""

import codecs
import locale
import re
from typing import BinaryIO

from bayescop.errors import InputError

_CHUNK = 2**22
# UTF-32's marks begin with UTF-16's, so they come first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Almost any bytes are valid in these two code pages, so they are detected by their common core.
_SUPERSETS = {"euc_kr": "cp949", "gb2312": "gbk"}
_CODE_PAGES = [*(f"cp{number}" for number in (*range(1250, 1259), 874, 932, 950)), *_SUPERSETS]
# Western text has no long runs of accents, and no symbols inside its words.
_NOT_WESTERN = re.compile(r"[À-ÿ¡-¿]{4}|[À-ÿ]{3}|[A-Za-z][¡-¬¯³¹¼-¿][a-z]|[ƒˆ‰‹\ufffd]")
_STRAY_BYTES = "bayescop-stray-bytes"


def _as_western(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError) or error.encoding != "utf-8":
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_STRAY_BYTES, _as_western)


def find_encoding(file: BinaryIO, given: str | None) -> tuple[str, str, list[str]]:
    """Return the encoding, the way to handle bytes that it lacks, and a note on any guess."""
    if given is not None:
        try:
            "".encode(given)
        except (LookupError, TypeError, ValueError):
            raise InputError(f"Unknown encoding {given!r}. Try utf-8 or cp1252.") from None
        return "utf-8-sig" if codecs.lookup(given).name == "utf-8" else given, "strict", []
    file.seek(0)
    start = file.read(4096)
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding, "strict", []
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be", "strict", []
    sample = _first_lines_beyond_utf8(file)
    if sample is None:
        return "utf-8-sig", "strict", []
    remedy = "If a name looks wrong, give encoding= (--encoding)."
    as_utf8 = sample.decode(errors="replace")
    strays = as_utf8.count("\ufffd")
    if start.startswith(codecs.BOM_UTF8) or len(re.findall(r"[^\x00-\x7f]", as_utf8)) > 3 * strays:
        note = f"The file is UTF-8 but for a few bytes, which were read as cp1252. {remedy}"
        return "utf-8-sig", _STRAY_BYTES, [note]
    encoding = _code_page(sample)
    return encoding, "replace", [f"The file is not UTF-8, and was read as {encoding}. {remedy}"]


def _first_lines_beyond_utf8(file: BinaryIO) -> bytes | None:
    """Return lines with other than ASCII, from the first part of the file that is not UTF-8."""
    file.seek(0)
    decoder = codecs.getincrementaldecoder("utf-8")()
    while chunk := file.read(_CHUNK):
        try:
            decoder.decode(chunk, final=len(chunk) < _CHUNK)
        except UnicodeDecodeError:
            return b"\n".join([line for line in chunk.splitlines() if not line.isascii()][:200])
    return None


def _code_page(sample: bytes) -> str:
    local = codecs.lookup(locale.getencoding()).name
    is_local_likely = local != "cp1252" and local in (*_CODE_PAGES, *_SUPERSETS.values())
    if is_local_likely and "\ufffd" not in sample.decode(local, "replace"):
        return local
    # From a word or two the detector often picks a neighbour of the commonest code page.
    if not _NOT_WESTERN.search(sample.decode("cp1252", "replace")):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = b" ".join(word for word in re.split(rb"[,;\t\n]", sample) if not word.isascii())
    best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    return _SUPERSETS.get(best.encoding, best.encoding) if best else "cp1252"
