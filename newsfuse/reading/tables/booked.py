"""One night's file of the order book."""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from newsfuse.errors import InputError
from newsfuse.reading.options import ReadOptions
from newsfuse.reading.sheets.formats import Source
from newsfuse.reading.tables.keyed import Keyed, KeyedFile
from newsfuse.reading.tables.kinds import FileKind, Role
from newsfuse.reading.tables.optional_rows import may_be_empty

COLUMNS = ["order_number", "date", "store", "product", "order", "supplier", "unit_cost", "total"]
_BOOK = FileKind("book", {name: Role(()) for name in COLUMNS if name not in ("store", "product")})
# The apostrophe that keeps a spreadsheet from running a cell.
_GUARD = re.compile(r"""(?:^|(?<=[;\t\r\n]))'(?=[\s"]*[=+\-@]|[\t\r])""")


def read_as_written(content: bytes) -> pd.DataFrame:
    """`line`, `store`, `product`, the `date` as text and the `quantity`, from a file that nobody changed."""
    table = pd.read_csv(io.BytesIO(content), dtype=str, keep_default_na=False)
    return _unguarded(table[["store", "product", "date"]]).assign(
        line=table.index + 2, quantity=table["order"].astype(float)
    )


def read_edited(path: Path, memory: dict[str, Any], options: ReadOptions) -> Keyed:
    """As open orders, from a file that a spreadsheet may have saved in its own way.

    It may have turned the id 007 into 7, and the dates into 7/2/2024, which lie near the one in the name.
    """
    order = None if "%" in (options.date_format or "") else options.date_format  # codes are for the sales
    own = ReadOptions(date_format=order)
    night = None if path.stem.isdigit() else int(np.datetime64(path.stem, "D").astype(int))
    file = _read_edited(path, memory | {"ids_were_numbers": ["store", "product"], "last_day": night}, own)
    return Keyed(_unguarded(file.table), file.source, file.notices, file.line_word)


@may_be_empty("store", "product", "period", "quantity")
def _read_edited(source: Source, memory: dict[str, Any] | None, options: ReadOptions) -> Keyed:
    file = KeyedFile.open(_BOOK, source, memory, options)
    if lacking := [name for name in ("date", "store", "product", "order") if not file.sheet.find(name)]:
        raise InputError(f"{file.sheet.name} has no column {lacking[0]}. {file.sheet.contents} Put it back.")
    for role in _BOOK.roles:
        file.columns.find(role)
    date, order = file.column("date"), file.column("order")
    periods, units = file.periods(date), file.amounts(order)
    file.refuse(np.isnan(units), order, "is blank. Give what was ordered, or remove the row")
    file.refuse(np.isnan(periods) & (units > 0), date, "is no date of arrival. Give the likeliest one")
    return file.finish({"period": periods, "quantity": units})


def _unguarded(table: pd.DataFrame) -> pd.DataFrame:
    def plain(ids: pd.Series) -> pd.Series:
        return ids.map({text: _GUARD.sub("", text) for text in ids.unique()})

    return table.assign(store=plain(table["store"]), product=plain(table["product"]))
