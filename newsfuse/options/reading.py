"""How files are read. What is left unset is recognised from the file."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import partial
from os import PathLike
from typing import Annotated, Any, Literal, TypedDict

from newsfuse.errors import InputError
from newsfuse.options.declaration import FILE, NAMES, Flag

_flag = partial(Flag, "Reading files (only needed where a guess is wrong)")

Names = str | Sequence[str] | None
Columns = str | Sequence[str] | Mapping[str, Mapping[str, Any]] | None

COLUMN_LISTS = ("ignore", "keep", "drop", "header")  # the keys of --columns that are not roles, and add up


class ReadingKeywords(TypedDict, total=False):
    columns: Annotated[
        Columns, _flag("A role in any file: stock.on_hand=Qty.", "FILE.ROLE=COLUMN", repeats=True)
    ]
    vocabulary: Annotated[str | PathLike[str] | None, _flag("Your own system's names for columns.", FILE)]
    through: Annotated[str | int | date | None, _flag("Later rows are not sales yet.", "DATE")]
    timezone: Annotated[str | None, _flag("Where UTC times fall on a day, such as Europe/Berlin.", "NAME")]
    keep: Annotated[Names, _flag("Use only rows with this value.", "COLUMN=VALUE", repeats=True)]
    drop: Annotated[Names, _flag("Leave out rows with this value.", "COLUMN=VALUE", repeats=True)]
    date_col: Annotated[str | None, _flag("The column of dates.", "NAME")]
    store_col: Annotated[str | None, _flag("The column of stores.", "NAME")]
    product_col: Annotated[str | None, _flag("The column of products.", "NAME")]
    demand_col: Annotated[str | None, _flag("The column of units sold.", "NAME")]
    covariates: Annotated[Names, _flag("Use just these columns, as known ahead.", NAMES)]
    past_only: Annotated[Names, _flag("Columns known only afterwards.", NAMES)]
    ignore: Annotated[Names, _flag("Columns to leave out.", NAMES)]
    open_col: Annotated[str | None, _flag("0 or false where a store was closed.", "NAME")]
    sold_out_col: Annotated[str | None, _flag("Non-zero or true where stock ran out.", "NAME")]
    in_stock: Annotated[str | PathLike[str] | None, _flag("A table that is false where stock ran out.", FILE)]
    orders_col: Annotated[str | None, _flag("Your own past orders, to compare with.", "NAME")]
    store_columns: Annotated[Names, _flag("The stores of a file with a column for each.", NAMES)]
    duplicates: Annotated[Literal["sum", "last"] | None, _flag("Repeated rows: sum or last.", "HOW")]
    missing: Annotated[Literal["zero", "unknown"] | None, _flag("Absent rows: zero or unknown.", "HOW")]
    period: Annotated[Literal["day", "week", "month"] | None, _flag("Sum by day, week or month.", "UNIT")]
    date_format: Annotated[str | None, _flag("Such as %d/%m/%Y.", "FORMAT")]
    decimal: Annotated[Literal[".", ","] | None, _flag("The decimal mark: . or ,", "MARK")]
    encoding: Annotated[str | None, _flag("Such as cp1252.", "NAME")]
    sheet: Annotated[str | None, _flag("The sheet of a workbook.", "NAME")]


def column_entries(columns: Columns) -> list[str]:
    """As FILE.ROLE=COLUMN, one for each value of a list."""
    if not isinstance(columns, Mapping):
        return [columns] if isinstance(columns, str) else list(map(str, columns or ()))
    entries = []
    for file, roles in columns.items():
        if not isinstance(roles, Mapping):
            raise InputError(f"columns needs a table of roles for each file, and {file} is not one.")
        for key, given in roles.items():
            values = given if isinstance(given, list | tuple) else [given]
            entries += [f"{file}.{key}={'' if value is None else value}" for value in values or [""]]
    return entries
