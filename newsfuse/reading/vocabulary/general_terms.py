"""The general vocabulary: the files in general/, of which common.toml explains the form."""

import re
import tomllib
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from newsfuse.reading.vocabulary.spelling import as_first, folded, words

_GROUP, _VARIABLE = re.compile(r"\([^()]*\)"), re.compile(r"\[.*?\]|\\.|\w[?*]|\W")
_LONGEST = {True: 40, False: 60}  # of a match, by whether it is joined from heads, which may backtrack


@dataclass(frozen=True)
class Term:
    """The names of one kind of column, or the cells of one meaning."""

    heads: tuple[str, ...] = ()
    fillers: tuple[str, ...] = ()
    whole: tuple[str, ...] = ()
    words: tuple[str, ...] = ()
    stems: tuple[str, ...] = ()
    about: str = ""

    def __contains__(self, text: object) -> bool:
        name = as_first(str(text))
        joined = folded(name)
        if self.words or self.stems:
            return any(word in self.words for word in words(name)) or any(s in joined for s in self.stems)
        if len(joined) > _LONGEST[bool(self.heads)] or not any(part in joined for part in self._literals):
            return False
        return joined in self.heads or self._pattern.fullmatch(joined) is not None

    @cached_property
    def _literals(self) -> tuple[str, ...]:
        """A match holds one of these. Looking for them first spares compiling most patterns."""
        return tuple(map(_longest_literal, (*self.heads, *self.whole)))

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        head, filler = ("|".join(part) or "(?!)" for part in (self.heads, self.fillers))
        return re.compile("|".join([f"(?:{filler})*(?:{head})(?:{head}|{filler})*", *self.whole]))


@cache
def term(name: str) -> Term:
    table = dict(_tables()[name])
    about = table.pop("about", "")
    return Term(**{key: _expanded(text) for key, text in table.items()}, about=about)


def terms(*names: str) -> tuple[Term, ...]:
    return tuple(map(term, names))


def _longest_literal(pattern: str) -> str:
    """The longest run of letters outside groups, classes and optional parts."""
    while "(" in pattern:
        pattern = _GROUP.sub(".", pattern)
    return max(_VARIABLE.split(pattern), key=len)


def _expanded(text: str) -> tuple[str, ...]:
    lists = _tables()["lists"]
    return tuple(each for w in text.split() for each in (_expanded(lists[w[1:]]) if w[0] == "@" else [w]))


@cache
def _tables() -> dict[str, Any]:
    files = sorted((Path(__file__).parent / "general").glob("*.toml"))
    return {name: table for path in files for name, table in tomllib.loads(path.read_text("utf-8")).items()}
