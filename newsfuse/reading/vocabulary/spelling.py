"""Names compared without regard to case, accents, spacing or punctuation."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

_REPEAT = re.compile(r" \(column \d+\)$")


@lru_cache(maxsize=16_384)
def words(name: str) -> tuple[str, ...]:
    """`TransDate`, `trans_date` and `TRANS DATE` all give (trans, date). Accents are dropped."""
    bare = name
    if not name.isascii():
        bare = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return tuple(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare).casefold()))


@lru_cache(maxsize=16_384)
def folded(name: str) -> str:
    return "".join(words(name)) or name


def plain(text: str) -> str:
    """A cell without case, full-width letters, spare spaces or a final point. A+ and A- still differ."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().rstrip(".").split())


def spelled_alike(name: str, names: Iterable[str]) -> str | None:
    """The one of `names` that is `name`, or failing that differs only in case, accents or punctuation."""
    candidates = list(names)
    for form in (str, str.casefold, folded):
        alike = [other for other in candidates if form(other) == form(name.strip())]
        if len(alike) == 1:
            return alike[0]
    return None


def repeated_name(name: str, position: int) -> str:
    """Sets apart the second column of one name."""
    return f"{name} (column {position})"


def as_first(name: str) -> str:
    """The opposite of `repeated_name`."""
    return _REPEAT.sub("", name)
