"""The item master: on what terms each product is ordered, and what kind of product it is."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow.compute as pc

from newsfuse.errors import InputError
from newsfuse.reading import vocabulary as names
from newsfuse.reading.columns.keys import warn_of_near_twins
from newsfuse.reading.memory import Habits
from newsfuse.reading.options import AUTOMATIC, ReadOptions
from newsfuse.reading.sheets.cells import Column, Floats, Mask, matches
from newsfuse.reading.sheets.formats import Source
from newsfuse.reading.tables import order_terms
from newsfuse.reading.tables.accounting import harmless, likely_role
from newsfuse.reading.tables.costs import cost_texts
from newsfuse.reading.tables.keyed import Keyed, KeyedFile
from newsfuse.reading.tables.kinds import LABELS, FileKind, Role, has_dates, has_numbers, has_ticks
from newsfuse.reading.tables.order_terms import ROLES, SPANS
from newsfuse.reading.tables.statuses import STATUS, Statuses
from newsfuse.reading.tables.weekdays import weekdays_in

_STATUSES = Statuses("on_sale", "withdrawn", "disabled", "the item is not to be ordered")
_MOST_STATES = 5  # of a column of words that may be a status; one with more holds kinds of product
_TERMS = {
    **ROLES,
    "shelf_min": Role.of("shelf_min"),
    "waste": Role.of("waste"),
    "b": Role.of("shortage_cost"),
    "h": Role.of("leftover_cost"),
    "service_level": Role.of("service_level"),
    "like": Role.of("like"),
    "start": Role.of("start"),
    "end": Role.of("end", fits=lambda column: has_dates(column) or not has_ticks(column)),
}
# Earlier releases kept these as attributes, whatever they held, so none of them may stop a run.
_AMOUNTS, _TEXTS = ("unit_cost", "price", "unit_load"), ("supplied_by", "description", "supplier_item")
ITEMS = FileKind(
    "items",
    {
        **_TERMS,
        **{role: Role.of(role) for role in (*_AMOUNTS, *_TEXTS)},
        "status": STATUS,
        "disabled": Role.of("disabled", fits=lambda c: has_ticks(c) and not c.empty.all(), several=True),
        "active": Role.of("active", fits=has_ticks, several=True),
        "attributes": Role((), several=True),
    },
    ("level", "base_unit", "value", "sum", "measurement", *LABELS),
    tuple(f"{role}_unit" for role in SPANS),
)


def read_items(
    source: Source,
    memory: dict[str, Any] | None = None,
    options: ReadOptions = AUTOMATIC,
    priced: bool = False,
) -> Keyed:
    """Those of the fields that the file has, None or NaN where blank, and a dict of `attributes`.

    `start` and `end` are periods, `delivery_days` is a tuple in which Monday is 0, and `b` and `h` are
    spelled as for their flags. An item that is switched off ends with the last sales. In a run that is
    `priced`, a cost, price or load that cannot be read stops it.
    """
    file = KeyedFile.open(ITEMS, source, memory, options)
    columns = file.columns
    for role in ("disabled", "active"):
        columns.find(role)
    order_terms.find_supplier(file)
    values = {role: _read(file, role) for role in _TERMS if columns.find(role)} | _optional(file, priced)
    is_off = _switched_off(file)
    for product in columns["product"] if not columns["store"] else ():
        fault = "is blank, so every item would be switched off. Give its product, or remove the row"
        file.refuse(is_off & product.empty[product.codes], product, fault)
    if any(columns[role] for role in ("status", "disabled", "active")):
        values |= _ended(values, is_off, file) | {"is_disabled": [True if off else None for off in is_off]}
    file.refuse_repeats()
    warn_of_near_twins(sorted(filter(None, set(values.get("supplier", ())))), "supplier", file.trace)
    texts = {column.name: file.texts(column) for column in _attributes(file)}
    values["attributes"] = [
        {name: cells[row] for name, cells in texts.items() if cells[row]} for row in range(len(file.sheet))
    ]
    return file.finish(values)


def with_titles(items: Keyed, memory: dict[str, Any]) -> Keyed:
    """Where the file has no descriptions, the titles of the sales stand in."""
    titles = Habits.from_json(memory).titles
    if not titles or "description" in items.table or "product" not in items.table:
        return items
    return replace(items, table=items.table.assign(description=items.table["product"].map(titles)))


def _read(file: KeyedFile, role: str) -> Any:
    column = file.column(role)
    match role:
        case "lead" | "cover" | "shelf_life":
            return order_terms.span(file, role)
        case "delivery_days":
            return order_terms.delivery_days(file)
        case "b" | "h":
            is_free = column.rows_matching(r"^0([.,]0*)?$") & (role == "h")
            priced = pc.replace_substring_regex(column.texts, r"^0([.,]0*)?$", "")
            costs = cost_texts(file, replace(column, texts=priced, stored=None) if is_free.any() else column)
            return ["0" if free else cost or None for free, cost in zip(is_free, costs, strict=True)]
        case "service_level":
            return _share(file, column)
        case "start" | "end":
            return file.periods(column)
        case "like" | "supplier":
            return file.texts(column)
    return order_terms.amounts(file, role)


def _optional(file: KeyedFile, priced: bool) -> dict[str, Any]:
    columns, values = file.columns, dict[str, Any]()
    titles = [
        column for column in columns.free if column.name in columns.labels and column.name in names.TITLE
    ]
    if titles and columns.may_guess("description") and not columns.candidates("description"):
        columns.assign("description", titles[:1], "the product's title")
    for role in (*_AMOUNTS, *_TEXTS):
        try:
            if columns.find(role) and role in _AMOUNTS:
                amounts = file.amounts(file.column(role))
                values[role] = np.where(amounts > 0, amounts, np.nan)
            elif columns[role]:
                values[role] = file.texts(file.column(role))
        except InputError as error:
            if columns.is_mapped(role) or (priced and role in _AMOUNTS):
                raise
            columns.labels |= dict.fromkeys(columns.taken.pop(role, ()), f"cannot be read as {role}")
            file.trace.warn("role", f"{error} Until then, no item has a {role}.")
    return values


def _switched_off(file: KeyedFile) -> Mask:
    is_off = _STATUSES.ticked_rows(file, file.columns["disabled"])
    return is_off | _STATUSES.ticked_rows(file, file.columns["active"], by_no=True) | _STATUSES.rows(file)


def _ended(values: dict[str, Any], is_off: Mask, file: KeyedFile) -> dict[str, Floats]:
    last, blank = file.habits.last_period, np.full(len(file.sheet), np.nan)
    if last is None and is_off.any():
        raise InputError(f"{file.sheet.name} switches items off, which needs the calendar of a model.")
    ends = np.where(is_off, np.fmin(values.get("end", blank), last or 0), values.get("end", blank))
    if "start" not in values:
        return {"end": ends}
    return {"end": ends, "start": np.where(is_off & (values["start"] > ends), np.nan, values["start"])}


def _attributes(file: KeyedFile) -> list[Column]:
    """Every column without another role groups the products, even while its meaning is unknown."""
    columns = file.columns
    rest = [column for column in columns.free if column.name not in columns.tested]
    for column in rest:
        if column.name in names.term("attribute") and harmless(column, columns):
            columns.labels[column.name] = "groups the products"
        elif any(
            column.name in usual for usual in names.terms("on_hand", "available", "reserved", "on_order")
        ):
            columns.labels[column.name] = "stock, which only --stock reads"
        elif _holds_groups(column) and not likely_role(column, columns):
            columns.labels.setdefault(column.name, "groups the products")
    return [*columns["attributes"], *rest]


def _holds_groups(column: Column) -> bool:
    if len(column.texts) <= _MOST_STATES or has_numbers(column) or matches(column.texts, r"^\d").mean() > 0.5:
        return False
    return column.name not in names.term("consequential") and not all(map(weekdays_in, column.sample()))


def _share(file: KeyedFile, column: Column) -> Floats:
    """0.95, 95% and 95 are all the same."""
    bare = replace(column, texts=pc.replace_substring_regex(column.texts, r"\s*%$", ""))
    shares = order_terms.unset_as_blank(file, "service_level", file.amounts(bare))
    shares = np.where((shares >= 50) | column.rows_matching("%$"), shares / 100, shares).round(12)
    file.refuse((shares == 0) | (shares >= 1), column, "must lie between 0 and 1, such as 0.9 or 90%")
    return shares
