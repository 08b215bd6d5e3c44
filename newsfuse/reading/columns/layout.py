"""Wide tables, merged cells and dates split over several columns, as one long table."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from newsfuse.errors import InputError
from newsfuse.reading import vocabulary as names
from newsfuse.reading.columns.content import combined
from newsfuse.reading.columns.roles import Roles
from newsfuse.reading.limits import MAX_ROWS, refuse_above
from newsfuse.reading.sheets.cells import CELLS, Column, Sheet, quoted
from newsfuse.reading.values.date_spelling import COUNTED, is_date, month_named
from newsfuse.reading.values.numbers import Numerals

DATES_ACROSS, STORES_ACROSS = "dates across", "stores across"
# The names of the columns that unfolding a wide table creates.
DATE_HEADS, STORE_HEADS = "(dates)", "(stores)"
UNFOLDED = (DATE_HEADS, STORE_HEADS, CELLS)


def locate_date(roles: Roles, required: bool) -> None:
    """Gives the date role to a column, which may first have to be joined from year, month and day."""
    given = roles.options.date_col or roles.habits.roles.get("date", "")
    parts = [roles.sheet.find(part) or "" for part in given.split(",")]
    if len(parts) in (2, 3) and all(parts) and not roles.sheet.find(given):
        _join_date(roles, parts, "as given")
    roles.take_given({"date"}, required)
    roles.find_date()
    if "date" not in roles and (parts := _date_parts(roles)):
        _join_date(roles, parts, "by their names")
    roles.find_period_number()


def _date_parts(roles: Roles) -> list[str]:
    year, month, week, day = (
        next((column.name for column in roles.candidates if column.name in kind), "")
        for kind in (names.YEAR, names.MONTH, names.WEEK, names.DAY)
    )
    return next((parts for parts in ([year, month, day], [year, week], [year, month]) if all(parts)), [])


def _join_date(roles: Roles, parts: list[str], why: str) -> None:
    columns = [roles.sheet.columns[part] for part in parts]
    codes = combined([column.codes for column in columns])
    joint = "-W" if len(parts) == 2 and parts[1] in names.WEEK else "-"
    first_rows = np.unique(codes, return_index=True)[1]
    texts = [_joined([column.text(row) for column in columns], joint) for row in first_rows]
    joined = Column(",".join(parts), codes, pa.array(texts, pa.string()))
    rest = {name: column for name, column in roles.sheet.columns.items() if name not in parts}
    roles.sheet = replace(roles.sheet, columns={joined.name: joined, **rest})
    roles.assign("date", joined.name, why)


def _joined(cells: list[str], joint: str) -> str:
    year, *rest = (cell.removesuffix(".0") for cell in cells)
    if not any(rest):
        return year
    rest = [str(month_named(names.folded(cell)) or re.sub(r"^\D+(?=\d)", "", cell)) for cell in rest]
    return joint.join([f"20{year}" if len(year) == 2 else year, *rest])


def label_rows(roles: Roles) -> None:
    """Where dates run across, a first column with one value for each row names the stores."""
    first = next(iter(roles.sheet.columns.values()))
    is_label = first in roles.candidates and len(first.texts) == len(roles.sheet) and not is_date(first.name)
    if is_label and "store" not in roles and "product" not in roles and not COUNTED.fullmatch(first.name):
        roles.assign("store", first.name, "labels the rows")


def unfold_dates(roles: Roles) -> None:
    """One row per date, where the header holds the dates."""
    heads = [column for column in roles.free if is_date(column.name)]
    counted = [column for column in roles.free if COUNTED.fullmatch(column.name)]
    heads = heads if len(heads) > len(counted) or len(counted) < 4 else counted
    if not heads:
        return
    _refuse_gap_in(heads, roles.sheet)
    _unfold(roles, {column.name: column for column in heads}, {}, DATE_HEADS, DATES_ACROSS)
    roles.assign("date", DATE_HEADS, "the header holds dates")


def _refuse_gap_in(heads: list[Column], sheet: Sheet) -> None:
    """A mistyped or repeated date would otherwise pass for some other column."""
    order, dated = list(sheet.columns), {head.name for head in heads}
    for name in order[order.index(heads[0].name) :]:
        if name not in dated and re.match(r"\d+\W\d+\W\d", name):
            raise InputError(
                f"{sheet.name}: the column name {quoted(name)} is no date, or a repeated one. Correct it."
            )


def stores_across(roles: Roles) -> list[str]:
    """The columns that are stores, as given or where the file leaves no doubt."""
    if roles.options.store_columns:
        return [roles.sheet.require(name, "--store-columns") for name in roles.options.store_columns]
    if "store" in roles or "demand" in roles:
        return []
    if remembered := list(filter(None, map(roles.sheet.find, roles.habits.store_columns))):
        return remembered
    numeric = [numerals for numerals in map(Numerals.of, roles.candidates) if numerals.is_numeric]
    like_stores = [n.column.name for n in numeric if _is_store_name(n.column.name)]
    stores = like_stores if len(like_stores) > 1 else _summed_by_total(numeric)
    if stores:
        roles.trace.notice("layout", f"{roles.sheet.name} has a column for each of {len(stores):,} stores.")
    return stores


def _is_store_name(name: str) -> bool:
    first = "".join(names.words(name)[:1]).rstrip("0123456789")
    return name.isdigit() or (
        first in names.STORE[0] and name not in names.AFTERWARDS and first != names.folded(name)
    )


def _summed_by_total(numeric: list[Numerals]) -> list[str]:
    total = next((i for i, n in enumerate(numeric) if re.search(names.TOTAL, n.column.name, re.I)), 0)
    if total < 2:
        return []
    *parts, whole = (np.nan_to_num(n.likely) for n in numeric[: total + 1])
    return [n.column.name for n in numeric[:total]] if np.allclose(sum(parts), whole, rtol=1e-3) else []


def unfold_stores(roles: Roles, stores: Sequence[str]) -> None:
    """One row per store. Columns such as promo_A and promo_B become one covariate, promo."""
    sheet = roles.sheet
    blank = Column.filled("", "", len(sheet))
    cells = {store: sheet.columns.get(store, blank) for store in stores}
    _unfold(roles, cells, per_store_columns(sheet, stores), STORE_HEADS, STORES_ACROSS)
    roles.assign("store", STORE_HEADS, "one column for each store")


def per_store_columns(sheet: Sheet, stores: Sequence[str]) -> dict[str, list[Column]]:
    by_stem: dict[str, dict[str, Column]] = {}
    for name in sheet.columns.keys() - set(stores):
        for store in filter(name.__contains__, stores):
            if found := re.fullmatch(rf"(.+)[ _.-]{re.escape(store)}|{re.escape(store)}[ _.-](.+)", name):
                by_stem.setdefault(found[1] or found[2], {})[store] = sheet.columns[name]
    complete = sorted(stem for stem, found in by_stem.items() if len(found) == len(stores))
    return {
        stem: [by_stem[stem][store] for store in stores] for stem in complete if stem not in sheet.columns
    }


def _unfold(
    roles: Roles, cells: dict[str, Column], beside: dict[str, list[Column]], key: str, layout: str
) -> None:
    sheet, count = roles.sheet, len(cells)
    refuse_above(MAX_ROWS, count * len(sheet), "cells of sales", sheet.name, "Split it by product.")
    used = {*cells, *(column.name for columns in beside.values() for column in columns)}
    columns = {
        name: replace(column, codes=np.tile(column.codes, count))
        for name, column in sheet.columns.items()
        if name not in used
    }
    columns[key] = Column(key, np.repeat(np.arange(count, dtype=np.int32), len(sheet)), pa.array(list(cells)))
    for name, parts in {CELLS: list(cells.values()), **beside}.items():
        columns[name] = Column.stacked(name, parts)
    file = replace(sheet.file, layout=layout)
    roles.sheet = replace(sheet, file=file, columns=columns, lines=np.tile(sheet.lines, count), heads=key)
    roles.assign("demand", CELLS, f"the cells of a table with {layout}")
