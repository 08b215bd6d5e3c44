"""Tables as CSV, JSON or a workbook, with text that stays text."""

import csv
import io
import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from newsfuse.errors import InputError
from newsfuse.running.files import replace_file

_MOST_SHEET_ROWS = 1_048_575
# A spreadsheet that splits on semicolons or tabs ignores our quotes, and starts a cell in mid-text.
BEFORE_FORMULA = re.compile(r'(?:^|(?<=[;\t\r\n]))(?=[\s"]*[=+\-@])|^(?=[\t\r])')
_SIGNED_NUMBER = re.compile(r"[+-]\d+(\.\d+)?")


def as_csv(table: pd.DataFrame) -> bytes:
    texts = [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]
    safe = table.assign(**{name: _each_distinct(table[name], _as_text) for name in texts}).rename(
        columns=_as_text
    )
    return safe.to_csv(index=False, float_format="%.15g", lineterminator="\n").encode()


def csv_pieces(parts: Sequence[Mapping[str, np.ndarray]], digits: int) -> Iterator[bytes]:
    """Of a table that comes some rows at a time, as columns of text or floats. Absent ones stay blank."""
    names, as_text = list(dict.fromkeys(name for part in parts for name in part)), lru_cache(10_000)(_as_text)
    spelled = f"%.{digits}g".__mod__

    def cells(column: np.ndarray) -> Iterable[str]:
        if column.dtype == object:
            return map(as_text, column)
        return [spelled(value) if value == value else "" for value in column.tolist()]

    yield _csv_rows([map(as_text, names)])
    for part in parts:
        yield _csv_rows(
            zip(*(cells(part[name]) if name in part else repeat("") for name in names), strict=False)
        )


def _csv_rows(rows: Iterable[Iterable[str]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


def as_json(table: pd.DataFrame) -> bytes:
    records = (
        json.dumps(dict(zip(table, row, strict=True)), ensure_ascii=False) for row in _plain_rows(table)
    )
    return ("[\n" + ",\n".join(records) + "\n]\n").encode()


def as_workbook(table: pd.DataFrame) -> bytes:
    import xlsxwriter

    if len(table) > _MOST_SHEET_ROWS:
        raise InputError(f"{len(table):,} rows are more than a worksheet holds. Write a .csv file instead.")
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as workbook:
        sheet = workbook.add_worksheet("orders")
        for number, row in enumerate([list(table), *_plain_rows(table)]):
            for position, value in enumerate(row):
                if value not in (None, ""):
                    (sheet.write_string if isinstance(value, str) else sheet.write_number)(
                        number, position, value
                    )
        sheet.freeze_panes(1, 0)
        sheet.autofit()
    return content.getvalue()


WRITERS: dict[str, Callable[[pd.DataFrame], bytes]] = {
    ".csv": as_csv,
    ".json": as_json,
    ".xlsx": as_workbook,
}


def check_output(path: Path, *other_suffixes: str) -> None:
    """Before any work is done."""
    *some, last = suffixes = (*WRITERS, *other_suffixes)
    if path.suffix.lower() not in suffixes:
        raise InputError(f"-o {path}: the name must end in {', '.join(some)} or {last}.")


def write_table(table: pd.DataFrame, path: Path) -> None:
    check_output(path)
    replace_file(path, WRITERS[path.suffix.lower()](table))


def _as_text(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running a cell."""
    return text if _SIGNED_NUMBER.fullmatch(text) else BEFORE_FORMULA.sub("'", text)


def _each_distinct(column: pd.Series, change: Callable[[str], str]) -> pd.Series:
    return column.map({text: change(text) for text in column.dropna().unique()})


def _plain_rows(table: pd.DataFrame) -> list[list[Any]]:
    return [[_plain(value) for value in row] for row in table.itertuples(index=False)]


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return None if pd.isna(value) else int(value) if value.is_integer() else value
    return value
