"""Tables written for the eye: rows of totals, labels written once, and stores with their products below."""

from dataclasses import replace

import numpy as np

from newsfuse.reading import vocabulary as names
from newsfuse.reading.columns.content import are_receipt_lines, has_times, holds_dates, is_receipt_id
from newsfuse.reading.columns.roles import Roles
from newsfuse.reading.sheets.cells import Column, Integers, Mask, quoted
from newsfuse.reading.sheets.header import without_asides
from newsfuse.reading.values.date_spelling import is_date
from newsfuse.reading.values.dates import without_times
from newsfuse.reading.values.numbers import Numerals

NESTED = "(products)"  # the column of the inner labels of a compact pivot table


def drop_total_rows(roles: Roles) -> None:
    """Rows that have no date, or no product, because they sum others up."""
    sheet = roles.sheet
    keys = [
        column
        for column in sheet.columns.values()
        if column.name in map(roles.found.get, ("store", "product"))
    ]
    totals = np.zeros(len(sheet), bool)
    if len(keys) == 2 and keys[1].empty.any() and not keys[1].empty.all():
        totals |= keys[0].rows_matching(names.TOTAL) & _blank(keys[1])
    if "date" in roles:
        totals |= roles["date"].rows_matching(names.TOTAL)
        if roles["date"].empty.any():
            undated = _blank(roles["date"])
            labelled = np.logical_or.reduce([c.rows_matching(names.TOTAL) for c in sheet.columns.values()])
            totals |= undated & labelled
            if keys:  # a report may end in a total for each unit of measure
                unnamed = np.logical_and.reduce([undated, *map(_blank, keys)])
                totals |= np.logical_and.accumulate(unnamed[::-1])[::-1]
    if not totals.all():
        roles.sheet = without_asides(sheet, totals, "totals", roles.trace)


def fill_merged_cells(roles: Roles) -> None:
    """A pivot table writes a label once and leaves the cells below it empty."""
    for role in ("date", "store", "product"):
        if role in roles and roles[role].empty.any():
            column = roles[role]
            filled = ~_blank(column)
            repeated = filled[1:] & (column.codes[1:] == column.codes[:-1])
            is_outermost = "date" not in roles and column.name == next(iter(roles.sheet.columns))
            is_sparse = filled.mean() <= 2 / 3 or (is_outermost and "store" in roles and "product" in roles)
            if filled[0] and is_sparse and not repeated.any() and not _recurs(roles, role, filled):
                _fill_down(roles, [column], ~filled)


def _recurs(roles: Roles, role: str, filled: Mask) -> bool:
    """Whether receipts name the same store again within a day. Those between them then name none."""
    if role != "store" or "date" not in roles or not are_receipt_lines(roles["date"], roles.free):
        return False
    day, store = without_times(roles["date"]).codes[filled], roles[role].codes[filled]
    return bool(((day[1:] == day[:-1]) & (store[1:] == store[:-1])).any())


def fill_order_lines(roles: Roles) -> None:
    """A web shop writes an order's date, store and status on its first line only."""
    blanks = [c for c in roles.sheet.columns.values() if c.empty.any() and not c.empty.all()]
    further = _further_lines(roles, blanks) if blanks and "date" in roles else None
    if further is None or further[0] or not further.any():
        return
    keys = [roles.found.get(role) for role in ("date", "store")]
    columns = [
        column
        for column in blanks
        if _blank(column)[further].all()
        and column.name != roles.found.get("product")
        and (column.name in keys or is_receipt_id(column.name) or _describes_order(column, further))
    ]
    _fill_down(roles, columns, further)


def split_nested_labels(roles: Roles) -> None:
    """A compact pivot table has each store, with its subtotal, in the same column as its products."""
    labels = next(iter(roles.sheet.columns.values()))
    heads = [column for column in roles.free if is_date(column.name)]
    if (
        not heads
        or labels in heads
        or len(labels.texts) == len(roles.sheet)
        or roles.found.keys() >= {"store", "product"}
    ):
        return
    sums = np.sum([np.nan_to_num(Numerals.of(head).likely) for head in heads], axis=0)
    body = np.flatnonzero(~labels.rows_matching(names.TOTAL))
    outer = _subtotals(sums[body])
    if outer is None:
        return
    inner = body[~outer]
    stores = labels.take(body[_first_rows(~outer)[~outer]])
    roles.sheet = roles.sheet.take(inner).with_columns(stores, replace(labels.take(inner), name=NESTED))
    roles.assign("store", labels.name, "the outer labels")
    roles.assign("product", NESTED, "the inner labels")
    roles.trace.warn("layout", f"{quoted(labels.name)} was read as stores, each with its products below it.")


def _subtotals(sums: np.ndarray) -> Mask | None:
    """The rows that are each the sum of those up to the next; None unless they account for all rows."""
    outer, row = np.zeros(len(sums), bool), 0
    while row < len(sums):
        fitting = np.flatnonzero(np.isclose(np.cumsum(sums[row + 1 :]), sums[row]))
        if not len(fitting) or not sums[row]:
            return None
        outer[row] = True
        row += fitting[-1] + 2
    return outer if outer.sum() > 1 and 2 * outer.sum() < len(sums) else None


def _further_lines(roles: Roles, blanks: list[Column]) -> Mask | None:
    """The lines that continue the order above them."""
    columns = roles.sheet.columns.values()
    ids = [c for c in columns if is_receipt_id(c.name) or c.name in names.BARE_NAME]
    if not roles["date"].empty.any():
        return _blank(ids[0]) | _as_above(ids[0]) if ids else None
    undated = _blank(roles["date"])
    if "product" in roles and _blank(roles["product"])[undated].all():
        return None
    by_id = any((_blank(c) | _as_above(c))[undated].all() and not _as_above(c)[~undated].all() for c in ids)
    beside = (c for c in blanks if c is not roles["date"] and c.name in roles.sheet.withheld)
    by_buyer = any(_blank(column)[undated].all() for column in beside)
    is_usual = undated.mean() >= 0.05 and (
        has_times(roles["date"])
        or any((_blank(c) == undated).all() for c in blanks if c is not roles["date"])
    )
    return undated if by_id or by_buyer or is_usual else None


def _describes_order(column: Column, further: Mask) -> bool:
    """Not an amount, which would then count several times, nor a mark that a single line may bear."""
    return holds_dates(column) or (
        not Numerals.of(column).is_numeric and _blank(column)[~further].mean() < 0.5
    )


def _fill_down(roles: Roles, columns: list[Column], rows: Mask) -> None:
    above = _first_rows(rows)
    roles.sheet = roles.sheet.with_columns(*(column.take(above) for column in columns))
    for column in columns:
        if column.name not in roles.sheet.withheld:
            roles.trace.notice("merged-cells", f"Empty cells of {quoted(column.name)} repeat the one above.")


def _first_rows(continuing: Mask) -> Integers:
    return np.maximum.accumulate(np.where(continuing, 0, np.arange(len(continuing))))


def _blank(column: Column) -> Mask:
    return column.empty[column.codes]


def _as_above(column: Column) -> Mask:
    return np.append(False, column.codes[1:] == column.codes[:-1])
