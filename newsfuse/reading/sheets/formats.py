"""Files, folders and DataFrames, opened by their content and whatever their name."""

import gzip
import io
import os
import re
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

import pandas as pd
import pyarrow as pa

from newsfuse.errors import InputError
from newsfuse.reading.limits import MAX_BYTES, refuse_above
from newsfuse.reading.memory import Habits
from newsfuse.reading.options import ReadOptions
from newsfuse.reading.sheets.cells import Sheet, clean
from newsfuse.reading.sheets.decoding import as_utf8
from newsfuse.reading.sheets.delimited import read_delimited
from newsfuse.reading.sheets.header import IsExpected, trimmed
from newsfuse.reading.sheets.typed import read_frame, read_parquet, read_workbook
from newsfuse.reading.trace import FileReading, Trace

Source: TypeAlias = str | Path | pd.DataFrame

_TABLE_SUFFIXES = re.compile(r"(\.(csv|tsv|tab|txt|dat|xlsx|xlsm|xlsb|xls|ods|parquet|pq|gz|zip))+$", re.I)
_NOT_SALES = re.compile(r"[.~]|(readme|licen[cs]e)\b", re.I)  # hidden files, lock files and prose
_OWN_ORDERS = ["date", "store", "product", "order", "target", "note"]


@dataclass(frozen=True)
class Opener:
    options: ReadOptions
    habits: Habits
    expected: IsExpected
    trace: Trace

    def open_all(self, sources: Source | Sequence[Source]) -> list[Sheet]:
        listed = [sources] if isinstance(sources, str | os.PathLike | pd.DataFrame) else list(sources)
        sheets = []
        for position, source in enumerate(listed, 1):
            if isinstance(source, pd.DataFrame):
                sheets += self._open_frame(
                    source, f"DataFrame {position}" if len(listed) > 1 else "DataFrame"
                )
            elif os.path.isdir(source):  # noqa: PTH112 - unlike Path.is_dir, it never raises
                sheets += self._open_folder(Path(source))
            else:
                sheets += self._open_file(Path(source))
        if not sheets:
            raise InputError("No sales were given. Name a file or a folder.")
        return sheets

    def open_one(self, source: Source) -> Sheet:
        first, *others = self.open_all(source)
        if others:
            raise InputError(
                f"{first.name} and {others[0].name} are both tables. Name one file, or give --sheet."
            )
        return first

    def _open_frame(self, frame: pd.DataFrame, name: str) -> list[Sheet]:
        return [trimmed(read_frame(frame, FileReading(name, "DataFrame")), self.trace)]

    def _open_folder(self, folder: Path) -> list[Sheet]:
        sheets = [sheet for path in _tables_in(folder) for sheet in self._open_file(path)]
        orders = [sheet for sheet in sheets if list(sheet.columns)[: len(_OWN_ORDERS)] == _OWN_ORDERS]
        for sheet in orders:
            self.trace.notice(
                "skipped-file", f"Skipped {sheet.name}, which holds orders written by newsfuse."
            )
        if len(sheets) == len(orders):
            raise InputError(f"The folder {_shown(folder)} holds no CSV, workbook or Parquet file of sales.")
        return [sheet for sheet in sheets if sheet not in orders]

    def _open_file(self, path: Path) -> list[Sheet]:
        sheets = self._parse(*_unpacked(path))
        pa.default_memory_pool().release_unused()  # numpy, which takes over, cannot reuse it
        if len(sheets) == 1:
            sheets = [replace(sheets[0], label=_TABLE_SUFFIXES.sub("", _shown(path.name)))]
        return [trimmed(sheet, self.trace) for sheet in sheets]

    def _parse(self, data: bytes, name: str, packing: str) -> list[Sheet]:
        if data.startswith(b"PAR1"):
            return [read_parquet(data, FileReading(name, f"Parquet{packing}"))]
        if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            file = FileReading(name, f"workbook{packing}")
            return read_workbook(data, file, self.options.sheet, self.habits.sheet, self.expected, self.trace)
        if re.match(rb"(\xef\xbb\xbf)?\s*(%PDF|<[?!]|<html|<table|\[\s*\{|\{\s*\")", data[:200], re.I):
            raise InputError(
                f"{name} is a PDF, a web page, XML or JSON, not a table. Save it as CSV or xlsx."
            )
        text, encoding = as_utf8(data, name, self.options.encoding, self.habits.encoding, self.trace)
        return [
            read_delimited(text, FileReading(name, f"text{packing}", encoding), self.expected, self.trace)
        ]


def _shown(path: Path | str) -> str:
    """The path as text, also where the locale cannot spell it."""
    return clean(str(path).encode(errors="surrogateescape").decode(errors="replace"))


def _tables_in(folder: Path) -> list[Path]:
    """In the order in which people count: export-9 comes before export-10."""
    try:
        paths = [path for path in folder.iterdir() if path.is_file() and _TABLE_SUFFIXES.search(path.name)]
    except OSError as error:
        raise InputError(f"Cannot read the folder {_shown(folder)}: {error.strerror}.") from error
    wanted = (path for path in paths if not _NOT_SALES.match(path.name))
    return sorted(wanted, key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(20), path.name))


def _unpacked(path: Path) -> tuple[bytes, str, str]:
    """The file's content, its name for messages, and how it was packed."""
    name = _shown(path)
    try:
        _check_bytes(path.stat().st_size, name)
        data = path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"There is no file {name}. Check its name and folder.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {name}: {getattr(error, 'strerror', error)}.") from error
    try:
        if data.startswith(b"\x1f\x8b"):
            return _inflated(data, name), name, " in gzip"
        if data.startswith(b"PK\x03\x04") and (member := _only_member(data, name)) is not None:
            return member, name, " in zip"
    except InputError:
        raise
    except (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        raise InputError(f"{name} is cut off or damaged ({error}). Export or copy it again.") from error
    return data, name, ""


def _inflated(data: bytes, name: str) -> bytes:
    """Measured first, so that a small file which unpacks without end costs no memory."""
    stream, size = gzip.GzipFile(fileobj=io.BytesIO(data)), 0
    while block := stream.read(1 << 24):
        size += len(block)
        _check_bytes(size, name)
    stream.seek(0)
    return stream.read()


def _only_member(data: bytes, name: str) -> bytes | None:
    """The one file in a zip archive. None for a workbook, which is an archive of many."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [m for m in archive.infolist() if not m.is_dir() and not m.filename.startswith("__MACOSX")]
        _check_bytes(sum(member.file_size for member in members), name)
        if len(members) > 1 and all(_TABLE_SUFFIXES.search(member.filename) for member in members):
            raise InputError(f"{name} holds several files. Unpack it, and name the folder.")
        return archive.read(members[0]) if len(members) == 1 else None


def _check_bytes(size: int, name: str) -> None:
    refuse_above(MAX_BYTES, size, "bytes", name, "Split it by product, or export a shorter history.")
