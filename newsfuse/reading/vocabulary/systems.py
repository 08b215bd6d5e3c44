"""What particular systems call things: the files in exports/, and the planner's own in --vocabulary.

Each has a table for every kind of file. Its keys are roles, or meanings of cells such as `not_coming`, with
lists of exact names. `other` lists columns that change no order, and `marks` those that tell the system.
"""

import tomllib
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from newsfuse.errors import InputError
from newsfuse.reading.vocabulary.general_terms import term
from newsfuse.reading.vocabulary.spelling import as_first, folded

_FEWEST_KNOWN = 3  # columns of a header, a mark among them, by which a system is recognised


@dataclass(frozen=True)
class Names:
    """Exact names, in order of preference."""

    listed: tuple[str, ...] = ()  # folded

    def __contains__(self, text: object) -> bool:
        return folded(as_first(str(text))) in self.listed

    def rank(self, text: str) -> int:
        return self.listed.index(folded(as_first(text)))


@dataclass(frozen=True)
class Export:
    """One kind of file of one system."""

    system: str
    names: Mapping[str, Names]

    def __getitem__(self, key: str) -> Names:
        return self.names.get(key, Names())

    def says(self, text: str, yes: str, no: str, others: "Export | None") -> bool | None:
        """Whether a cell has the meaning `yes` or `no`: to this system, in general, or to `others`."""
        meanings: list[tuple[Container[str], Container[str]]] = [(self[yes], self[no]), (term(yes), term(no))]
        meanings += [(others[yes], others[no])] if others else []
        return next((text in one for one, other in meanings if text in one or text in other), None)

    def knows(self, name: str) -> bool:
        return any(name in names for names in self.names.values())


def recognised(kind: str, header: Iterable[str], own: Path | None) -> Export:
    """The system that wrote this header, under the planner's own names. Empty if there is neither."""
    columns = list(header)
    marked = (each for each in _exports(kind) if any(name in each["marks"] for name in columns))
    known = [(sum(map(each.knows, columns)), each) for each in marked]
    count, best = max(known, key=lambda pair: pair[0], default=(0, None))
    found = [*own_export(kind, own), *([best] if best and count >= _FEWEST_KNOWN else [])]
    return _joined(" and ".join(each.system for each in found), found)


@cache
def any_system(kind: str) -> Export:
    return _joined("", _exports(kind))


def own_export(kind: str, path: Path | None) -> list[Export]:
    if path is None:
        return []
    try:
        content = tomllib.loads(path.read_text("utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read the vocabulary {path}: {error.strerror}.") from None
    except (UnicodeDecodeError, tomllib.TOMLDecodeError) as error:
        raise InputError(f"The vocabulary {path} is not valid TOML in UTF-8: {error}.") from None
    table = content.get(kind, {})
    if not isinstance(table, dict) or not all(isinstance(names, list) for names in table.values()):
        raise InputError(f'{path}, [{kind}]: give each role a list of names, as in product = ["Part"].')
    return [_export(str(content.get("name", path.name)), table)] if table else []


def _joined(system: str, exports: list[Export]) -> Export:
    keys = dict.fromkeys(key for each in exports for key in each.names)
    return Export(system, {key: Names(sum((each[key].listed for each in exports), ())) for key in keys})


def _export(system: str, table: Mapping[str, Any]) -> Export:
    return Export(system, {key: Names(tuple(folded(str(n)) for n in names)) for key, names in table.items()})


@cache
def _exports(kind: str) -> list[Export]:
    return [_export(content["name"], content[kind]) for content in _shipped() if kind in content]


@cache
def _shipped() -> list[dict[str, Any]]:
    files = sorted((Path(__file__).parent / "exports").glob("*.toml"))
    return [tomllib.loads(path.read_text("utf-8")) for path in files]
