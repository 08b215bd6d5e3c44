"""The order book: a folder with what was ordered on each night, in a file named by the last sales.

A hidden index holds each file's digest as it was written, which shows whether the planner has changed it,
and its last delivery, which spares reading it once that is past. File and index change in one step.
"""

import hashlib
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
import pandas as pd
from msgspec import Struct
from msgspec.structs import replace

from newsfuse.domain.calendar import Calendar
from newsfuse.domain.settings import FARTHEST_PERIOD
from newsfuse.domain.terms import Terms
from newsfuse.errors import InputError, NewsfuseError
from newsfuse.notices import Notice, counted, listing, warning
from newsfuse.reading import Keyed, ReadOptions
from newsfuse.reading.tables.booked import COLUMNS, read_as_written, read_edited
from newsfuse.report.orders.by_supplier import held
from newsfuse.report.tables import as_csv
from newsfuse.running.files import replace_files

_INDEX = ".index.json"
_DATED, _NUMBERED = re.compile(r"\d{4}-\d\d-\d\d"), re.compile(r"\d{1,9}")
_OPEN = ["line", "store", "product", "period", "quantity"]


class _Entry(Struct, omit_defaults=True):
    last: str  # the date of the file's last delivery
    sha256: str
    next_run: int = 1  # the nights that it ordered for
    is_sending: bool = False  # stays set if the run is killed before its orders are out


Index = dict[str, _Entry]  # by file name


