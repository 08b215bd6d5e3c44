"""Which file of a folder of exports is which: the sales, the items, the stock, the open orders."""

from collections.abc import Container, Sequence
from contextlib import suppress
from pathlib import Path

from newsfuse.errors import InputError
from newsfuse.reading import vocabulary as names
from newsfuse.reading.columns.content import holds_dates
from newsfuse.reading.columns.roles import expecting
from newsfuse.reading.mapping.entries import FILES
from newsfuse.reading.memory import Habits
from newsfuse.reading.options import ReadOptions
from newsfuse.reading.sheets.cells import Column, Sheet
from newsfuse.reading.sheets.formats import Opener
from newsfuse.reading.sheets.header import NoRowsError
from newsfuse.reading.trace import Trace
from newsfuse.reading.values.date_spelling import is_date
from newsfuse.reading.values.numbers import Numerals
from newsfuse.reading.vocabulary.systems import any_system

_MOST_FILES, _MOST_BYTES = 20, 20_000_000  # more files, or a larger one, are sales


def sorted_by_kind(paths: Sequence[Path], options: ReadOptions) -> dict[str, list[Path]]:
    """By keyword. What cannot be told counts as sales, and so do all files if none is left for that."""
    kinds: dict[str, list[Path]] = {}
    for path in paths if 1 < len(paths) <= _MOST_FILES else ():
        kinds.setdefault(_kind_of_file(path, options) or "sales", []).append(path)
    return kinds if "sales" in kinds else {"sales": list(paths)}


def refuse_other_kinds(sheets: Sequence[Sheet]) -> None:
    """A report of purchase orders has a date, a product and a quantity too."""
    forms = {tuple(sheet.columns): sheet for sheet in sheets}.values()
    kinds = {kind_of(sheet): sheet.name for sheet in forms} if len(forms) > 1 else {}
    for kind, name in kinds.items() if "sales" in kinds else ():
        if kind not in ("sales", None):
            raise InputError(
                f"{name} does not look like sales, but like a file for --{str(kind).replace('_', '-')}. Name "
                "only the sales here. `newsfuse check FOLDER --write newsfuse.toml` sorts a folder's files."
            )


def kind_of(sheet: Sheet) -> str | None:
    """By its columns; None if they do not tell."""
    columns = list(sheet.columns.values())
    dates = [column for column in columns if holds_dates(column)]
    amounts = [column for column in columns if column not in dates and Numerals.of(column).is_numeric]

    def has(among: list[Column], *terms: str, system: tuple[str, str] = ("", "")) -> bool:
        usual: tuple[Container[str], ...] = (*names.terms(*terms), any_system(system[0])[system[1]])
        return any(column.name in each for column in among for each in usual)

    has_product = has(columns, "product", "barcode", "line_product", system=("items", "product"))
    has_time = bool(dates) or has(columns, "date", "day", "week", "month", "period")
    if sum(map(is_date, sheet.columns)) > 3:
        return "sales"
    if has(dates, "arrived") and has(dates, "promised", "placed") and has(columns, "supplier"):
        return "deliveries"
    is_awaited = has(amounts, "outstanding", "received", system=("open_orders", "quantity"))
    if has(dates, "confirmed", "due", system=("open_orders", "date")) and (
        is_awaited or has(columns, "supplier")
    ):
        return "open_orders"
    has_stock = has(amounts, "on_hand", "available", "unrestricted", system=("stock", "on_hand"))
    has_demand = has(amounts, "demand", "volume", "money", system=("sales", "demand"))
    if has_time and (
        has_demand or max((len(column.texts) for column in dates), default=0) > len(sheet) / 2 > 20
    ):
        return "sales" if has_demand or not has_product else None
    if has(columns, "supplier") and not has_product:
        return "suppliers"
    if (
        has(columns, "lead", "shelf_life", "supplier", system=("items", "lead"))
        and has_product
        and not has_stock
    ):
        return "items"
    if has_stock and not (dates and len(dates[0].texts) > 7 and not has(dates, "expires")):
        is_catalogue = has(columns, "supplier") and not has(columns, "store", "location", "plant", "room")
        return (
            "items"
            if is_catalogue or has(columns, "lead", "shelf_life", system=("items", "lead"))
            else "stock"
        )
    return "items" if has_product and not has_time and not has_demand else None


def _kind_of_file(path: Path, options: ReadOptions) -> str | None:
    by_name = names.spelled_alike(path.name.partition(".")[0], [*FILES, "plan"])
    if by_name or path.stat().st_size > _MOST_BYTES:
        return "future" if by_name == "plan" else by_name
    mapping = options.mapping("")
    expected = expecting(names.DEMAND, options, Habits(), mapping)
    with suppress(InputError):
        try:
            return kind_of(Opener(options.spelling(), Habits(), expected, Trace(), mapping).open_one(path))
        except NoRowsError:  # only these may rightly be empty
            return "open_orders"
    return None
