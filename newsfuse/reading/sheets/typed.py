"""Sources whose cells have types: DataFrames, Parquet files and workbooks."""

import datetime
import io
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from newsfuse.errors import InputError
from newsfuse.notices import listing
from newsfuse.reading.columns.vocabulary import folded, spelled_alike
from newsfuse.reading.limits import MAX_ROWS, refuse_above
from newsfuse.reading.sheets.cells import Column, Floats, Sheet, clean, narrowed, quoted
from newsfuse.reading.sheets.header import HEAD_ROWS, IsExpected, check_width, find_header, named
from newsfuse.reading.trace import FileReading, Trace


def read_frame(frame: pd.DataFrame, file: FileReading) -> Sheet:
    check_width(frame.shape[1], file.name)
    columns = [
        _column(_spelled(name), frame.iloc[:, position]) for position, name in enumerate(frame.columns)
    ]
    return Sheet(
        file, named([*_index_columns(frame), *columns]), np.arange(1, len(frame) + 1, dtype=np.int32)
    )


def _index_columns(frame: pd.DataFrame) -> list[Column]:
    """An index is data where it has a name or holds dates."""
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    dated = (pd.DatetimeIndex, pd.PeriodIndex)
    keys = {level.name or "date": level for level in levels if level.name or isinstance(level, dated)}
    return [_column(str(name), pd.Series(level)) for name, level in keys.items() if name not in frame.columns]


def read_parquet(data: bytes, file: FileReading) -> Sheet:
    from pyarrow import parquet

    try:
        source = parquet.ParquetFile(pa.BufferReader(data))
        refuse_above(MAX_ROWS, source.metadata.num_rows, "rows", file.name, "Split it by product.")
        check_width(source.metadata.num_columns, file.name)
        frame = source.read().to_pandas()
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{file.name} is a damaged Parquet file ({error}). Export it again.") from error
    return read_frame(frame, file)


def read_workbook(
    data: bytes,
    file: FileReading,
    stated: str | None,
    remembered: str | None,
    expected: IsExpected,
    trace: Trace,
) -> list[Sheet]:
    """The worksheet that holds the table, or all of them where they are parts of one table."""
    grids = _grids(data, file.name)
    if stated and not spelled_alike(stated, grids):
        raise InputError(f"{file.name} has no sheet {quoted(stated)}. --sheet can name {listing(grids, 12)}.")
    if title := spelled_alike(stated or remembered or "", grids):
        grids = {title: grids[title]}
    sheets = [_worksheet(grid, replace(file, sheet=title), expected) for title, grid in grids.items()]
    chosen = _most_expected(sheets, expected)
    if len(sheets) > 1:
        titles = listing(quoted(sheet.label) for sheet in chosen)
        trace.notice("sheet", f"{file.name}: read only the sheet {titles}. --sheet names another.")
        chosen = [replace(s, file=replace(s.file, name=f"{file.name} [{s.label}]")) for s in chosen]
    return chosen


def _grids(data: bytes, name: str) -> dict[str, list[list[Any]]]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        grids = {}
        for about in book.sheets_metadata:
            if about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible:
                sheet = book.get_sheet_by_name(about.name)
                check_width(sheet.width, name)
                if sheet.height:
                    grids[about.name] = sheet.to_python(skip_empty_area=False)
    except (CalamineError, OSError) as error:
        raise InputError(f"{name} is a damaged or protected workbook ({error}). Save it again.") from error
    if not grids:
        raise InputError(f"{name} is empty. Export it again.")
    return grids


def _worksheet(grid: list[list[Any]], file: FileReading, expected: IsExpected) -> Sheet:
    header, _ = find_header([[_spelled(cell) for cell in row] for row in grid[:HEAD_ROWS]], expected)
    columns = [
        _column(_spelled(c[0]), pd.Series(c[1:], dtype=object)) for c in zip(*grid[header:], strict=True)
    ]
    lines = np.arange(header + 2, len(grid) + 1, dtype=np.int32)
    return Sheet(replace(file, header_line=header + 1), named(columns), lines, file.sheet or "")


def _most_expected(sheets: list[Sheet], expected: IsExpected) -> list[Sheet]:
    sheets = [sheet for sheet in sheets if len(sheet)] or sheets
    known = [frozenset(folded(name) for name in sheet.columns if expected(name)) for sheet in sheets]
    most = max(map(len, known))
    chosen = [sheet for sheet, names in zip(sheets, known, strict=True) if len(names) == most]
    if len(chosen) > 1 and (not most or len({names for names in known if len(names) == most}) > 1):
        titles = listing(quoted(sheet.label) for sheet in chosen)
        raise InputError(f"{chosen[0].name}: the sheets {titles} could each be the table. Give --sheet.")
    return chosen


def _column(name: str, cells: pd.Series) -> Column:
    try:
        codes, distinct = pd.factorize(cells)
    except (TypeError, NotImplementedError):  # lists and the like
        codes, distinct = pd.factorize(cells.map(str))
    texts, stored = _contents(pd.Index(distinct))
    if (codes < 0).any():
        codes = np.where(codes < 0, len(texts), codes)
        texts, stored = pa.concat_arrays([texts, pa.array([""])]), np.append(stored, np.nan)
    return Column(name, narrowed(codes, len(texts)), texts, stored)


def _contents(distinct: pd.Index) -> tuple[pa.Array, Floats]:
    """The text of each value, and its number if it is one."""
    if isinstance(distinct, pd.DatetimeIndex):
        local = distinct.tz_localize(None).to_numpy("datetime64[s]")
        return pa.array(local).cast(pa.string()), np.full(len(distinct), np.nan)
    if distinct.dtype.kind in "iuf":
        numbers = distinct.to_numpy(np.float64)
        whole = distinct.dtype.kind == "f" and ((numbers == np.rint(numbers)) & (abs(numbers) < 2**53)).all()
        spelled = numbers.astype(np.int64) if whole else numbers if distinct.dtype.kind == "f" else distinct
        return pa.array(np.asarray(spelled)).cast(pa.string()), numbers
    values: Sequence[Any] = distinct.to_list()
    stored = np.array([float(value) if _is_number(value) else np.nan for value in values])
    return pa.array([_spelled(value) for value in values], pa.string()), stored


def _is_number(value: object) -> bool:
    return isinstance(value, int | float | Decimal | np.integer | np.floating) and not isinstance(value, bool)


def _spelled(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, pd.Period):
        return str(value.start_time.date())
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, tuple):  # a name on several levels, as a pivot leaves
        return _spelled(next((part for part in reversed(value) if part != ""), ""))
    return (
        ""
        if value is None
        else clean(value.decode(errors="replace") if isinstance(value, bytes) else str(value))
    )
