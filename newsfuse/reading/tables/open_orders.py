"""Purchase orders that have not yet arrived."""

from typing import Any

import numpy as np

from newsfuse.reading import vocabulary as names
from newsfuse.reading.options import ReadOptions
from newsfuse.reading.sheets.cells import Column, Floats, quoted
from newsfuse.reading.sheets.formats import Source
from newsfuse.reading.tables.keyed import Keyed, KeyedFile
from newsfuse.reading.tables.kinds import LABELS, FileKind, Role, anything, has_dates, has_numbers, has_ticks
from newsfuse.reading.tables.optional_rows import may_be_empty
from newsfuse.reading.tables.statuses import STATUS, Statuses
from newsfuse.reading.tables.units import UNIT, check_units

_STATUSES = Statuses("coming", "not_coming", "closed", "nothing more will come")
_PARTS = ("ordered", "received", "factor", "base_quantity")


def _is_closing(column: Column) -> bool:
    """`Received` may be a tick, a date or a quantity."""
    if not has_numbers(column):
        return has_ticks(column) or has_dates(column)
    return has_ticks(column) and column.name not in names.term("received")


OPEN_ORDERS = FileKind(
    "open_orders",
    {
        "date": Role.of("confirmed", "due", "plain_date", fits=has_dates, several=True),
        "quantity": Role.of("outstanding", fits=has_numbers),  # still to come
        "ordered": Role.of("quantity", "ordered", fits=has_numbers),
        "received": Role.of("received", fits=has_numbers),
        "unit": UNIT,
        "factor": Role.of("factor", fits=has_numbers),  # units of sale in a unit of purchase
        "base_quantity": Role.of("base_quantity", fits=has_numbers),  # `ordered`, in units of sale
        "status": STATUS,
        "closed": Role.of("closed_flag", fits=_is_closing, several=True),
    },
    (
        "placed",
        "supplier",
        "base_unit",
        "value",
        "sum",
        "billing",
        "document",
        "measurement",
        "lot",
        "room",
        *LABELS,
    ),
)


@may_be_empty("period", "quantity")
def read_open_orders(source: Source, memory: dict[str, Any] | None, options: ReadOptions) -> Keyed:
    """The floats `quantity` and `period`, that of the arrival. An item may have any number of rows."""
    file = KeyedFile.open(OPEN_ORDERS, source, memory, options)
    _find_dates(file)
    _find_quantities(file)
    columns = file.columns
    file.drop_totals(columns["quantity"] or columns["ordered"])
    file.drop(_STATUSES.ticked_rows(file, columns.find("closed")) | _STATUSES.rows(file))
    quantities = _still_to_come(file)
    periods = np.full(len(file.sheet), np.nan)
    for column in columns["date"][::-1]:
        periods = np.where(np.isnan(own := file.periods(column)), periods, own)
    fault = "is no date of arrival. Give the likeliest one"
    file.refuse(np.isnan(periods) & (quantities > 0), columns["date"][0], fault)
    return file.finish({"period": periods, "quantity": quantities})


def _find_dates(file: KeyedFile) -> None:
    """Each row's confirmed date, or else the one asked for. Beside those, `Date` is that of the order."""
    columns = file.columns
    if not columns["date"]:
        dates = columns.candidates("date")
        plain = [column for column in dates if column.name in names.term("plain_date")]
        if due := [column for column in dates if column not in plain and not column.empty.all()]:
            columns.assign("date", due, "the date on which it is due")
            columns.set_aside((column.name for column in plain), "the date of the order")
        else:
            columns.assign("date", (plain or columns.find("date", anything))[:1], "by its name")
    file.require("date", what="no column for the date on which each order arrives")


def _find_quantities(file: KeyedFile) -> None:
    """A mapped `quantity` is taken as it is, unless what is received or a factor is mapped too."""
    columns = file.columns
    if columns.is_mapped("quantity") and columns["quantity"]:
        return
    if columns.may_guess("quantity") and columns.may_guess("ordered"):
        plain = [column for column in columns.free if columns.is_own_name(column.name, "quantity")]
        rest = [column for column in columns.candidates("quantity") if column not in plain]
        in_base_units = [column for column in rest if "base" in names.words(column.name)]
        if in_base_units:
            columns.assign("quantity", in_base_units[:1], "still to come, in units of sale")
            others = [c.name for role in ("quantity", "unit", *_PARTS) for c in columns.candidates(role)]
            columns.set_aside([*others, *(c.name for c in rest + plain)], "what is still to come is given")
            return
        if plain and (rest or any(map(columns.candidates, ("received", "base_quantity")))):
            columns.assign("ordered", plain[:1], "by its name")
    for role in ("base_quantity", "factor", "received", "quantity", "ordered"):
        columns.find(role)
    if columns["quantity"] and not columns["ordered"] and not columns.is_mapped("received"):
        columns.set_aside(columns.taken.pop("received"), "what is still to come is given")
    if not columns["quantity"] and not columns["ordered"]:
        columns.find("ordered", anything)
    file.require("quantity", "ordered", what="no column for the quantity of each order")


def _still_to_come(file: KeyedFile) -> Floats:
    columns = file.columns
    (given,) = columns["quantity"] or columns["ordered"]
    quantities = file.amounts(given)
    file.refuse(np.isnan(quantities), given, "is blank. Give the amount, or remove the row")
    if columns["received"] and not (columns["quantity"] and columns["ordered"]):
        quantities = np.maximum(quantities - np.nan_to_num(file.total(columns["received"])), 0)
    factors = _factors(file)
    if given.name in columns.header and (columns["unit"] or not columns.is_mapped("quantity")):
        remedy = columns.mapping.flag("factor", "COLUMN")
        check_units(file, np.isnan(factors) & ((quantities > 0) | np.isnan(factors).all()), remedy)
    return (quantities * np.nan_to_num(factors, nan=1)).round(9)


def _factors(file: KeyedFile) -> Floats:
    """NaN where the file gives none."""
    columns = file.columns
    factors = file.total(columns["factor"])
    if columns["base_quantity"] and columns["ordered"]:
        ordered = file.total(columns["ordered"])
        implied = file.total(columns["base_quantity"]) / np.where(ordered > 0, ordered, np.nan)
        factors = np.where(implied > 0, implied, factors)
    elif columns["base_quantity"]:
        name = quoted(columns["base_quantity"][0].name)
        file.trace.warn("role", f"{file.sheet.name}: {name} needs the quantity ordered, and was not used.")
    return np.where(factors > 0, factors, np.nan)
