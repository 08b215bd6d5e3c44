"""Rows of a long table, spread into the period-by-series arrays of a panel."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from newsfuse.domain.arrays import Floats
from newsfuse.domain.series import Series
from newsfuse.history.panel import Column, Panel
from newsfuse.reading import Sales


class Cells:
    """Where each of some table rows goes."""

    def __init__(
        self, rows: NDArray | slice, periods: NDArray, positions: NDArray, series: tuple[Series, ...]
    ) -> None:
        self.rows, self.series, self.start = rows, series, int(periods.min())
        self._index = (periods - self.start, positions)
        self.filled = np.zeros((int(periods.max()) - self.start + 1, len(series)), dtype=bool)
        self.filled[self._index] = True

    def spread(self, values: NDArray) -> Floats:
        dense = np.full(self.filled.shape, np.nan)
        dense[self._index] = values[self.rows]
        return dense

    def column(self, values: pd.Series, known_ahead: bool = True) -> Column:
        if not isinstance(values.dtype, pd.CategoricalDtype):
            return Column(self.spread(values.to_numpy()), known_ahead)
        codes = self.spread(values.array.codes)
        return Column(
            np.where(codes < 0, np.nan, codes), known_ahead, tuple(map(str, values.dtype.categories))
        )


def panels_of(sales: Sales) -> Iterator[tuple[Panel, Floats | None]]:
    """Of each product, with the planner's own orders where the file has them."""
    table, stores = sales.table, sales.table["store"].cat.categories.tolist()
    arrays = {name: table[name].to_numpy() for name in table.columns.drop(["store", "product"])}
    store_codes, product_codes = (table[name].cat.codes.to_numpy() for name in ("store", "product"))
    said = np.select([arrays["said_open"], ~arrays["open"]], [1.0, 0.0], np.nan)
    values = {each.name: (sales.values[each.name], each.known_ahead) for each in sales.covariates}
    bounds = np.flatnonzero(np.diff(product_codes, prepend=-1, append=-1)).tolist()
    for rows in map(slice, bounds, bounds[1:]):
        product = table["product"].cat.categories[product_codes[rows.start]]
        is_next = np.diff(store_codes[rows], prepend=-1) != 0
        series = tuple(Series(stores[code], product) for code in store_codes[rows][is_next].tolist())
        cells = Cells(rows, arrays["period"][rows], np.cumsum(is_next) - 1, series)
        columns = {name: cells.column(*column) for name, column in values.items()}
        spread = cells.spread(arrays["demand"]), cells.spread(said), cells.spread(arrays["sold_out"]) == 1
        ordered = cells.spread(arrays["ordered"]) if "ordered" in arrays else None
        yield Panel(sales.calendar, cells.start, series, *spread, cells.filled, columns), ordered
