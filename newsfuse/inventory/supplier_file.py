"""A suppliers file, checked against itself and against the items."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from newsfuse.domain.calendar import Calendar
from newsfuse.domain.items import ItemTable
from newsfuse.domain.series import Series
from newsfuse.domain.settings import FARTHEST_PERIOD
from newsfuse.domain.suppliers import NO_TERMS, SupplierRow
from newsfuse.domain.terms import Terms
from newsfuse.errors import InputError
from newsfuse.notices import Notice, counted, listing, warning
from newsfuse.reading import Keyed
from newsfuse.reading.vocabulary import folded

Goods = dict[str, Terms]  # by product: all that one supplier brings one place


def with_suppliers(items: ItemTable, file: Keyed) -> ItemTable:
    """For the suppliers that the file names, its columns replace those that a model remembers."""
    if "product" in file.table and (file.table["product"] != "").any():
        raise InputError(
            f"{file.source} names products, but its terms are for whole deliveries. Keep one row for each "
            "supplier, and give a product's own lead and limits in the items file."
        )
    table = file.table.drop(columns=["line", "product"], errors="ignore")
    blanks: dict[str, Any] = dict.fromkeys(table.columns.difference(["supplier", "store"]))
    named, lines = set(table["supplier"]), dict[tuple[str, str], int]()
    rows = {row.key: replace(row, **blanks) if row.supplier in named else row for row in items.suppliers}
    for line, record in zip(file.table["line"], table.to_dict("records"), strict=True):
        cells = {name: cell for name, cell in record.items() if isinstance(cell, tuple) or not pd.isna(cell)}
        cells |= {"lead": int(cells["lead"])} if "lead" in cells else {}
        key = cells["supplier"], cells.get("store", "")
        if lines.setdefault(key, line) != line:
            raise InputError(
                f"{file.source}, {file.line_word} {lines[key]} and {line} are both for {_named(*key)}. Keep "
                "one of them."
            )
        rows[key] = replace(rows.get(key, SupplierRow(*key)), **cells)
    return replace(items, suppliers=tuple(rows.values()))


@dataclass(frozen=True)
class SupplierCheck:
    """Terms that no delivery can meet stop the run. `file` is None where the model remembers them."""

    file: Keyed | None
    calendar: Calendar
    end: int  # the last period with sales
    horizon: int

    def notices(self, terms: Mapping[Series, Terms]) -> list[Notice]:
        deliveries: dict[tuple[str, str], Goods] = {}
        for series, own in terms.items():
            deliveries.setdefault((own.supplier, series.store), {})[series.product] = own
        notices, doubts = self._unmatched(list(deliveries)), dict[str, None]()
        for (supplier, store), goods in deliveries.items():
            if fault := next(self._faults(goods), None):
                raise InputError(f"{self._place(supplier, store)}: {fault}")
            doubts |= dict.fromkeys(f"{supplier}: {doubt}" for doubt in _doubts(goods))
        return notices + self._unlisted(terms) + [warning("supplier-terms", doubt) for doubt in doubts]

    def _faults(self, goods: Goods) -> Iterator[str]:
        delivery = next(iter(goods.values())).delivery
        is_daily = self.calendar.unit == "day" and not self.calendar.numbered
        if not is_daily and any(terms.delivery_days for terms in goods.values()):
            yield "delivery_days need daily sales with real dates. Give a lead instead."
        reach = max(terms.lead - 1 + terms.span(self.horizon) for terms in goods.values())
        if reach > FARTHEST_PERIOD:
            yield f"its orders reach {reach} periods past the last sales. The limit is {FARTHEST_PERIOD}."
        for first, last in delivery.closed:
            if last > self.end and reach + last - max(first, self.end) >= FARTHEST_PERIOD:
                yield (
                    f"it is closed until {self.calendar.label(last)}, and no order can reach more than "
                    f"{FARTHEST_PERIOD} periods ahead. Give its items an end, or another supplier."
                )
        if delivery.is_joint:
            yield from _limit_faults(goods)

    def _unlisted(self, terms: Mapping[Series, Terms]) -> list[Notice]:
        listed = {"", *(supplier for supplier, _ in self._lines)}
        bought = dict.fromkeys(own.supplier for own in terms.values() if not own.supplied_by)
        if self.file and (lacking := [name for name in bought if name not in listed]):
            return [Notice("no-terms", f"{self.file.source} has no row for {listing(lacking, 10)}.")]
        return []

    def _unmatched(self, deliveries: Sequence[tuple[str, str]]) -> list[Notice]:
        if self.file is None:
            return []
        known, rows = {key for each in deliveries for key in (each, (each[0], ""))}, self._lines
        unmatched = [
            f"{_named(*key)} ({self.file.line_word} {rows[key]})" for key in rows if key not in known
        ]
        if len(unmatched) == len(rows):
            named = listing(dict.fromkeys(supplier for supplier, _ in deliveries if supplier))
            raise InputError(
                f"No row of {self.file.source} matches the items: {listing(unmatched)}. "
                + (f"Their suppliers are {named}." if named else "Give --items, with a column supplier.")
            )
        message = (
            f"{self.file.source}: no item matches {counted(len(unmatched), 'row')}: {listing(unmatched, 20)}."
        )
        advice = " Spell suppliers as the items do, and stores as the sales do."
        return [*self.file.notices, *[warning("unmatched-rows", message + advice)] * bool(unmatched)]

    @property
    def _lines(self) -> dict[tuple[str, str], int]:
        rows = self.file.table.to_dict("records") if self.file else []
        return {(row["supplier"], row.get("store", "")): row["line"] for row in rows}

    def _place(self, supplier: str, store: str) -> str:
        lines = [line for key, line in self._lines.items() if key in ((supplier, ""), (supplier, store))]
        if self.file and lines:
            return f"{self.file.source}, {self.file.line_word} {listing(lines)}, for {supplier}"
        return f"The terms of {supplier}, as the model remembers them"


def misspelled(items: ItemTable) -> list[Notice]:
    """An item whose supplier is spelled another way would escape that supplier's terms and deliveries."""
    spellings: dict[str, list[str]] = {}
    for name in dict.fromkeys(
        [*(row.supplier for row in items.suppliers), *(r.supplier for r in items.rows)]
    ):
        if name:
            spellings.setdefault(folded(name), []).append(repr(name))
    return [
        warning("supplier-spelling", f"{listing(names)} count as different suppliers. Spell them alike.")
        for names in spellings.values()
        if len(names) > 1
    ]


