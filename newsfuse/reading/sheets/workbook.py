"""Workbooks: which worksheet holds the table, and its cells."""

import io
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from newsfuse.errors import InputError
from newsfuse.notices import listing
from newsfuse.reading.sheets.cells import Sheet, quoted
from newsfuse.reading.sheets.header import HEAD_ROWS, IsExpected, check_width, find_header, named
from newsfuse.reading.sheets.typed import spelled, typed_column
from newsfuse.reading.sheets.xlsx import Markup
from newsfuse.reading.trace import FileReading, Trace
from newsfuse.reading.vocabulary import folded, spelled_alike


def read_workbook(
    data: bytes,
    file: FileReading,
    stated: str | None,
    remembered: str | None,
    expected: IsExpected,
    trace: Trace,
) -> list[Sheet]:
    """The worksheet that holds the table, or all of them where they are parts of one table."""
    grids, hidden = _grids(data, file.name, stated or remembered)
    if stated and not spelled_alike(stated, grids):
        titles = listing([*grids, *hidden], 12)
        raise InputError(f"{file.name} has no sheet {quoted(stated)}. --sheet can name {titles}.")
    if title := spelled_alike(stated or remembered or "", grids):
        grids = {title: grids[title]}
    elif hidden:
        titles = listing(map(quoted, hidden), 12)
        trace.notice("hidden-sheet", f"{file.name}: skipped the hidden sheet {titles}. --sheet reads one.")
    markup = Markup(data)
    file = replace(file, counts_from_1904=markup.counts_from_1904)
    sheets = [
        _worksheet(markup.with_faults(grid, title), replace(file, sheet=title), expected)
        for title, grid in grids.items()
    ]
    chosen = _most_expected(sheets, expected)
    if len(sheets) > 1:
        titles = listing(quoted(sheet.label) for sheet in chosen)
        trace.notice("sheet", f"{file.name}: read only the sheet {titles}. --sheet names another.")
        chosen = [replace(s, file=replace(s.file, name=f"{file.name} [{s.label}]")) for s in chosen]
    return chosen


def _grids(data: bytes, name: str, wanted: str | None) -> tuple[dict[str, list[list[Any]]], list[str]]:
    """The cells of each visible worksheet and of the wanted one, and the titles of the others."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        grids, hidden = {}, []
        for about in (about for about in book.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet):
            if about.visible != SheetVisibleEnum.Visible and not spelled_alike(wanted or "", [about.name]):
                hidden.append(about.name)
            else:
                sheet = book.get_sheet_by_name(about.name)
                check_width(sheet.width, name)
                if sheet.height:
                    grids[about.name] = sheet.to_python(skip_empty_area=False)
    except (CalamineError, OSError) as error:
        raise InputError(f"{name} is a damaged or protected workbook ({error}). Save it again.") from error
    if not grids:
        remedy = f"--sheet can name the hidden {listing(hidden, 12)}." if hidden else "Export it again."
        raise InputError(f"{name} is empty. {remedy}")
    return grids, hidden


def _worksheet(grid: list[list[Any]], file: FileReading, expected: IsExpected) -> Sheet:
    header, _ = find_header([[spelled(cell) for cell in row] for row in grid[:HEAD_ROWS]], expected)
    columns = [
        typed_column(spelled(c[0]), pd.Series(c[1:], dtype=object)) for c in zip(*grid[header:], strict=True)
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