@dataclass(frozen=True)
class Book:
    """As it is seen on the night after period `end`."""

    folder: Path
    calendar: Calendar
    end: int

    @property
    def path(self) -> Path:
        """Of tonight's file."""
        return self.folder / f"{self.calendar.label(self.end)}.csv"

    def open_orders(self, memory: dict[str, Any], options: ReadOptions) -> tuple[Keyed | None, list[Notice]]:
        """What earlier nights ordered for after the last sales; None if there is nothing."""
        index, tables, notices = self._index(), [], self._strays()
        for path, night in self._nights().items():
            if path == self.path or not self.end - FARTHEST_PERIOD <= night <= self.end:
                continue
            content, entry = _content(path), index.get(path.name)
            if entry is None or entry.sha256 != _digest(content):
                file = read_edited(path, memory, options)
                table = file.table
                notices += (notice for notice in file.notices if notice.level == "warning")
            elif self._periods([entry.last])[0] > self.end:
                table = read_as_written(content)
                table["period"] = self._periods(table["date"].tolist())
                notices += [_cut_off(path)] * entry.is_sending
            else:
                continue
            table = table[(table["period"] > self.end) & (table["quantity"] > 0)]
            if len(table):
                tables.append(table.assign(line=table["line"].astype(str) + f" of {path.name}")[_OPEN])
        if not tables:
            return None, notices
        table = pd.concat(tables, ignore_index=True).astype({"period": float})
        message = f"{self.folder}: counted {counted(len(table), 'order')} of earlier nights as still to come."
        return Keyed(table, str(self.folder), ()), [*notices, Notice("book", message)]

    def missed_deliveries(self, every: Iterable[Terms]) -> list[Notice]:
        """The delivery days that are still to come, but whose night for ordering passed without a run."""
        earlier = {night: path.name for path, night in self._nights().items() if night < self.end}
        if not earlier:
            return []
        entry = self._index().get(earlier[max(earlier)])
        first = max(earlier) + (entry.next_run if entry else 1)
        missed = {
            (delivery.start, terms.supplier)
            for terms in every
            for night in range(max(first, self.end + 1 - terms.lead), self.end)
            for delivery in terms.deliveries(night, 1, self.calendar)
            if terms.delivery_days and terms.selling(delivery)
        }
        named = (f"{self.calendar.label(day)}{f' from {name}' * bool(name)}" for day, name in sorted(missed))
        message = (
            f"{self.folder} has no night since {earlier[max(earlier)]}, so nothing was ordered for "
            f"{listing(named, 10)}. If you still order for then, add the rows to that file. Where nights are "
            "skipped on purpose, give the one before them --next-run."
        )
        return [warning("book-missed-night", message)] * bool(missed)

    @contextmanager
    def entering(self, lines: pd.DataFrame, next_run: int) -> Iterator[list[Notice]]:
        """Writes tonight's file, and takes it back if the block, which sends the orders, fails.

        The book comes first, so that a kill between the two can lose an order but never double one.
        """
        ordered = lines[lines["order"] > 0]
        content, name = as_csv(ordered[COLUMNS]), self.path.name
        with held(self.folder):
            index, before = self._index(), _content(self.path) if self.path.exists() else None
            notices = self._about_replacing(before, content, index.get(name))
            notices.append(Notice("booked", f"{self.path} records {counted(len(ordered), 'order')}."))
            last = max(self._periods(ordered["date"].unique().tolist()), default=self.end)
            entry = _Entry(self.calendar.label(last), _digest(content), next_run)
            sending = replace(entry, is_sending=True)
            replace_files(self.folder, {name: content, _INDEX: _json(index | {name: sending})})
            try:
                yield notices
            except NewsfuseError:
                if before is None:
                    self.path.unlink()
                replace_files(
                    self.folder, {_INDEX: _json(index)} | ({} if before is None else {name: before})
                )
                raise
            replace_files(self.folder, {_INDEX: _json(index | {name: entry})})

    def _about_replacing(self, before: bytes | None, content: bytes, entry: _Entry | None) -> list[Notice]:
        """Refuses to replace what the planner has changed, or what later nights have counted on."""
        later = [path.name for path, night in self._nights().items() if night > self.end]
        stale = (
            f"{self.folder} already has {listing(later, 3)}, but the last sales are from {self.path.stem}."
        )
        if before == content:
            return [warning("book-older-night", f"{stale} These orders were placed before.")] * bool(later)
        if later:
            raise InputError(
                f"{stale} Nothing was written. Give --sales everything since the last fit, or remove the "
                "later files if their orders were never sent."
            )
        if before is None:
            return []
        if entry is None or entry.sha256 != _digest(before):
            raise InputError(
                f"{self.path} has been changed since it was written, and this run would replace it. Nothing "
                "was written. To order that night anew, delete the file."
            )
        message = (
            f"{self.path} had other orders, from an earlier run, and was replaced. If those were sent, tell "
            "the suppliers that these replace them: each delivery keeps its order number."
        )
        return [warning("book-replaced", message)] * (before.count(b"\n") > 1)

    def _nights(self) -> dict[Path, int]:
        """Oldest first."""
        found = {}
        for path in self._files():
            if path.suffix == ".csv" and self._name.fullmatch(path.stem):
                with suppress(ValueError):
                    found[path] = self._periods([path.stem])[0]
        return found

    def _strays(self) -> list[Notice]:
        """Such as a night that a spreadsheet has saved under another name."""
        nights = self._nights()
        names = [path.name for path in self._files() if path not in nights and re.match(r"\d", path.name)]
        message = (
            f"{self.folder}: {listing(names)} did not count. Save a night as CSV under its own name, such as "
            f"{self.path.name}, and move other files out."
        )
        return [warning("book-other-files", message)] * bool(names)

    def _files(self) -> list[Path]:
        try:
            return sorted(path for path in self.folder.iterdir() if path.is_file())
        except FileNotFoundError:
            return []
        except OSError as error:
            raise InputError(f"Cannot read the book {self.folder}: {error.strerror}.") from None

    def _index(self) -> Index:
        """Without one, every file is taken to be the planner's, which is slower but loses nothing."""
        with suppress(OSError, ValueError, msgspec.MsgspecError):
            index = msgspec.json.decode((self.folder / _INDEX).read_bytes(), type=Index)
            self._periods([entry.last for entry in index.values()])
            return index
        return {}

    @property
    def _name(self) -> re.Pattern[str]:
        return _NUMBERED if self.calendar.numbered else _DATED

    def _periods(self, labels: list[str]) -> list[int]:
        periods = np.array(labels, np.int64) if self.calendar.numbered else self.calendar.periods(labels)
        return list(periods.tolist())


def _content(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Close any program that has it open."
        ) from None


def _cut_off(path: Path) -> Notice:
    message = (
        f"The run that wrote {path} was cut off, perhaps before its orders went out. They count as on their "
        "way. If they were not sent, delete the file and run this night again."
    )
    return warning("book-cut-off", message)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _json(index: Index) -> bytes:
    return msgspec.json.format(msgspec.json.encode(index, order="sorted"), indent=1) + b"\n"
