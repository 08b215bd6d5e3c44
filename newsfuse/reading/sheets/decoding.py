"""Bytes in any usual encoding, as UTF-8."""

import codecs
import re

from newsfuse.errors import InputError
from newsfuse.reading.sheets import east_asian
from newsfuse.reading.trace import Trace

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = ("äöüß", "àâçéèêëîïôùûœ", "áéíóúüñ", "áàâãçéêíóôõú", "àèéìòù", "åäæøöé")
_CENTRAL = ("áčďéěíňóřšťúůýžľôä", "ąćęłńóśźż", "áéíóöőúüű", "ăâîşţ", "čćđšž")
_ONE_LANGUAGE = [
    *(("cp1252", letters) for letters in _WESTERN),
    *(("cp1250", letters) for letters in _CENTRAL),
    ("cp1254", "çğıöşüİ"),
]
_ANY_WESTERN = [(page, "".join(_WESTERN)) for page in ("cp1252", "cp850", "mac_roman")]
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874"]
_SYMBOLS = "€£°ºª²µ®©™–—’´«»·½\xa0"
_FOREIGN_CELL = re.compile(rb"[^,;\t\r\n\x80-\xff]{0,40}[\x80-\xff][^,;\t\r\n]{0,80}")
_BINARY = re.compile(rb"[\x01-\x08\x0e-\x19]")
_SAMPLE_BYTES = 200_000


def as_utf8(
    data: bytes, name: str, stated: str | None, remembered: str | None, trace: Trace
) -> tuple[bytes, str]:
    """The text, and the encoding it had. What a file says of itself outranks what others say of it."""
    if encoding := _wide_encoding(data):
        return _recoded(data, encoding, name), encoding
    if len(_BINARY.findall(data[:1000])) > 10:
        raise InputError(f"{name} is not text, a workbook or Parquet. Save it as CSV or xlsx.")
    data = data.removeprefix(codecs.BOM_UTF8)
    if _is_utf8(data):
        return data, "utf-8"
    if stated:
        return _recoded(data, stated, name), stated
    foreign = _foreign_cells(data)
    fits = east_asian.fits(data) if _is_other_script(foreign) else {}
    if not fits and _is_mostly_utf8(data):
        trace.notice("encoding", f"{name} is UTF-8 with a few Windows letters, which were read as cp1252.")
        return _mended(data), "utf-8"
    if fits:
        encoding = remembered if remembered in fits else east_asian.clear_choice(fits, name)
    else:
        encoding = remembered or _code_page(foreign, name)
    return _recoded(data, encoding, name), encoding


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside each digit and separator.
    even, odd = (data[start:2000:2].count(0) / max(len(data[start:2000:2]), 1) for start in (0, 1))
    if max(even, odd) > 0.5 and min(even, odd) < 0.1:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False


def _is_mostly_utf8(data: bytes) -> bool:
    text = data.decode(errors="replace")
    broken = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - broken >= broken


def _mended(data: bytes) -> bytes:
    def as_windows_letter(stray: re.Match[str]) -> str:
        return stray[0].encode(errors="surrogateescape").decode("cp1252", "replace")

    return re.sub("[\udc80-\udcff]", as_windows_letter, data.decode(errors="surrogateescape")).encode()


def _foreign_cells(data: bytes) -> bytes:
    """Only the cells that are not ASCII: the digits around them would drown the evidence."""
    first = re.search(rb"[\x80-\xff]", data)
    start = max(first.start() - 40, 0) if first else 0
    return b"\n".join(dict.fromkeys(_FOREIGN_CELL.findall(data[start : start + _SAMPLE_BYTES])))


def _is_other_script(foreign: bytes) -> bool:
    """Latin words have an accent here and there; those of other scripts have little else."""
    if _first_that_spells(foreign, _ONE_LANGUAGE) and not re.search(rb"[\x80-\xff]{4}", foreign):
        return False
    letters = b"".join(re.findall(rb"[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*", foreign))
    is_dense = sum(byte > 127 for byte in letters) >= 0.5 * len(letters)
    return is_dense or bool(re.search(rb"[\x80-\xff]{4}|([\x81-\x9f].){3}", foreign))


def _code_page(foreign: bytes, name: str) -> str:
    """Detectors stumble on a few short Latin names, so those are tried against real alphabets instead."""
    if page := _first_that_spells(foreign, _ONE_LANGUAGE):
        return page
    if not _is_other_script(foreign):
        return _first_that_spells(foreign, _ANY_WESTERN) or "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(foreign, cp_isolation=[*_OTHER_SCRIPTS, *east_asian.PAGES]).best()
    if best and best.encoding in _OTHER_SCRIPTS:
        return best.encoding
    if page := _first_that_spells(foreign, _ANY_WESTERN):
        return page
    raise InputError(
        f"{name} is not UTF-8, and its code page is unclear. Give --encoding, or save it as UTF-8."
    )


def _first_that_spells(foreign: bytes, alphabets: list[tuple[str, str]]) -> str | None:
    unusual = bytes(byte for byte in set(foreign) if byte > 127)
    for page, letters in alphabets:
        if set(unusual.decode(page, "replace")) <= set(letters + letters.upper() + _SYMBOLS):
            return page
    return None


def _recoded(data: bytes, encoding: str, name: str) -> bytes:
    try:
        return data.decode(encoding).encode()
    except LookupError:
        raise InputError(f"--encoding {encoding} is not known. Examples: utf-8, cp1252, cp1250.") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{name}, line {line}: not {encoding} text. Give --encoding, or save it as CSV in UTF-8."
        ) from None
