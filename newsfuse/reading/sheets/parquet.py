"""Parquet files, and the folders into which Spark, Hive and pandas partition one table."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from newsfuse.errors import InputError
from newsfuse.reading.limits import MAX_ROWS, refuse_above
from newsfuse.reading.parts.stash import packed
from newsfuse.reading.sheets.cells import Sheet
from newsfuse.reading.sheets.header import check_width
from newsfuse.reading.sheets.paths import partition_of
from newsfuse.reading.sheets.typed import read_frame
from newsfuse.reading.trace import FileReading
from newsfuse.running.workers import Workers

_MOST_STRETCHES = 4  # that a worker sends at once; a larger piece is read bit by bit


@dataclass(frozen=True)
class ParquetTable:
    pieces: tuple[Path | bytes, ...]
    file: FileReading
    home: Path = Path()  # where the pieces' paths start from

    def count_rows(self) -> int:
        return sum(self._sizes)

    def whole(self) -> Sheet:
        refuse_above(MAX_ROWS, self.count_rows(), "rows", self.file.name, "Split it by product.")
        return Sheet.stacked(list(self.stretches(MAX_ROWS, Workers())))

    def stretches(self, rows: int, workers: Workers) -> Iterator[Sheet]:
        """Of about that many rows. A worker opens the pieces itself, where it sees the same files."""
        runs = list(self._runs(rows))
        errands = (_Errand(run, _stamps(run), rows) for run in runs)
        done, found = 0, workers.stream(_Errand.run, errands, len(runs), activity="")
        for sheets, run in zip(found, runs, strict=True):
            for sheet in sheets if isinstance(sheets, list) else run.sheets(rows):
                yield replace(sheet, lines=sheet.lines.astype("int64") + done) if done else sheet
                done += len(sheet)

    def sheets(self, rows: int) -> Iterator[Sheet]:
        """Small pieces are joined, since each sheet has a fixed cost."""
        held: list[pa.Table] = []
        with self._reading():
            for table in (table for piece in self.pieces for table in self._tables(piece, rows)):
                if held and (sum(map(len, held)) + len(table) > rows or table.schema != held[0].schema):
                    yield self._as_sheet(held)
                    held = []
                held.append(table)
            yield self._as_sheet(held)

    @cached_property
    def _sizes(self) -> list[int]:
        with self._reading():
            return [self._opened(piece).metadata.num_rows for piece in self.pieces]

    def _runs(self, rows: int) -> Iterator["ParquetTable"]:
        numbered = zip(packed(np.array(self._sizes), rows).tolist(), self.pieces, strict=True)
        for _, run in groupby(numbered, lambda each: each[0]):
            yield replace(self, pieces=tuple(piece for _, piece in run), home=Path.cwd())

    def _tables(self, piece: Path | bytes, rows: int) -> Iterator[pa.Table]:
        source = self._opened(piece)
        check_width(source.metadata.num_columns, self.file.name)
        # Spark's old type of timestamp names no zone, but is in UTC.
        in_utc = {column.name for column in source.schema if column.physical_type == "INT96"}
        keys = partition_of(piece) if isinstance(piece, Path) else {}
        is_small = source.metadata.num_rows <= rows
        batches = (pa.Table.from_batches([batch]) for batch in source.iter_batches(rows, use_threads=False))
        for table in [source.read()] if is_small else batches:
            for position, field in enumerate(table.schema):
                if field.name in in_utc:
                    stamps = table[position].cast(pa.timestamp(field.type.unit, "UTC"))
                    table = table.set_column(position, field.name, stamps)
            for name, value in keys.items():
                if name not in table.column_names:
                    table = table.append_column(name, pa.repeat(value, len(table)))
            yield table

    def _as_sheet(self, tables: list[pa.Table]) -> Sheet:
        table = pa.concat_tables(tables)
        # Beside a blank, whole numbers would become floats, and long ids would lose their last digits.
        exact = {
            c.type: pd.ArrowDtype(c.type)
            for c in table.columns
            if c.null_count and pa.types.is_integer(c.type)
        }
        return read_frame(
            table.to_pandas(types_mapper=exact.get, split_blocks=True, use_threads=False), self.file
        )

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except (pa.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"{self.file.name} is a damaged Parquet file ({error}). Export it again."
            ) from error

    def _opened(self, piece: Path | bytes) -> Any:
        from pyarrow import parquet

        source = pa.BufferReader(piece) if isinstance(piece, bytes) else self.home / piece
        return parquet.ParquetFile(source, pre_buffer=False)


class _Errand(NamedTuple):
    table: ParquetTable
    stamps: list[tuple[int, int]] | None
    rows: int

    def run(self) -> list[Sheet] | None:
        """None leaves the pieces to the sender, as does a failure, which the sender can then word."""
        is_same = self.stamps is not None and _stamps(self.table) == self.stamps
        is_small = is_same and self.table.count_rows() <= _MOST_STRETCHES * self.rows
        return list(self.table.sheets(self.rows)) if is_small else None


def _stamps(table: ParquetTable) -> list[tuple[int, int]] | None:
    """Another machine may have other files under the same names."""
    with suppress(OSError):
        found = ((table.home / piece).stat() for piece in table.pieces if isinstance(piece, Path))
        return [(each.st_size, int(each.st_mtime)) for each in found] or None
    return None
