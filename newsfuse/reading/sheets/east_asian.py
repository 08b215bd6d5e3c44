"""Chinese, Japanese and Korean code pages. Text in one often decodes in another, as rare characters."""

import re
from typing import NamedTuple

from newsfuse.errors import InputError

# Each standard lists its everyday characters first; these are their codes.
_EVERYDAY = {
    "cp932": rb"[\x81-\x83\x88-\x97].|\x98[\x40-\x72]",
    "euc_jp": rb"[\xa1\xa3-\xa5\xb0-\xcf].",
    "gb18030": rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp949": rb"[\xa1\xa3\xb0-\xc8][\xa1-\xfe]",
    "cp950": rb"[\xa1\xa4-\xc5].|\xc6[\x40-\x7e]",
}
PAGES = tuple(_EVERYDAY)
_SAMPLE_BYTES = 200_000
_ENOUGH = 12  # distinct characters, by when text in a wider standard has left a narrower one's range


class Fit(NamedTuple):
    everyday: float  # the share of the distinct characters
    characters: int


def fits(data: bytes) -> dict[str, Fit]:
    """The pages in which the text decodes to mostly everyday characters."""
    first = re.search(rb"[\x80-\xff]", data)
    start = first.start() if first else 0
    sample = data[start : start + _SAMPLE_BYTES]
    sample = sample if len(sample) < _SAMPLE_BYTES else sample[: max(map(sample.rfind, b"\r\n"))]
    found = {}
    for page, everyday in _EVERYDAY.items():
        try:
            codes = [each.encode(page) for each in set(sample.decode(page)) if not each.isascii()]
        except UnicodeError:
            continue
        common = sum(bool(re.fullmatch(everyday, code, re.S)) for code in codes)
        if codes and common >= 0.6 * len(codes):
            found[page] = Fit(common / len(codes), len(codes))
    return found


def clear_choice(found: dict[str, Fit], name: str) -> str:
    best, *others = sorted(found, key=lambda page: -found[page].everyday)
    if (korean := found.get("cp949")) and korean.everyday == 1 and korean.characters >= _ENOUGH:
        return "cp949"
    lead = found[best].everyday - max((found[page].everyday for page in others), default=0)
    is_proven = found[best].characters >= (2 if best == "cp932" else _ENOUGH)
    if is_proven and found[best].everyday >= 0.9 and lead >= 0.15:
        return best
    raise InputError(
        f"{name} may be in a Chinese, Japanese or Korean code page: {', '.join([best, *others])}. "
        "Name its own with --encoding, or save it as UTF-8."
    )