def _limit_faults(goods: Goods) -> Iterator[str]:
    delivery = next(iter(goods.values())).delivery
    for column, needed in _needs(goods):
        if all(getattr(terms, needed) is None for terms in goods.values()):
            hint = " A unit_load of 1 counts units." * (needed == "unit_load")
            yield f"{column} needs a {needed} for {listing(goods)}. Add it to the items file.{hint}"
    if delivery.min_load > delivery.max_load:
        yield (
            f"the min_load, {delivery.min_load:g}, is above the max_load, {delivery.max_load:g}. Correct one "
            "of them."
        )
    for product, terms in goods.items():
        least = max(terms.min_order or 0.0, terms.pack or 0.0)
        least = math.ceil(least / terms.pack - 1e-9) * terms.pack if terms.pack else least
        if terms.load(least) > delivery.max_load * (1 + 1e-9):
            yield (
                f"the smallest order of {product}, {least:g} units, has a load of {terms.load(least):g}, and "
                f"the max_load is {delivery.max_load:g}. Correct it, or the item's pack or unit_load."
            )
    value, load = _largest_delivery(goods)
    for column, most in (("min_value", value), ("min_load", load)):
        if most < getattr(delivery, column) * (1 - 1e-9):
            yield (
                f"the {column} is {getattr(delivery, column):g}, but the max_load and the items' max_order "
                f"allow at most {most:g}. Correct one of them."
            )


def _largest_delivery(goods: Goods) -> tuple[float, float]:
    """Upper bounds on its value and its load: the truck is filled with the dearest goods first."""
    room, value, load = next(iter(goods.values())).delivery.max_load, 0.0, 0.0
    for terms in sorted(goods.values(), key=lambda each: each.load(1) / (each.unit_cost or 1e-12)):
        units = math.inf if terms.max_order is None else terms.max_order
        if terms.unit_load and room < math.inf:
            units = min(units, max(room - load, 0.0) / terms.unit_load)
        value += terms.value(units) if terms.unit_cost else 0.0
        load += terms.load(units) if terms.unit_load else 0.0
    return value, load


def _doubts(goods: Goods) -> Iterator[str]:
    delivery = next(iter(goods.values())).delivery
    if delivery == NO_TERMS:
        return
    if delivery.free_from < math.inf and not delivery.order_cost:
        yield "free_from changes nothing without an order_cost. Give the fee, or call it min_value."
    for column, needed in _needs(goods):
        if lacking := [product for product, terms in goods.items() if getattr(terms, needed) is None]:
            yield f"{listing(lacking)} will count as 0 towards the {column}. Give each a {needed}."


def _needs(goods: Goods) -> Iterator[tuple[str, str]]:
    """The terms that are set, each with the column of the items that it is measured in."""
    delivery = next(iter(goods.values())).delivery
    for column in ("min_value", "free_from", "min_load", "max_load"):
        if 0 < getattr(delivery, column) < math.inf:
            yield column, "unit_load" if column.endswith("load") else "unit_cost"


def _named(supplier: str, store: str) -> str:
    return f"{supplier} at {store}" if store else supplier
