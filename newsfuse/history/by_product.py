"""The sales table, cut into the panels that are fitted independently."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from newsfuse.history.panel import Panel, Series
from newsfuse.history.running_sums import Floats
from newsfuse.history.spreading import Cells
from newsfuse.reading import Sales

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

    @cached_property
    def products(self) -> list[str]:
        return list(self._rows)

    @cached_property
    def series(self) -> list[Series]:
        return [
            Series(self._stores[code], product)
            for product, rows in self._rows.items()
            for code in np.unique(self._store_codes[rows])
        ]

    @cached_property
    def first(self) -> int:
        return int(self._periods.min())

    def end(self, until: int | None = None) -> int | None:
        """The last period with known demand, up to `until`."""
        periods = self._periods[self._known]
        periods = periods if until is None else periods[periods <= until]
        return int(periods.max()) if len(periods) else None

    def stores_by_product(self, start: int, end: int) -> dict[str, int]:
        """For each product with sales from period `start` to `end`, the number of stores that have them."""
        counted = self._known & (self._periods >= start) & (self._periods <= end)
        counts = {
            product: len(np.unique(self._store_codes[rows[counted[rows]]]))
            for product, rows in self._rows.items()
        }
        return {product: count for product, count in counts.items() if count}

    def groups(self, start: int, end: int) -> list[tuple[str, ...]]:
        """The products that sold between two periods, alone or, where they have few stores, together."""
        groups: list[tuple[str, ...]] = []
        small: list[str] = []
        size = 0
        for product, stores in self.stores_by_product(start, end).items():
            if stores >= FEWEST_STORES:
                groups.append((product,))
                continue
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
            each.name: cells.column(values[each.name], each.known_ahead) for each in self.sales.covariates
        }
        is_open, said_open = (cells.spread(table[name].to_numpy()) for name in ("open", "said_open"))
        return Panel(
            calendar=self.sales.calendar,
            start=cells.start,
            series=cells.series,
            demand=cells.spread(table["demand"].to_numpy()),
            open=np.select([said_open == 1, is_open == 0], [1.0, 0.0], np.nan),
            sold_out=cells.spread(table["sold_out"].to_numpy()) == 1,
            listed=cells.filled,
            columns=columns,
        )

    def past_orders(self, like: Panel) -> Floats | None:
        """What the planner ordered, laid out as the panel is."""
        if "ordered" not in self.sales.table:
            return None
        ordered = np.full(like.demand.shape, np.nan)
        products = list(dict.fromkeys(series.product for series in like.series))
        if cells := self._cells(products, like.start, like.start + len(like)):
            position = {series: index for index, series in enumerate(like.series)}
            rows = slice(cells.start - like.start, cells.start - like.start + len(cells.filled))
            ordered[rows, [position[series] for series in cells.series]] = cells.spread(
                self.sales.table["ordered"].to_numpy()
            )
        return ordered

    def _cells(self, products: Sequence[str], start: int, stop: int) -> Cells | None:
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
        return Cells(chosen, self._periods[chosen], np.concatenate(positions), tuple(series))
