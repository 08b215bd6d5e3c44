"""Large files as consecutive stretches of rows, so that none is ever held whole."""

import gzip
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from newsfuse.reading.sheets.cells import Sheet
from newsfuse.reading.sheets.decoding import as_utf8
from newsfuse.reading.sheets.delimited import count_lines, find_head, read_body
from newsfuse.reading.sheets.formats import Input, Opener
from newsfuse.reading.sheets.packing import first_bytes
from newsfuse.reading.sheets.parquet import ParquetTable
from newsfuse.reading.trace import FileReading
from newsfuse.running.workers import Workers

_BYTES_PER_ROW = 30
_GZIP, _GZIP_SHRINKS = b"\x1f\x8b", 5


class UnsuitedError(Exception):
    """The files can be understood only as a whole."""


def estimated_rows(given: Input) -> int:
    if isinstance(given.content, ParquetTable):
        return given.content.count_rows()
    if not isinstance(given.content, Path) or not (start := first_bytes(given.content, 2)):
        return 0
    return given.content.stat().st_size * (_GZIP_SHRINKS if start == _GZIP else 1) // _BYTES_PER_ROW


def stretches_of(given: Input, opener: Opener, rows: int, workers: Workers) -> Iterator[Sheet]:
    """Each tidied as a whole file would be. Small files, workbooks and DataFrames are one stretch each."""
    if estimated_rows(given) <= rows or not (
        isinstance(given.content, ParquetTable) or _is_text(given.content)
    ):
        yield from opener.open(given)
        return
    content = given.content
    sheets = (
        content.stretches(rows, workers)
        if isinstance(content, ParquetTable)
        else _text(content, given.name, opener, rows)
    )
    for sheet in sheets:
        if len(sheet):
            yield opener.tidied(replace(sheet, label=given.label), given)


def _is_text(path: Path) -> bool:
    start = first_bytes(path, 1000)
    return start.startswith(_GZIP) or not (
        b"\0" in start or start.startswith((b"PK", b"%PDF", b"<", b"[", b"{"))
    )


def _text(path: Path, name: str, opener: Opener, rows: int) -> Iterator[Sheet]:
    head, encoding, lines_before = None, opener.habits.encoding, 0
    packing = " in gzip" if first_bytes(path, 2) == _GZIP else ""
    for block in _blocks(path, bool(packing), rows * _BYTES_PER_ROW):
        text, own = as_utf8(block, name, opener.options.encoding, encoding, opener.trace)
        head = replace(head, line=0) if head else find_head(text, name, opener.expected)
        sheet = read_body(text, head, FileReading(name, f"text{packing}", own), opener.trace, lines_before)
        lines_before += count_lines(text)
        if own != "utf-8" and own != encoding:
            encoding = own
            opener.report_code_page(sheet)
        yield sheet


def _blocks(path: Path, is_packed: bool, size: int) -> Iterator[bytes]:
    """Each ends with a line that leaves no quotation open."""
    try:
        with gzip.open(path) if is_packed else path.open("rb") as stream:
            while block := stream.read(size):
                block += stream.readline(size)
                is_open = block.count(b'"') % 2
                for _ in range(100):
                    if is_open and (line := stream.readline(size)):
                        block, is_open = block + line, (is_open + line.count(b'"')) % 2
                if b"\0" in block[:1000] or not (block.endswith(b"\n") or not stream.peek(1)):
                    raise UnsuitedError
                yield block
    except (OSError, EOFError, zlib.error) as error:
        raise UnsuitedError from error  # reading it whole names the fault
