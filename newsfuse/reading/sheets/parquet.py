"""Parquet files, and the folders into which Spark, Hive and pandas partition one table."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from newsfuse.errors import InputError
from newsfuse.reading.limits import MAX_ROWS, refuse_above
from newsfuse.reading.sheets.cells import Sheet
from newsfuse.reading.sheets.header import check_width
from newsfuse.reading.sheets.paths import partition_of
from newsfuse.reading.sheets.typed import read_frame
from newsfuse.reading.trace import FileReading


@dataclass(frozen=True)
class ParquetTable:
    pieces: tuple[Path | bytes, ...]
    file: FileReading

    def count_rows(self) -> int:
        with self._reading():
            return sum(_opened(piece).metadata.num_rows for piece in self.pieces)

    def whole(self) -> Sheet:
        refuse_above(MAX_ROWS, self.count_rows(), "rows", self.file.name, "Split it by product.")
        return Sheet.stacked(list(self.stretches(MAX_ROWS)))

    def stretches(self, rows: int) -> Iterator[Sheet]:
        """Of about that many rows. Small pieces are joined, since each sheet has a fixed cost."""
        held: list[pa.Table] = []
        done = count = 0
        with self._reading():
            for table in (table for piece in self.pieces for table in self._tables(piece, rows)):
                if held and (count + len(table) > rows or table.schema != held[0].schema):
                    yield self._as_sheet(held, done)
                    held, done, count = [], done + count, 0
                held.append(table)
                count += len(table)
            yield self._as_sheet(held, done)

    def _tables(self, piece: Path | bytes, rows: int) -> Iterator[pa.Table]:
        source = _opened(piece)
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

    def _as_sheet(self, tables: list[pa.Table], rows_before: int) -> Sheet:
        table = pa.concat_tables(tables)
        # Beside a blank, whole numbers would become floats, and long ids would lose their last digits.
        exact = {
            c.type: pd.ArrowDtype(c.type)
            for c in table.columns
            if c.null_count and pa.types.is_integer(c.type)
        }
        sheet = read_frame(
            table.to_pandas(types_mapper=exact.get, split_blocks=True, use_threads=False), self.file
        )
        return replace(sheet, lines=sheet.lines.astype("int64") + rows_before) if rows_before else sheet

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


def _opened(piece: Path | bytes) -> Any:
    from pyarrow import parquet

    return parquet.ParquetFile(
        pa.BufferReader(piece) if isinstance(piece, bytes) else piece, pre_buffer=False
    )
