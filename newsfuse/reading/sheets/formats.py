"""Files, folders and DataFrames, opened by their content and whatever their name."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import pandas as pd
import pyarrow as pa

from newsfuse.errors import InputError
from newsfuse.reading.columns.personal import without_people
from newsfuse.reading.mapping.entries import FileMapping
from newsfuse.reading.mapping.headers import as_pinned
from newsfuse.reading.memory import Habits
from newsfuse.reading.options import ReadOptions
from newsfuse.reading.sheets.cells import Column, Sheet, matches, quoted
from newsfuse.reading.sheets.decoding import as_utf8
from newsfuse.reading.sheets.delimited import read_delimited
from newsfuse.reading.sheets.header import IsExpected, trimmed
from newsfuse.reading.sheets.packing import first_bytes, unpacked
from newsfuse.reading.sheets.parquet import ParquetTable
from newsfuse.reading.sheets.paths import (
    dataset_of,
    label_of,
    oldest_first,
    partition_of,
    shown,
    tables_in,
)
from newsfuse.reading.sheets.typed import read_frame
from newsfuse.reading.sheets.workbook import read_workbook
from newsfuse.reading.trace import FileReading, Trace

Source: TypeAlias = str | Path | pd.DataFrame

_OWN_ORDERS = ["date", "store", "product", "order", "target", "note"]


class Input(NamedTuple):
    """A file, a DataFrame, or the pieces of one Parquet table."""

    content: Path | pd.DataFrame | ParquetTable
    name: str
    label: str = ""
    folder: Path | None = None  # in which it was found


def inputs_of(sources: Source | Sequence[Source]) -> list[Input]:
    listed: Sequence[Any] = (
        [sources] if isinstance(sources, str | os.PathLike | pd.DataFrame) else list(sources)
    )
    if not listed:
        raise InputError("No sales were given. Name a file or a folder.")
    paths = [Path(source) for source in listed if not isinstance(source, pd.DataFrame)]
    if len(paths) == len(listed) and list(map(str, paths)) == sorted(
        map(str, paths)
    ):  # as a shell lists them
        listed = oldest_first(paths)
    inputs: list[Input] = []
    pieces: dict[Path, list[Path]] = {}
    for position, source in enumerate(listed, 1):
        if isinstance(source, pd.DataFrame):
            inputs.append(Input(source, f"DataFrame {position}" if len(listed) > 1 else "DataFrame"))
            continue
        folder = Path(source) if os.path.isdir(source) else None  # noqa: PTH112 - it never raises
        files = tables_in(folder) if folder else [Path(source)]
        if not files:
            raise _no_sales_in(folder)
        for path in files:
            is_parquet = first_bytes(path, 4) == b"PAR1"
            whole = dataset_of(path) if is_parquet else path
            if whole == path or whole not in pieces:
                inputs.append(Input(whole, shown(whole), label_of(whole), folder))
            if is_parquet:
                pieces[whole] = [path] if whole == path else [*pieces.get(whole, []), path]
    return [
        each._replace(content=ParquetTable(tuple(pieces[each.content]), FileReading(each.name, "Parquet")))
        if isinstance(each.content, Path) and each.content in pieces
        else each
        for each in inputs
    ]


@dataclass(frozen=True)
class Opener:
    options: ReadOptions
    habits: Habits
    expected: IsExpected
    trace: Trace
    mapping: FileMapping

    def open_all(self, sources: Source | Sequence[Source]) -> list[Sheet]:
        inputs = inputs_of(sources)
        sheets = [sheet for each in inputs for sheet in self.open(each)]
        if not sheets:
            raise _no_sales_in(inputs[0].folder)
        return sheets

    def open_one(self, source: Source) -> Sheet:
        try:
            first, *others = self.open_all(source)
            if others:
                both = f"{first.name} and {others[0].name}"
                raise InputError(f"{both} are both tables. Name one file, or give --sheet.")
        except InputError as error:  # --sheet is for the sales
            if "--sheet" not in str(error) or self.options.sheet:
                raise
            raise InputError(str(error).replace("--sheet", self.mapping.flag("sheet", "NAME"))) from None
        return first

    def open(self, given: Input) -> list[Sheet]:
        if isinstance(given.content, pd.DataFrame):
            sheets = [read_frame(given.content, FileReading(given.name, "DataFrame"))]
        elif isinstance(given.content, ParquetTable):
            sheets = [given.content.whole()]
        else:
            sheets = self._parse(*unpacked(given.content))
        pa.default_memory_pool().release_unused()  # numpy, which takes over, cannot reuse it
        if given.folder and list(sheets[0].columns)[: len(_OWN_ORDERS)] == _OWN_ORDERS:
            self.trace.notice(
                "skipped-file", f"Skipped {given.name}, which holds orders written by newsfuse."
            )
            return []
        if len(sheets) == 1:
            sheets = [replace(sheets[0], label=given.label)]
        sheets = [self.tidied(sheet, given) for sheet in sheets]
        self.report_code_page(sheets[0])
        return sheets

    def tidied(self, sheet: Sheet, given: Input) -> Sheet:
        sheet = trimmed(
            sheet,
            lambda body: without_people(body, self.options, self.habits, self.mapping, self.trace),
            self.trace,
        )
        keys = partition_of(given.content) if isinstance(given.content, Path) else {}
        sheet = sheet.with_columns(
            *(Column.filled(name, value, len(sheet)) for name, value in keys.items() if not sheet.find(name))
        )
        return as_pinned(sheet, self.mapping, self.options.named_columns, self.trace)

    def report_code_page(self, sheet: Sheet) -> None:
        """With a sample from the names of columns, stores and products, which are nobody's private matter."""
        encoding = sheet.file.encoding
        if not encoding or encoding.startswith("utf") or self.options.encoding:
            return
        ids = (column.texts for name, column in sheet.columns.items() if self.expected(name))
        foreign = (text for texts in ids for text in texts.filter(matches(texts, "[^ -~]"))[:1].to_pylist())
        example = next((text for text in chain(foreign, sheet.columns) if not text.isascii()), None)
        doubt = f"{quoted(example)} looks" if example else "its letters look"
        self.trace.notice(
            "encoding", f"{sheet.name} was read as {encoding}. If {doubt} wrong, give --encoding."
        )

    def _parse(self, data: bytes, name: str, packing: str) -> list[Sheet]:
        if data.startswith(b"PAR1"):
            return [ParquetTable((data,), FileReading(name, f"Parquet{packing}")).whole()]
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


def _no_sales_in(folder: Path | None) -> InputError:
    return InputError(f"The folder {shown(folder or '')} holds no CSV, workbook or Parquet file of sales.")
