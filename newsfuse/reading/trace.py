"""The record of how files were read, kept for `newsfuse check`."""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import SupportsInt

from newsfuse.notices import Notice, counted

NOTICES_PER_KIND = 8
UNKNOWN = "unknown"  # the role of a column that was not used, though it may change the orders


@dataclass(frozen=True)
class FileReading:
    name: str
    format: str  # text, workbook, Parquet or DataFrame, and any packing around it
    encoding: str | None = None
    separator: str | None = None
    sheet: str | None = None
    header_line: int | None = None
    layout: str = "long"  # or "dates across", "stores across"
    rows: int = 0
    counts_from_1904: bool = False  # a workbook's serial dates; otherwise from 1900

    @property
    def line_word(self) -> str:
        return "line" if self.separator else "row"


@dataclass(frozen=True)
class ColumnReading:
    name: str
    role: (
        str  # date, store, product, demand, open, sold out, orders, covariate, past only, attribute, left out
    )
    type: str  # date, id, number, yes/no or text
    spelling: str = ""
    why: str = ""


@dataclass(frozen=True)
class TableReading:
    """How a file beside the sales was read."""

    kind: str  # such as stock or open_orders
    file: FileReading
    system: str  # whose export it is, or ""
    header: tuple[str, ...]
    columns: tuple[ColumnReading, ...]
    roles: dict[str, tuple[str, ...]]  # the columns or formulas of each
    ignored: dict[str, str]  # the columns that a pinned reading must be told to leave out, and why
    settings: dict[str, str]  # such as its decimal mark


@dataclass
class Trace:
    """Each step of the reading adds what it decided."""

    files: list[FileReading] = field(default_factory=list)
    columns: dict[str, ColumnReading] = field(default_factory=dict)
    headers: dict[str, tuple[str, ...]] = field(default_factory=dict)  # by kind of file, as exported
    notices: list[Notice] = field(default_factory=list)
    repeats: Counter[str] = field(default_factory=Counter)  # by store: rows merged into another
    returns: Counter[str] = field(default_factory=Counter)  # by store: rows with negative sales
    added_zeros: Counter[str] = field(default_factory=Counter)  # by store
    tallies: dict[tuple[Notice, str], int] = field(default_factory=dict)

    def notice(self, code: str, message: str) -> None:
        self.notices.append(Notice(code, message))

    def warn(self, code: str, message: str) -> None:
        self.notices.append(Notice(code, message, "warning"))

    def tally(
        self, code: str, message: str, count: SupportsInt, noun: str = "row", warn: bool = False
    ) -> None:
        """A notice whose count, which takes the place of `{count}`, adds up over the parts of a reading."""
        if int(count):
            key = Notice(code, message, "warning" if warn else "notice"), noun
            self.tallies[key] = self.tallies.get(key, 0) + int(count)

    def merge(self, other: "Trace") -> None:
        """Its notices and tallies."""
        self.notices += other.notices
        self.tallies.update({key: self.tallies.get(key, 0) + count for key, count in other.tallies.items()})

    def summary(self) -> tuple[Notice, ...]:
        """The notices without repeats, so that 500 like files do not say one thing 500 times."""
        kinds: dict[str, list[Notice]] = {}
        tallied = (
            replace(notice, message=notice.message.replace("{count}", counted(count, noun)))
            for (notice, noun), count in self.tallies.items()
        )
        for notice in dict.fromkeys([*self.notices, *tallied]):
            kinds.setdefault(notice.code, []).append(notice)
        return tuple(notice for alike in kinds.values() for notice in _shortened(alike))


def _shortened(alike: list[Notice]) -> list[Notice]:
    shown, rest = alike[:NOTICES_PER_KIND], alike[NOTICES_PER_KIND:]
    if not rest:
        return shown
    return [
        *shown,
        Notice(rest[0].code, f"And {counted(len(rest), 'more case')} of that kind.", rest[0].level),
    ]
