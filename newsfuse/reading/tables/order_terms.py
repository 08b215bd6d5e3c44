"""The columns that items, suppliers and stock share: leads, delivery days, packs and limits."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pyarrow as pa

from newsfuse.errors import InputError
from newsfuse.notices import listing
from newsfuse.reading import vocabulary as names
from newsfuse.reading.sheets.cells import Column, Floats, quoted
from newsfuse.reading.tables.keyed import KeyedFile
from newsfuse.reading.tables.kinds import Role
from newsfuse.reading.tables.weekdays import weekdays_in
from newsfuse.reading.vocabulary.systems import any_system

ROLES = {
    role: Role.of(role)
    for role in ("lead", "cover", "delivery_days", "shelf_life", "pack", "min_order", "max_order", "supplier")
}
SPANS = {
    "lead": "1 is the period after the last sales",
    "cover": "1 is a delivery in every period",
    "shelf_life": "1 is thrown away each night, and blank keeps",
}
# Goods never come before their lead is up, and are never sold after their life.
_ROUNDING: dict[str, Callable[[Floats], Floats]] = {
    "lead": np.ceil,
    "cover": np.round,
    "shelf_life": np.floor,
}
_DAYS_IN = {"working days": 7 / 5, "days": 1.0, "weeks": 7.0, "months": 30.0}
_WITH_UNIT = re.compile(r"<?\+?([\d.,]+) ?([^\W\d][^\d>]*)>?")  # 14 days, 2W


def find_supplier(file: KeyedFile) -> None:
    """Of its number and its name, the number."""
    columns = file.columns
    named = columns.candidates("supplier")
    codes = [c for c in named if c.name in names.CODE or columns.is_own_name(c.name, "supplier")]
    if len(named) == 2 and len(codes) == 1:
        columns.assign("supplier", codes, "by its name")
        columns.labels |= {column.name: "another name for the supplier" for column in named}


def amounts(file: KeyedFile, role: str) -> Floats:
    column = file.column(role)
    values = unset_as_blank(file, role, file.amounts(column))
    if role == "pack":
        file.refuse(values == 0, column, "cannot be the size of a pack. Give 1 for single units")
    return values


def unset_as_blank(file: KeyedFile, role: str, values: Floats) -> Floats:
    """An ERP system writes 0 where nothing is set. Under our own name for the column, 0 is meant."""
    name = file.column(role).name
    is_own = file.columns.is_own_name(name, role) if role == "max_order" else name.casefold() == role
    return (
        values
        if is_own or role in ("min_order", "shelf_min", "waste")
        else np.where(values == 0, np.nan, values)
    )


def delivery_days(file: KeyedFile) -> list[tuple[int, ...] | None]:
    column = file.column("delivery_days")
    days = [weekdays_in(text) if text else None for text in file.texts(column)]
    fault = "does not name days of the week. Write them as Mon Thu, or Mon-Fri"
    file.refuse(np.array([each == () for each in days], bool), column, fault)
    return days


def span(file: KeyedFile, role: str) -> Floats:
    """In periods, from the unit that the cell, the mapping or the column's name gives."""
    column, calendar = file.column(role), file.habits.calendar
    own = f"{calendar.unit}s" if calendar else "days"
    unit = _unit_of(file, column, role)
    bare, written = _split_units(column)
    counts = unset_as_blank(file, role, file.amounts(bare))
    units = np.array([each or unit or "periods" for each in written], object)[column.codes]
    for other in sorted(set(units[counts > 0]) - {own, "periods"}) if calendar else ():
        periods = (counts * _DAYS_IN[other] / _DAYS_IN[own]).round(6)
        counts = np.where((units == other) & (counts > 0), np.maximum(_ROUNDING[role](periods), 1), counts)
        _report_conversion(file, column, role, other, own)
    is_own = file.columns.is_own_name(column.name, role)
    if own != "days" and not unit and not is_own and (units[counts > 0] == "periods").any():
        flag = file.columns.mapping.flag(f"{role}_unit", "days")
        message = f"{file.sheet.name}: {quoted(column.name)} was read as {own}, like the sales."
        file.trace.warn("span", f"{message} Give {flag} if it counts days, and ={own} if not.")
    file.settings |= {f"{role}_unit": unit} if unit else {}
    fault = f"must be a whole number of periods, 1 or more: {SPANS[role]}"
    file.refuse((counts < 1) | (counts % 1 > 0), column, fault)
    return counts


def _unit_of(file: KeyedFile, column: Column, role: str) -> str | None:
    columns, key = file.columns, f"{role}_unit"
    if stated := columns.mapping.one(key):
        if stated not in (*_DAYS_IN, "periods"):
            choices = listing(["periods", *_DAYS_IN])
            raise InputError(f"{columns.mapping.flag(key, stated)} is no unit. The units are {choices}.")
        return stated
    is_distinctive = names.folded(column.name) != "leadtime"
    systems = [columns.export, *([any_system("items")] if is_distinctive else [])]
    return _named_unit(column.name) or ("days" if any(column.name in s["in_days"] for s in systems) else None)


def _named_unit(text: str) -> str | None:
    return next((unit for unit in _DAYS_IN if text in names.term(unit.replace(" ", "_"))), None)


def _split_units(column: Column) -> tuple[Column, list[str | None]]:
    """The numbers alone, and beside the texts the unit that each had."""
    texts = column.texts.to_pylist()
    parts = [
        (m[1], _named_unit(m[2])) if (m := _WITH_UNIT.fullmatch(text)) else (text, None) for text in texts
    ]
    bare = [number if unit else text for text, (number, unit) in zip(texts, parts, strict=True)]
    return replace(column, texts=pa.array(bare, pa.string())), [unit for _, unit in parts]


def _report_conversion(file: KeyedFile, column: Column, role: str, unit: str, own: str) -> None:
    message = f"{file.sheet.name}: {quoted(column.name)} counts {unit}, and was converted to {own}"
    if unit == "working days" and own == "days" and f"{role}_unit" not in file.columns.mapping:
        flag = file.columns.mapping.flag(f"{role}_unit", unit)
        file.trace.warn(
            "span", f"{message} at five a week, whatever the weekday. To accept that, give {flag}."
        )
    else:
        file.trace.notice("span", f"{message}.")
