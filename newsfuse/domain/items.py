"""What the items file says of each product, as a model remembers it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Protocol

import pandas as pd

from newsfuse.domain.costs import CostRow, CostTable, flag_costs
from newsfuse.domain.series import Series, keys_for
from newsfuse.domain.terms import Terms

_TERMS = tuple(each.name for each in fields(Terms))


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
    attributes: dict[str, str] = field(default_factory=dict)

    @property
    def key(self) -> Series:
        return Series(self.store, self.product)


@dataclass(frozen=True)
class ItemTable:
    rows: tuple[ItemRow, ...] = ()

    def terms(self, series: Series, options: Timing) -> Terms:
        """The narrowest row wins, cell by cell."""
        cells: dict[str, Any] = {"lead": options.lead, "cover": options.cover}
        for key in keys_for(series)[::-1] if self.rows else ():
            cells |= self._terms_by_key.get(key, {})
        return Terms(**cells)

    def terms_of(self, series: Sequence[Series], options: Timing) -> list[Terms]:
        if not self.rows:
            return [Terms(options.lead, options.cover)] * len(series)
        return [self.terms(each, options) for each in series]

    def cell(self, series: Series, name: str) -> Any:
        cells = (getattr(self._by_key[key], name) for key in keys_for(series) if key in self._by_key)
        return next((cell for cell in cells if cell is not None), None)

    def like(self, product: str) -> str | None:
        """The product that this one starts from, which may itself be like another."""
        return self.likes.get(product)

    @cached_property
    def likes(self) -> dict[str, str]:
        """A product's own row wins over those of its stores."""
        widest_last = sorted(self.rows, key=lambda row: not row.store)
        return {row.product: row.like for row in widest_last if row.like}

    def attributes(self) -> pd.DataFrame:
        """`store`, `product` and a column of text for each attribute, with "" for blank."""
        rows = [{**row.attributes, "store": row.store, "product": row.product} for row in self.rows]
        names = dict.fromkeys(name for row in self.rows for name in row.attributes)
        return pd.DataFrame(rows, columns=["store", "product", *names], dtype=object).fillna("")

    def priced(self, costs: CostTable, options: Timing) -> CostTable:
        """Those costs, with these items' in place of any earlier items'."""
        rows = (self._cost_row(row, options) for row in self.rows)
        return replace(costs, item_rows=tuple(row for row in rows if row != CostRow(*row.key, "", "")))

    def updated(self, newer: "ItemTable", columns: Collection[str]) -> "ItemTable":
        """For the products that `newer` names, its columns replace these. The attributes need a refit."""
        products = {row.product for row in newer.rows}
        blanks: dict[str, Any] = dict.fromkeys(columns)
        rows = {row.key: replace(row, **blanks) if row.product in products else row for row in self.rows}
        for row in newer.rows:
            rows[row.key] = replace(rows.get(row.key, row), **{name: getattr(row, name) for name in columns})
        return ItemTable(tuple(rows.values()))

    @cached_property
    def _by_key(self) -> dict[Series, ItemRow]:
        return {row.key: row for row in self.rows}

    @cached_property
    def _terms_by_key(self) -> dict[Series, dict[str, Any]]:
        return {
            row.key: {name: cell for name in _TERMS if (cell := getattr(row, name)) is not None}
            for row in self.rows
        }

    def _cost_row(self, row: ItemRow, options: Timing) -> CostRow:
        costs = CostRow(*row.key, row.b or "", row.h or "")
        if row.service_level is not None:
            costs = replace(flag_costs(None, None, row.service_level), store=row.store, product=row.product)
        spoiling = None
        if row.shelf_life or row.cover or row.delivery_days:
            terms = self.terms(row.key, options)
            # Roughly the share of a leftover that expires before later demand takes it.
            spoiling = min(terms.usual_cover / terms.shelf_life, 1.0) ** 2 if terms.shelf_life else None
        is_nightly = bool(row.h or row.shelf_life or row.delivery_days)
        return replace(costs, waste=row.waste, spoiling=spoiling, is_nightly=is_nightly)
