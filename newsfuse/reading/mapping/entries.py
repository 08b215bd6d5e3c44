"""The entries FILE.KEY=VALUE, by file."""

import difflib
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from newsfuse.errors import InputError
from newsfuse.notices import listing
from newsfuse.options.reading import COLUMN_LISTS, column_entries

FILES = (
    *("sales", "future", "in_stock", "items", "suppliers", "deliveries"),
    *("stock", "open_orders", "supply", "adjust", "costs"),
)
_BY_HAND = ("future", "supply", "adjust")  # a new column there is meant, and may be a key
SPELLING = ("sheet", "encoding", "decimal", "date_format")


@dataclass(frozen=True)
class FileMapping:
    """Each key is a role, one of `SPELLING` or one of `COLUMN_LISTS`."""

    file: str = ""
    entries: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    def __contains__(self, key: str) -> bool:
        return key in self.entries

    def all(self, key: str) -> tuple[str, ...]:
        return tuple(filter(None, self.entries.get(key, ())))

    def one(self, key: str) -> str | None:
        return next(reversed(self.all(key)), None)

    @property
    def is_pinned(self) -> bool:
        """With its header given, no role of the file is guessed."""
        return "header" in self.entries and self.file not in _BY_HAND

    @property
    def roles(self) -> list[str]:
        return [key for key in self.entries if key not in (*SPELLING, *COLUMN_LISTS)]

    @property
    def spelling(self) -> dict[str, Any]:
        if self.one("decimal") not in (None, ".", ","):
            raise InputError(f"{self.flag('decimal', self.one('decimal'))} must be a point or a comma.")
        return {key: value for key in SPELLING if (value := self.one(key))}

    def flag(self, key: str, value: object) -> str:
        """An entry as it is typed in a shell."""
        entry = f"{self.file}.{key}={value}"
        return f'--columns "{entry}"' if "'" in entry else f"--columns '{entry}'"

    def refuse_unknown(self, roles: Collection[str]) -> None:
        for key in (key for key in self.roles if key not in roles):
            raise InputError(
                f"--columns: {self.file} has no role {key}.{_near(key, [*roles, *SPELLING, *COLUMN_LISTS])} "
                f"Its roles are {listing(roles, 40)}."
            )


def by_file(given: Any) -> dict[str, FileMapping]:
    """From entries, or from a dict of dicts. A key that is given several times has all its values."""
    files: dict[str, dict[str, tuple[str, ...]]] = {}
    for entry in column_entries(given):
        target, has_value, value = entry.partition("=")
        file, has_key, key = (part.strip() for part in target.partition("."))
        if not (has_value and has_key and key):
            raise InputError(
                f"--columns {entry} must have the form FILE.ROLE=COLUMN, as in stock.on_hand=Qty."
            )
        file = file.replace("-", "_")
        if file not in FILES:
            raise InputError(
                f"--columns: there is no file {file}.{_near(file, FILES)} The files are {listing(FILES, 20)}."
            )
        entries, key = files.setdefault(file, {}), key.replace("-", "_")
        entries[key] = (*entries.get(key, ()), value.strip())
    return {file: FileMapping(file, entries) for file, entries in files.items()}


def _near(name: str, known: Iterable[str]) -> str:
    return "".join(f" Did you mean {each}?" for each in difflib.get_close_matches(name, list(known), 1))
