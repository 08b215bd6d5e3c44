"""What an xlsx file says and calamine does not pass on: errors, formulas without a result, and the epoch."""

import html
import io
import re
import zipfile
from typing import Any

from newsfuse.reading.limits import MAX_COLUMNS
from newsfuse.reading.sheets.cells import UNCOMPUTED

_CELL = re.compile(r'<(?:\w+:)?c ([^>]*\bt="e"[^>]*|[^>]*[^/](?=>\s*<(?:\w+:)?f\b))>(.*?)</(?:\w+:)?c>', re.S)
_VALUE = re.compile(r"<(?:\w+:)?v>([^<]*)<")


class Markup:
    """Of any other kind of workbook it knows nothing."""

    def __init__(self, data: bytes) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
        book, links = self._text("xl/workbook.xml"), self._text("xl/_rels/workbook.xml.rels")
        self.counts_from_1904 = bool(re.search(r'date1904="(1|true)"', book))
        self._awaits_computing = bool(re.search(r'fullCalcOnLoad="(1|true)"', book))
        targets = {link.get("Id"): link.get("Target", "") for link in _elements(links, "Relationship")}
        self._paths = {
            sheet.get("name"): "xl/" + targets.get(sheet.get("id"), "").removeprefix("/xl/")
            for sheet in _elements(book, "sheet")
        }

    def with_faults(self, grid: list[list[Any]], title: str) -> list[list[Any]]:
        """The grid with a text in each cell that has no true value, where calamine has a blank or 0."""
        for (row, column), text in self._faults(title).items():
            grid += [[""] * len(grid[0]) for _ in range(row + 1 - len(grid))]
            if column >= len(grid[0]):
                grid = [cells + [""] * (column + 1 - len(cells)) for cells in grid]
            grid[row][column] = text
        return grid

    def _faults(self, title: str) -> dict[tuple[int, int], str]:
        markup = self._text(self._paths.get(title, ""))
        if not re.search(r't="e"|[<:]f[ >]', markup):
            return {}
        faults, results = {}, {}
        for attributes, content in _CELL.findall(markup):
            if place := _place(attributes):
                value = "".join(_VALUE.findall(content))
                if 't="e"' in attributes:
                    faults[place] = value or "#VALUE!"
                elif not value and 't="str"' not in attributes:
                    faults[place] = UNCOMPUTED
                else:
                    results[place] = value
        # Some programs write 0 for every result, and ask the spreadsheet to compute them on opening.
        are_placeholders = self._awaits_computing and set(results.values()) == {"0"}
        return faults | dict.fromkeys(results if are_placeholders else (), UNCOMPUTED)

    def _text(self, path: str) -> str:
        if self._archive is None or path not in self._archive.namelist():
            return ""
        return self._archive.read(path).decode(errors="replace")


def _elements(markup: str, tag: str) -> list[dict[str, str]]:
    """The attributes of each, without their namespaces."""
    found = re.findall(rf'<(?:\w+:)?{tag}((?:\s+[\w:]+="[^"]*")+)', markup)
    return [
        {key: html.unescape(value) for key, value in re.findall(r'(\w+)="([^"]*)"', each)} for each in found
    ]


def _place(attributes: str) -> tuple[int, int] | None:
    found = re.search(r'\br="([A-Z]{1,3})([1-9]\d{0,6})"', attributes)
    if not found:
        return None
    column = sum(26**power * (ord(letter) - 64) for power, letter in enumerate(found[1][::-1]))
    return (int(found[2]) - 1, column - 1) if column <= MAX_COLUMNS else None
