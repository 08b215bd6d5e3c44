"""Finds the table among the titles, notes and empty rows around it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from statistics import median

import numpy as np
import pyarrow.compute as pc

from newsfuse.errors import InputError
from newsfuse.notices import counted, listing
from newsfuse.reading.limits import MAX_CELL_LENGTH, MAX_COLUMNS, MAX_ROWS, refuse_above
from newsfuse.reading.sheets.cells import Column, Mask, Sheet, clean, quoted
from newsfuse.reading.trace import Trace
from newsfuse.reading.values.date_spelling import is_spelled_date
from newsfuse.reading.vocabulary import repeated_name

IsExpected = Callable[[str], bool]  # whether this kind of file is known to have a column of that name

HEAD_ROWS = 60
_VALUE = re.compile(r"[-+(]?[$€£]?\s*[\d.,' ]+\s*[%€)]?|true|false|yes|no|-|na", re.I)
_UNIT = re.compile(r"|\W+|[(\[].*[)\]]|°[cf]|eur|usd|kg|mm|pcs|units|stk|stück|[dmy]+\W[dmy]+\W[dmy]+", re.I)
_LONGEST_FOOTER = 10


class NoRowsError(InputError):
    def __init__(self, source: str) -> None:
        super().__init__(source)
        self.source = source

    def __str__(self) -> str:
        return f"{self.source} has no rows of data below a header. Export it again."


def find_header(rows: Sequence[Sequence[str]], expected: IsExpected) -> tuple[int, int]:
    """The index of the row that names the columns, and the weight of the evidence for it."""
    filled = [[cell for cell in map(clean, row[:MAX_COLUMNS]) if cell] for row in rows]
    if not any(filled):
        return 0, 0
    usual = median(len(cells) for cells in filled if cells)
    weights = [_weight(cells, expected) if len(cells) > usual / 2 else -1 for cells in filled]
    return weights.index(max(weights)), max(weights)


def _weight(cells: list[str], expected: IsExpected) -> int:
    return sum(
        1 + 2 * expected(cell) for cell in cells if not _VALUE.fullmatch(cell) or is_spelled_date(cell)
    )


def check_width(columns: int, name: str) -> None:
    refuse_above(MAX_COLUMNS, columns, "columns", name, "Export fewer columns, or one row per date.")


def named(columns: Sequence[Column]) -> dict[str, Column]:
    """By unique name. A column with neither a name nor a value is not there."""
    result: dict[str, Column] = {}
    for position, column in enumerate(columns, 1):
        name = clean(column.name)
        if name or not column.empty.all():
            name = name or f"unnamed {position}"
            while name in result:
                name = repeated_name(name, position)
            result[name] = replace(column, name=name)
    return result


def trimmed(sheet: Sheet, screen: Callable[[Sheet], Sheet], trace: Trace) -> Sheet:
    """Without empty rows, repeats of the header, a row of units, and notes below the table.

    `screen` withholds what must not be shown, before any cell is.
    """
    refuse_above(MAX_ROWS, len(sheet), "rows", sheet.name, "Split it by product.")
    sheet = sheet.without(_rows_where_all(sheet, lambda column: column.empty))
    asides = _rows_where_all(sheet, _holds_its_name)
    asides[len(sheet) - _footer_length(sheet) :] = True
    asides[:1] |= _starts_with_units(sheet)
    if asides.all():
        raise NoRowsError(sheet.name)
    body = screen(sheet.without(asides))
    _check_cells(body)
    _report_asides(replace(sheet, withheld=body.withheld), asides, "no data", trace)
    return replace(body, file=replace(body.file, rows=len(body)))


def without_asides(sheet: Sheet, asides: Mask, holding: str, trace: Trace) -> Sheet:
    _report_asides(sheet, asides, holding, trace)
    return sheet.without(asides)


def _report_asides(sheet: Sheet, asides: Mask, holding: str, trace: Trace) -> None:
    if asides.any():
        lines = sheet.lines[asides]
        example = quoted(" ".join(filter(None, sheet.row(int(asides.argmax())))))
        skipped = f"{counted(len(lines), sheet.file.line_word)} with {holding}"
        trace.notice(
            "skipped-rows", f"{sheet.name}: skipped {skipped} ({listing(lines)}), such as {example}."
        )


def _check_cells(sheet: Sheet) -> None:
    for column in sheet.columns.values():
        lengths = pc.utf8_length(column.texts).to_numpy()
        if lengths.max(initial=0) > MAX_CELL_LENGTH:
            where = sheet.cell(column.first_row(lengths == lengths.max()), column)
            refuse_above(MAX_CELL_LENGTH, lengths.max(), "characters in a cell", where, "Shorten it.")


def _holds_its_name(column: Column) -> Mask:
    return np.asarray(pc.equal(column.texts, column.name)) | column.empty


def _rows_where_all(sheet: Sheet, test: Callable[[Column], Mask]) -> Mask:
    rows = np.ones(len(sheet), bool)
    for column in sheet.columns.values():
        holds = test(column)
        if not holds.any():
            return np.zeros(len(sheet), bool)
        rows &= holds[column.codes]
    return rows


def _starts_with_units(sheet: Sheet) -> bool:
    if len(sheet) < 2:
        return False
    first = sheet.row(0)
    if any(character.isdigit() for character in "".join(first)):
        return False
    return all(map(_UNIT.fullmatch, first)) or (not first[0] and bool(sheet.row(1)[0]))


def _footer_length(sheet: Sheet) -> int:
    length = 0
    while length < min(len(sheet) - 1, _LONGEST_FOOTER) and _is_note(sheet.row(len(sheet) - 1 - length)):
        length += 1
    return length


def _is_note(row: list[str]) -> bool:
    if any(row[1:]):
        return False
    is_sentence = len(row) > 2 and " " in row[0] and not is_spelled_date(row[0])
    return is_sentence or row[0].startswith(("```", "#", "---", "***"))
