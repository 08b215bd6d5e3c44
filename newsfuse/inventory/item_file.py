"""An items file, checked against itself and against the sales."""

from collections.abc import Sequence
from functools import cache, partial
from typing import Any

import pandas as pd

from newsfuse.domain.calendar import Calendar
from newsfuse.domain.items import ItemRow, ItemTable
from newsfuse.domain.series import Series, keys_for
from newsfuse.domain.settings import FARTHEST_PERIOD, FitOptions
from newsfuse.domain.terms import Terms
from newsfuse.errors import InputError
from newsfuse.inventory.packs import fits_some_order
from newsfuse.inventory.warehouse_rows import about_warehouses, warehouses_of
from newsfuse.notices import Notice, listing
from newsfuse.reading import Keyed
from newsfuse.reading.tables.unmatched import notices_of

_WHOLE = ("lead", "cover", "shelf_life", "start", "end")


def item_table(
    file: Keyed,
    series: Sequence[Series],
    calendar: Calendar,
    options: FitOptions,
    remembered: ItemTable | None = None,
) -> tuple[ItemTable, list[Notice]]:
    """The file's rows, laid over those that a model remembers."""
    records = file.table.drop(columns="line").to_dict("records")
    items = given = ItemTable(tuple(map(_row, records)))
    if remembered is not None:
        items = remembered.updated(
            given, file.table.columns.difference(["line", "store", "product", "attributes"])
        )
    lines = {row.key: line for row, line in zip(given.rows, file.table["line"], strict=True)}

    def refuse(keys: Sequence[Series], fault: str | None) -> None:
        if fault:
            where = listing(sorted({lines[key] for key in keys if key in lines}))
            raise InputError(f"{file.source}, {file.line_word} {where}: {fault}")

    products, stores = {each.product for each in series}, {each.store for each in series}
    for row in given.rows:
        refuse([row.key], _cost_fault(row, items) or _like_fault(row, items, products, stores))
    named = dict.fromkeys([*lines, *series, *warehouses_of(items, [*series, *lines], options, refuse)])
    keys = [key for key in named if not lines.keys().isdisjoint(keys_for(key))]
    fault_of = cache(partial(_terms_fault, horizon=options.horizon, calendar=calendar))
    for key, terms in zip(keys, items.terms_of(keys, options), strict=True):
        refuse(keys_for(key), fault_of(terms))
    # An item that is yet to be launched has no sales to match, and one without a row takes the flags.
    awaited = [row.key for row in given.rows if row.like or row.start is not None]
    awaited += [Series(store, product) for store in items.store_likes for product in products]
    warehouses = warehouses_of(items, [*series, *awaited], options, refuse)
    unmatched = notices_of(file, [*series, *awaited, *warehouses])
    return items, [*unmatched, *about_warehouses(file.source, items, warehouses, series)]


def _row(record: dict[str, Any]) -> ItemRow:
    cells = {name: cell for name, cell in record.items() if isinstance(cell, tuple) or not pd.isna(cell)}
    cells |= {name: int(cells[name]) for name in _WHOLE if name in cells}
    return ItemRow(cells.pop("store", ""), cells.pop("product", ""), **cells)


def _cost_fault(row: ItemRow, items: ItemTable) -> str | None:
    if row.service_level is not None and (row.b or row.h):
        return "give either a service_level or the costs b and h, not both."
    if row.h == "0" and not items.cell(row.key, "waste"):
        return "with an h of 0 and no waste, no order could be too large. Give one of them a cost."
    return None


def _like_fault(row: ItemRow, items: ItemTable, products: set[str], stores: set[str]) -> str | None:
    if row.like and not row.product:
        if not row.store or row.like == row.store:
            return "say which new product or new store is like another."
        is_known = row.like in stores
        return (
            None
            if is_known
            else f"{row.store} is like {row.like}, which is no store of the sales. Spell it as they do."
        )
    chain, like = [row.product], row.like
    while like:
        if like in chain:
            loop = " is like ".join([*chain, like])
            return f"{loop}, which is a loop. Name a product that has sales of its own."
        if like not in products and not items.like(like):
            return f"{chain[-1]} is like {like}, which has no sales. Spell it as the sales do."
        chain.append(like)
        like = items.like(like)
    return None


def _terms_fault(terms: Terms, horizon: int, calendar: Calendar) -> str | None:
    if terms.start is not None and terms.end is not None and terms.end < terms.start:
        dates = f"{calendar.label(terms.end)}, is before the start, {calendar.label(terms.start)}"
        return f"the end, {dates}. Correct one of them."
    if terms.delivery_days and (calendar.unit != "day" or calendar.numbered):
        return "delivery_days need daily sales with real dates. Give a lead and a cover instead."
    if (reach := terms.lead - 1 + terms.span(horizon)) > FARTHEST_PERIOD:
        return (
            f"lead, cover and --horizon together reach {reach} periods past the last sales. The limit is "
            f"{FARTHEST_PERIOD}."
        )
    if not fits_some_order(terms.pack, terms.min_order, terms.max_order):
        return "no order fits its pack, min_order and max_order together. Correct one of them."
    return None
