"""The sales table, cut into the panels that are fitted independently."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from newsfuse.features.filters import Floats
from newsfuse.features.panel import Column, Panel, Series
from newsfuse.reading import Plan, Sales

FEWEST_STORES = 3  # a product sold in fewer is fused with other such products
LARGEST_GROUP = 200  # series of such products


class Ledger:
    """A sales table with its rows indexed by product."""

    def __init__(self, sales: Sales) -> None:
        self.sales, table = sales, sales.table
        self._rows = table.groupby("product", observed=True, sort=False).indices
        self._stores = table["store"].cat.categories
        self._store_codes = table["store"].cat.codes.to_numpy()
        self._periods = table["period"].to_numpy()
        self._known = table["demand"].notna().to_numpy()

    @property
    def products(self) -> list[str]:
        return list(self._rows)

    @property
    def series(self) -> list[Series]:
        return [
            Series(self._stores[code], product)
            for product, rows in self._rows.items()
            for code in np.unique(self._store_codes[rows])
        ]

    @property
    def first(self) -> int:
        return int(self._periods.min())

    def end(self, until: int | None = None) -> int | None:
        """The last period with known demand, up to `until`."""
        periods = self._periods[self._known]
        periods = periods if until is None else periods[periods <= until]
        return int(periods.max()) if len(periods) else None

    def groups(self, start: int, end: int) -> list[tuple[str, ...]]:
        """The products that sold between two periods, alone or, where they have few stores, together."""
        groups: list[tuple[str, ...]] = []
        small: list[str] = []
        size = 0
        for product, rows in self._rows.items():
            sold = rows[self._known[rows] & (self._periods[rows] >= start) & (self._periods[rows] <= end)]
            stores = len(np.unique(self._store_codes[sold]))
            if stores >= FEWEST_STORES:
                groups.append((product,))
            elif stores:
                if size >= LARGEST_GROUP:
                    groups.append(tuple(small))
                    small, size = [], 0
                small.append(product)
                size += stores
        return [*groups, tuple(small)] if small else groups

    def panel(self, products: Sequence[str], start: int, stop: int) -> Panel | None:
        """From the products' first row at or after `start` to their last before `stop`, if they have any."""
        cells = self._cells(products, start, stop)
        if cells is None:
            return None
        table, values = self.sales.table, self.sales.values
        columns = {
            each.name: _column(values[each.name], cells, each.known_ahead) for each in self.sales.covariates
        }
        is_open, said_open = (cells.spread(table[name].to_numpy()) for name in ("open", "said_open"))
        return Panel(
            calendar=self.sales.calendar,
            start=cells.start,
            series=cells.series,
            demand=cells.spread(table["demand"].to_numpy()),
            open=np.select([said_open == 1, is_open == 0], [1.0, 0.0], np.nan),
            sold_out=cells.spread(table["sold_out"].to_numpy()) == 1,
            listed=~np.isnan(cells.spread(self._periods)),
            columns=columns,
        )

    def past_orders(self, like: Panel) -> Floats | None:
        """What the planner ordered, laid out as the panel is."""
        products = list(dict.fromkeys(series.product for series in like.series))
        cells = self._cells(products, like.start, like.start + len(like))
        if cells is None or "ordered" not in self.sales.table:
            return None
        ordered = cells.spread(self.sales.table["ordered"].to_numpy())
        flags = ~np.isnan(ordered)
        carrier = Panel(like.calendar, cells.start, cells.series, ordered, ordered, flags, flags, {})
        return carrier.reframed(like.start, like.start + len(like), like.series).demand

    def _cells(self, products: Sequence[str], start: int, stop: int) -> "_Cells | None":
        series: list[Series] = []
        rows, positions = [], []
        for product in products:
            own = self._rows.get(product, np.empty(0, dtype=np.intp))
            own = own[(self._periods[own] >= start) & (self._periods[own] < stop)]
            codes, position = np.unique(self._store_codes[own], return_inverse=True)
            rows.append(own)
            positions.append(position + len(series))
            series += [Series(store, product) for store in self._stores[codes]]
        if not series:
            return None
        chosen = np.concatenate(rows)
        return _Cells(chosen, self._periods[chosen], np.concatenate(positions), tuple(series))


class _Cells:
    """Where each of some table rows goes in a panel."""

    def __init__(
        self, rows: NDArray, periods: NDArray, positions: NDArray, series: tuple[Series, ...]
    ) -> None:
        self.rows, self.series, self.start = rows, series, int(periods.min())
        self._index = (periods - self.start, positions)
        self._shape = (int(periods.max()) - self.start + 1, len(series))

    def spread(self, values: NDArray) -> Floats:
        dense = np.full(self._shape, np.nan)
        dense[self._index] = values[self.rows]
        return dense


def _column(values: pd.Series, cells: _Cells, known_ahead: bool) -> Column:
    if not isinstance(values.dtype, pd.CategoricalDtype):
        return Column(cells.spread(values.to_numpy()), known_ahead)
    codes = cells.spread(values.cat.codes.to_numpy())
    return Column(np.where(codes < 0, np.nan, codes), known_ahead, tuple(map(str, values.cat.categories)))


def with_plan(panel: Panel, plan: Plan, after: int) -> Panel:
    """Lay the plan's periods after `after` over a panel. A store first named there joins it."""
    table = plan.table.reindex(columns=["period", "store", "product", "open"]).reset_index(drop=True)
    table[["store", "product"]] = table[["store", "product"]].astype(object).fillna("")
    products = list(dict.fromkeys(series.product for series in panel.series))
    stop = panel.start + len(panel)
    coming = table[table["period"].between(after + 1, stop - 1) & table["product"].isin(["", *products])]
    stores = {series.store for series in panel.series}
    named = [
        Series(store, product or products[0])
        for store, product in coming[["store", "product"]].drop_duplicates().itertuples(index=False)
        if store and (product or (products == [""] and store not in stores))
    ]
    panel = panel.reframed(panel.start, stop, tuple(dict.fromkeys([*panel.series, *named])))
    series = pd.DataFrame(panel.series).reset_index(names="position")
    # Broad rows first, so that a row for one store or product overrides them.
    for keys in ([], ["product"], ["store"], ["store", "product"]):
        filled = (coming[["store", "product"]] != "") == [key in keys for key in ("store", "product")]
        rows = coming[filled.all(axis=1)].reset_index(names="row")
        pairs = rows.merge(series, on=keys) if keys else rows.merge(series, how="cross")
        if len(pairs):
            row, period, position = pairs[["row", "period", "position"]].to_numpy().T
            cells = _Cells(row, period, position, panel.series)
            panel = panel.updated(
                _planned(panel, plan, table["open"].to_numpy(float), cells, "store" in keys)
            )
    return panel


def _planned(like: Panel, plan: Plan, is_open: Floats, cells: _Cells, by_store: bool) -> Panel:
    blank = cells.spread(np.full(len(is_open), np.nan))
    columns = {name: _column(plan.values[name], cells, True) for name in plan.values}
    listed = (cells.spread(np.ones(len(is_open))) == 1) & by_store
    arrays = {"demand": blank, "open": cells.spread(is_open), "sold_out": blank == 1, "listed": listed}
    return replace(like, start=cells.start, columns=columns, **arrays)
