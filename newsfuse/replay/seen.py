"""The sales as a store would have recorded them, had its shelves held only the simulated stock."""

from dataclasses import replace

import numpy as np
import pandas as pd

from newsfuse.history.by_product import Ledger
from newsfuse.history.running_sums import Flags, Floats


class SeenSales:
    """Series are numbered as the ledger lists them."""

    def __init__(self, ledger: Ledger) -> None:
        self._sales, self._count, table = ledger.sales, len(ledger.series), ledger.sales.table
        self._periods = table["period"].to_numpy()
        self._by_period = np.argsort(self._periods, kind="stable")
        self._sorted = self._periods[self._by_period]
        keys = pd.MultiIndex.from_frame(table[["store", "product"]])
        self._series = pd.MultiIndex.from_tuples(ledger.series).get_indexer(keys)
        self._demand, self._sold_out = (table[name].to_numpy(copy=True) for name in ("demand", "sold_out"))

    def recorded(self, column: str, periods: range) -> Floats:
        """A column of the real sales as (periods, series), with NaN where there is no row."""
        rows, cells = self._rows(periods), np.full((len(periods), self._count), np.nan)
        cells[self._periods[rows] - periods.start, self._series[rows]] = self._sales.table[column].to_numpy()[
            rows
        ]
        return cells

    def censor(self, period: int, sold: Floats, is_sold_out: Flags) -> None:
        rows = self._rows(range(period, period + 1))
        rows = rows[is_sold_out[self._series[rows]] & ~np.isnan(self._demand[rows])]
        self._demand[rows], self._sold_out[rows] = sold[self._series[rows]], True

    def ledger(self, periods: range, end: int) -> Ledger | None:
        """Of these periods, as known after period `end`: the later ones are only a plan."""
        rows, sales = self._rows(periods), self._sales
        if not len(rows):
            return None
        is_past = self._periods[rows] <= end
        table, values = (each.iloc[rows].reset_index(drop=True) for each in (sales.table, sales.values))
        table["demand"] = np.where(is_past, self._demand[rows], np.nan)
        table["sold_out"] = self._sold_out[rows] & is_past
        for covariate in sales.covariates:
            if not covariate.known_ahead:
                values[covariate.name] = values[covariate.name].where(is_past)
        return Ledger(replace(sales, table=table, values=values))

    def _rows(self, periods: range) -> np.ndarray:
        first, stop = np.searchsorted(self._sorted, [periods.start, periods.stop])
        return np.sort(self._by_period[first:stop])
