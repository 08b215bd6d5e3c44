"""Rows of a long table, spread into the period-by-series arrays of a panel."""

from collections.abc import Callable, Iterable, Iterator
from itertools import accumulate, pairwise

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


def panels_of(
    sales: Sales, grouped: Callable[[list[int]], Iterable[int]]
) -> Iterator[tuple[Panel, Floats | None]]:
    """With the planner's own orders where the file has them.

    From each product's number of stores, `grouped` gives the number of products in each panel.
    """
    if (table := sales.table).empty:
        return
    arrays = {name: table[name].to_numpy() for name in table.columns.drop(["store", "product"])}
    stores, products = (table[name].cat.categories.tolist() for name in ("store", "product"))
    store_codes, product_codes = (table[name].cat.codes.to_numpy() for name in ("store", "product"))
    said = np.select([arrays["said_open"], ~arrays["open"]], [1.0, 0.0], np.nan)
    values = {each.name: (sales.values[each.name], each.known_ahead) for each in sales.covariates}
    # The rows are in order of product and store. Each series starts at one of `bounds`.
    is_next = (store_codes[1:] != store_codes[:-1]) | (product_codes[1:] != product_codes[:-1])
    bounds = np.flatnonzero(np.concatenate([[True], is_next, [True]]))
    firsts = np.flatnonzero(np.diff(product_codes[bounds[:-1]], prepend=-1, append=-1))
    for first, stop in pairwise(firsts[[0, *accumulate(grouped(np.diff(firsts).tolist()))]].tolist()):
        own, rows = bounds[first : stop + 1], slice(bounds[first], bounds[stop])
        keys = zip(store_codes[own[:-1]].tolist(), product_codes[own[:-1]].tolist(), strict=True)
        series = tuple(Series(stores[store], products[product]) for store, product in keys)
        cells = Cells(rows, arrays["period"][rows], np.arange(len(series)).repeat(np.diff(own)), series)
        columns = {name: cells.column(*column) for name, column in values.items()}
        spread = cells.spread(arrays["demand"]), cells.spread(said), cells.spread(arrays["sold_out"]) == 1
        ordered = cells.spread(arrays["ordered"]) if "ordered" in arrays else None
        yield Panel(sales.calendar, cells.start, series, *spread, cells.filled, columns), ordered
