"""Text with commas, semicolons, tabs or bars between its cells."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
import pyarrow as pa

from newsfuse.errors import InputError
from newsfuse.notices import counted, listing
from newsfuse.reading.columns.personal import may_be_about_people
from newsfuse.reading.limits import MAX_CELL_LENGTH
from newsfuse.reading.sheets.cells import Column, Integers, Sheet, quoted
from newsfuse.reading.sheets.header import HEAD_ROWS, IsExpected, check_width, find_header, named
from newsfuse.reading.trace import FileReading, Trace

_SEPARATORS = ",;\t|"
_DECLARED_SEPARATOR = re.compile(rb'"?sep=([\t -~])"?[,;\t]*[\r\n]', re.I)
_ONE_CELL = re.compile(rb'"(?=.*[,;\t|])([^"]|"")*"')
_BLOCK_BYTES = 1 << 21
_BATCH_CELLS = 500_000


@dataclass(frozen=True)
class Head:
    separator: str
    names: list[str]
    line: int  # on which the header ends
    weight: int


def read_delimited(text: bytes, file: FileReading, expected: IsExpected, trace: Trace) -> Sheet:
    """`text` is UTF-8."""
    text = _unwrapped(text, file.name)
    return read_body(text, find_head(text, file.name, expected), file, trace)


def read_body(text: bytes, head: Head, file: FileReading, trace: Trace, before: int = 0) -> Sheet:
    """`before`: the lines of the file that precede the text."""
    table, lines = _read_regular(text, head, before) or _read_irregular(text, head, file.name, trace, before)
    columns = named([Column.of(name, cells) for name, cells in zip(head.names, table.columns, strict=True)])
    return Sheet(replace(file, separator=head.separator, header_line=head.line), columns, lines)


def _unwrapped(text: bytes, name: str) -> bytes:
    """A spreadsheet that failed to split the lines saves each as one quoted cell."""
    lines = text[:10_000].splitlines()[:5]
    if len(lines) < 2 or not all(_ONE_CELL.fullmatch(line) for line in lines[:-1] if line):
        return text
    rows = [cells for _, _, cells in _rows(text, ",", name)]
    return text if any(any(cells[1:]) for cells in rows) else "\n".join(map("".join, rows)).encode()


def _rows(text: bytes, separator: str, name: str, before: int = 0) -> Iterator[tuple[int, int, list[str]]]:
    """Each row with its first and last line, which differ where a quoted cell holds a line break."""
    stream = io.TextIOWrapper(io.BytesIO(text), encoding="utf-8", newline="")
    reader = csv.reader(stream, delimiter=separator, skipinitialspace=True)
    last = before
    try:
        for row in reader:
            yield last + 1, before + reader.line_num, row
            last = before + reader.line_num
    except csv.Error:
        raise InputError(
            f"{name}, line {last + 1}: a cell is past the limit of {MAX_CELL_LENGTH:,} characters. "
            "Shorten it, or close its quotation mark."
        ) from None


def find_head(text: bytes, name: str, expected: IsExpected) -> Head:
    """The separator is the one under which some row looks most like a header."""
    declared = _DECLARED_SEPARATOR.match(text)
    present = [separator for separator in _SEPARATORS if separator.encode() in text[:100_000]]
    heads, failures = [], []
    for separator in [declared[1].decode().replace('"', ",")] if declared else present or [","]:
        try:
            heads.append(_head_under(separator, text, name, expected))
        except InputError as failure:  # under a wrong separator, a long line is one long cell
            failures.append(failure)
    if not heads:
        raise failures[0]
    head = max(heads, key=lambda head: (len(head.names) > 1, head.weight))
    check_width(len(head.names), name)
    return head


def _head_under(separator: str, text: bytes, name: str, expected: IsExpected) -> Head:
    rows = list(islice((row for row in _rows(text, separator, name) if any(row[2])), HEAD_ROWS))
    if not rows:
        raise InputError(f"{name} is empty. Export it again.")
    grid = [cells for _, _, cells in rows]
    grid = [_split(cells, below, separator) for cells, below in zip(grid, [*grid[1:], []], strict=True)]
    index, weight = find_header(grid, expected)
    return Head(separator, grid[index], rows[index][1], weight)


def _split(cells: list[str], below: list[str], separator: str) -> list[str]:
    """A header that was quoted as a whole."""
    parts = [part.strip('"') for part in cells[0].split(separator)]
    return parts if len(parts) == len(below) > 1 and not any(cells[1:]) else cells


def _read_regular(text: bytes, head: Head, before: int) -> tuple[pa.Table, Integers] | None:
    """The fast way, for a file in which every line is one full row. None for any other."""
    from pyarrow import csv as arrow_csv

    has_quotes = b'"' in text
    if has_quotes and f'{head.separator} "'.encode() in text:
        return None
    types = {str(position): pa.dictionary(pa.int32(), pa.string()) for position in range(len(head.names))}
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(text),
            arrow_csv.ReadOptions(
                column_names=list(types),
                skip_rows=head.line,
                block_size=_BLOCK_BYTES,
                use_threads=len(text) > _BLOCK_BYTES,
            ),
            arrow_csv.ParseOptions(
                delimiter=head.separator, ignore_empty_lines=False, newlines_in_values=has_quotes
            ),
            arrow_csv.ConvertOptions(column_types=types, check_utf8=False),
        )
    except pa.ArrowException:
        return None
    if has_quotes and head.line + len(table) != count_lines(text):
        return None
    return table, np.arange(1, len(table) + 1, dtype=np.uint32) + (before + head.line)


def count_lines(text: bytes) -> int:
    bare_returns = text.count(b"\r") - text.count(b"\r\n") if b"\r" in text else 0
    return text.count(b"\n") + bare_returns + (not text.endswith((b"\n", b"\r")))


def _read_irregular(
    text: bytes, head: Head, name: str, trace: Trace, before: int
) -> tuple[pa.Table, Integers]:
    width = len(head.names)
    schema = pa.schema([(str(position), pa.string()) for position in range(width)])
    body = (
        row
        for row in _rows(text, head.separator, name, before)
        if row[0] > before + head.line and any(row[2])
    )
    batches, lines, short = [], [np.empty(0, np.int32)], []
    while rows := list(islice(body, _BATCH_CELLS // width)):
        short += [line for line, _, cells in rows if 1 < len(cells) < width and any(head.names[len(cells) :])]
        full = [_fitted(cells, first, last, head, name) for first, last, cells in rows]
        batches.append(pa.record_batch(list(zip(*full, strict=True)), schema=schema))
        lines.append(np.array([line for line, _, _ in rows], np.int32))
    if short:
        trace.warn(
            "short-rows",
            f"{name} has {counted(len(short), 'line')} with fewer cells than the header ({listing(short)}). "
            "The last cells count as blank; check that the file was not cut off.",
        )
    return pa.Table.from_batches(batches, schema), np.concatenate(lines)


def _fitted(cells: list[str], first: int, last: int, head: Head, name: str) -> list[str]:
    width = len(head.names)
    if last > first and any(_swallows_rows(cell, head) for cell in cells):
        raise InputError(f"{name}, line {first}: a quotation mark is never closed. Close or remove it.")
    if surplus := "".join(cells[width:]).strip():
        is_private = any(map(may_be_about_people, head.names))
        shown = "the last" if is_private else quoted(surplus)
        raise InputError(
            f"{name}, line {first}: {len(cells)} cells under {width} column names, so {shown} "
            f"has no column. Put quotation marks around any value that holds {head.separator!r}."
        )
    return cells[:width] + [""] * (width - len(cells))


def _swallows_rows(cell: str, head: Head) -> bool:
    return any(line.count(head.separator) >= len(head.names) - 1 for line in cell.splitlines()[1:])
