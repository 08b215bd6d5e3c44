"""What the items, suppliers and deliveries files say of each product, as a model remembers it."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Protocol

import pandas as pd

from newsfuse.domain.costs import CostRow, CostTable, flag_costs
from newsfuse.domain.delays import DelayTable
from newsfuse.domain.series import Series, keys_for
from newsfuse.domain.suppliers import DELIVERY_COLUMNS, NO_TERMS, DeliveryTerms, SupplierRow
from newsfuse.domain.terms import Terms

_TERMS = tuple(each.name for each in fields(Terms) if each.name not in ("delivery", "delays"))
# In a row that sends a product to all stores through a warehouse, these are not the warehouse's terms.
_OF_THE_STORES = ("supplied_by", "lead", "cover", "delivery_days", "shelf_min")


class Timing(Protocol):
    """The flags that a blank cell falls back on."""

    @property
    def lead(self) -> int: ...
    @property
    def cover(self) -> int: ...


@dataclass(frozen=True)
class ItemRow:
    """A blank store or product stands for all of them, and None leaves a cell to wider rows."""

    store: str
    product: str
    lead: int | None = None
    cover: int | None = None
    delivery_days: tuple[int, ...] | None = None
    shelf_life: int | None = None
    pack: float | None = None
    min_order: float | None = None
    max_order: float | None = None
    shelf_min: float | None = None
    b: str | None = None
    h: str | None = None
    service_level: float | None = None
    waste: float | None = None
    like: str | None = None
    start: int | None = None
    end: int | None = None
    supplier: str | None = None
    supplied_by: str | None = None
    unit_cost: float | None = None
    price: float | None = None
    unit_load: float | None = None
    description: str | None = None
    supplier_item: str | None = None
    is_disabled: bool | None = None
    attributes: dict[str, str] = field(default_factory=dict)

    @property
    def key(self) -> Series:
        return Series(self.store, self.product)


@dataclass(frozen=True)
class ItemTable:
    rows: tuple[ItemRow, ...] = ()
    suppliers: tuple[SupplierRow, ...] = ()
    delays: DelayTable = field(default_factory=DelayTable)
    holding_rate: float | None = None  # the cost of holding for one period, as a share of the unit cost

    def terms(self, series: Series, options: Timing) -> Terms:
        """The narrowest row wins, cell by cell. Then come the supplier's rows, and last the flags."""
        cells: dict[str, Any] = {}
        for key in keys_for(series)[::-1] if self.rows else ():
            own = self._terms_by_key.get(key, {})
            if "supplied_by" in own and not key.store and self._is_upstream(series, own["supplied_by"]):
                own = {name: cell for name, cell in own.items() if name not in _OF_THE_STORES}
            cells |= own
        if (source := cells.get("supplied_by")) == cells.get("supplier") and source not in self._places:
            cells.pop("supplied_by", None)  # it comes direct
        supplier = cells["supplier"] = cells.get("supplied_by") or cells.get("supplier", "")
        given = self._of_supplier.get((supplier, series.store)) or self._of_supplier.get((supplier, ""), {})
        flags: dict[str, Any] = {"lead": options.lead, "cover": options.cover}
        return Terms(**flags | given | cells, delays=self.delays.of(supplier, *series))

    def terms_of(self, series: Sequence[Series], options: Timing) -> list[Terms]:
        """Stores that no row names share one object for each product."""
        if self.is_empty:
            return [Terms(options.lead, options.cover)] * len(series)
        return list(map(self._sharing(options), series))

    def of_network(self, series: Sequence[Series], options: Timing) -> dict[Series, Terms]:
        """Of those series, of the items and stores yet to start, and of the warehouses behind them."""
        stores, products = dict.fromkeys(each.store for each in series), {each.product for each in series}
        launches = (row for row in self.rows if row.like and row.product and row.product not in products)
        known = [*series, *(Series(row.store or store, row.product) for row in launches for store in stores)]
        awaited = (
            Series(new, s.product) for new, like in self.store_likes.items() for s in known if s.store == like
        )
        terms, found = self._sharing(options), dict[Series, Terms]()
        for each in (*known, *awaited):
            while each not in found:
                found[each] = terms(each)
                each = Series(found[each].supplied_by or each.store, each.product)
        return found

    def supply_chains(self, series: Iterable[Series], options: Timing) -> Iterator[tuple[str, list[str]]]:
        """Each one's product, with its store and the warehouses above. A loop ends with a place again."""
        terms = self._sharing(options)
        for store, product in series if self.warehouses else ():
            places = [store]
            while places[-1] not in places[:-1] and (
                source := terms(Series(places[-1], product)).supplied_by
            ):
                places.append(source)
            yield product, places

    @cached_property
    def warehouses(self) -> set[str]:
        return {row.supplied_by for row in self.rows if row.supplied_by}

    def every_terms(self, options: Timing) -> set[Terms]:
        """Those of each row, also in the stores for which its supplier has other timing."""
        stocked = (Series(row.supplied_by, row.product) for row in self.rows if row.supplied_by)
        return {self.terms(key, options) for key in {Series("", ""), *self._keys, *stocked}}

    @property
    def is_empty(self) -> bool:
        return not (self.rows or self.delays.rows)

    @property
    def has_unit_costs(self) -> bool:
        return any(row.unit_cost is not None for row in self.rows)

    @property
    def is_for_buying(self) -> bool:
        """Whether it has what a purchase order is made from."""
        return bool(self.suppliers) or self.has_unit_costs or any(row.supplier_item for row in self.rows)

    def known_by(self, period: int) -> "ItemTable":
        """With the delays that the deliveries received until then had shown."""
        return replace(self, delays=self.delays.known_by(period))

    def cell(self, series: Series, name: str) -> Any:
        cells = (getattr(self._by_key[key], name) for key in keys_for(series) if key in self._by_key)
        return next((cell for cell in cells if cell is not None), None)

    def attribute(self, series: Series, name: str) -> str | None:
        rows = (self._by_key[key] for key in keys_for(series) if key in self._by_key)
        return next((row.attributes[name] for row in rows if name in row.attributes), None)

    def like(self, product: str) -> str | None:
        """The product that this one starts from, which may itself be like another."""
        return self.likes.get(product)

    @cached_property
    def likes(self) -> dict[str, str]:
        """A product's own row wins over those of its stores."""
        widest_last = sorted(self.rows, key=lambda row: not row.store)
        return {row.product: row.like for row in widest_last if row.like and row.product}

    @cached_property
    def store_likes(self) -> dict[str, str]:
        """For each new store, the one that it starts from."""
        return {row.store: row.like for row in self.rows if row.like and not row.product}

    def attributes(self) -> pd.DataFrame:
        """`store`, `product` and a column of text for each attribute, with "" for blank."""
        rows = [{**row.attributes, "store": row.store, "product": row.product} for row in self.rows]
        names = dict.fromkeys(name for row in self.rows for name in row.attributes)
        return pd.DataFrame(rows, columns=["store", "product", *names], dtype=object).fillna("")

    def priced(self, costs: CostTable, options: Timing) -> CostTable:
        """Those costs, with these items' in place of any earlier items'."""
        rows = (self._cost_row(self._by_key.get(key) or ItemRow(*key), options) for key in self._keys)
        item_rows = tuple(row for row in rows if row != CostRow(*row.key, "", ""))
        return replace(costs, item_rows=item_rows, holding_rate=self.holding_rate)

    def updated(self, newer: "ItemTable", columns: Collection[str]) -> "ItemTable":
        """For the products that `newer` names, its columns replace these. The attributes need a refit."""
        products = {row.product for row in newer.rows}
        blanks: dict[str, Any] = dict.fromkeys(columns)
        rows = {row.key: replace(row, **blanks) if row.product in products else row for row in self.rows}
        for row in newer.rows:
            rows[row.key] = replace(rows.get(row.key, row), **{name: getattr(row, name) for name in columns})
        return replace(self, rows=tuple(rows.values()))

    def _sharing(self, options: Timing) -> Callable[[Series], Terms]:
        named, known = self._named_stores, self._known_terms.setdefault((options.lead, options.cover), {})

        def terms(series: Series) -> Terms:
            key = series.store if series.store in named else "", series.product
            if key not in known:
                known[key] = self.terms(Series(*key), options)
            return known[key]

        return terms

    @cached_property
    def _known_terms(self) -> dict[tuple[int, int], dict[tuple[str, str], Terms]]:
        return {}

    @cached_property
    def _named_stores(self) -> set[str | None]:
        rows: tuple[Any, ...] = (*self.rows, *self.suppliers, *self.delays.rows)
        return {row.store for row in rows} | {row.supplied_by for row in self.rows}

    def _is_upstream(self, series: Series, warehouse: str) -> bool:
        """Whether its place is that warehouse, or supplies it by the rows that name a place."""
        passed = set[str]()
        while warehouse and warehouse != series.store and warehouse not in passed:
            passed.add(warehouse)
            rows = (self._by_key.get(Series(warehouse, product)) for product in (series.product, ""))
            warehouse = next((row.supplied_by for row in rows if row and row.supplied_by), "")
        return bool(warehouse) and warehouse == series.store

    @cached_property
    def _places(self) -> set[str]:
        return {row.store for row in self.rows}

    @cached_property
    def _by_key(self) -> dict[Series, ItemRow]:
        return {row.key: row for row in self.rows}

    @cached_property
    def _terms_by_key(self) -> dict[Series, dict[str, Any]]:
        return {
            row.key: {name: cell for name in _TERMS if (cell := getattr(row, name)) is not None}
            for row in self.rows
        }

    @cached_property
    def _of_supplier(self) -> dict[tuple[str, str], dict[str, Any]]:
        """The fields of `Terms` that each supplier gives, for each store that has a row."""
        given = {
            row.key: {name: cell for name, cell in vars(row).items() if cell is not None}
            for row in self.suppliers
        }
        found = {}
        for (supplier, store), own in given.items():
            wider = given.get((supplier, ""), {})
            closed = sorted({*wider.get("closed", ()), *own.get("closed", ())})  # a store's come on top
            cells: dict[str, Any] = wider | own | {"closed": tuple(closed)}
            delivery = DeliveryTerms(**{name: cells[name] for name in DELIVERY_COLUMNS if name in cells})
            timing = {name: cells[name] for name in ("lead", "delivery_days") if name in cells}
            found[supplier, store] = timing | {"delivery": delivery}
        return found

    @cached_property
    def _keys(self) -> list[Series]:
        """Of the rows, and of each product in the stores for which its supplier has other timing."""
        stores: dict[str | None, list[str]] = {}
        for own in self.suppliers:
            if own.store and (own.lead or own.delivery_days or own.closed):
                stores.setdefault(own.supplier, []).append(own.store)
        narrower = (
            Series(store, row.product)
            for row in self.rows
            if not row.store
            for store in stores.get(row.supplied_by or row.supplier, ())
        )
        return list(dict.fromkeys([*self._by_key, *narrower]))

    def _cost_row(self, row: ItemRow, options: Timing) -> CostRow:
        costs = CostRow(*row.key, row.b or "", row.h or "")
        if row.service_level is not None:
            costs = replace(flag_costs(None, None, row.service_level), store=row.store, product=row.product)
        terms, spoiling = self.terms(row.key, options), None
        has_days = bool(row.delivery_days or (self.suppliers and terms.delivery_days))
        if terms.shelf_life and (row.shelf_life or row.cover or has_days):
            # Roughly the share of a leftover that expires before later demand takes it.
            spoiling = min(terms.usual_cover / terms.shelf_life, 1.0) ** 2
        # An h that was given for a cover of one period stays so when a supplier's terms stretch the cover.
        is_stretched = terms.cover == 1 and terms.delivery != NO_TERMS
        per_period = bool(row.h or row.shelf_life or has_days or is_stretched)
        costs = replace(costs, waste=row.waste, spoiling=spoiling, is_nightly=per_period)
        return replace(costs, unit_cost=row.unit_cost, price=row.price) if self.holding_rate else costs
