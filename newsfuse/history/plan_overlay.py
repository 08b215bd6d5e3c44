"""A plan's covariates and closures, laid over the panels that they apply to."""

from dataclasses import replace

import numpy as np
import pandas as pd

from newsfuse.domain.series import Series
from newsfuse.history.panel import Panel
from newsfuse.history.spreading import Cells
from newsfuse.reading import Plan

_KEYS = ["store", "product"]


class PlanOverlay:
    """The plan's rows for the periods from `start` up to `stop`."""

    def __init__(self, plan: Plan, start: int, stop: int, products: list[str]) -> None:
        self._values = plan.values
        table = plan.table.reindex(columns=["period", *_KEYS, "open"]).reset_index(drop=True)
        table[_KEYS] = table[_KEYS].astype(object).fillna("")
        self._open = table["open"].to_numpy(float)
        # A row is of one series only if it names a store, and a product where there is more than one.
        table["is_of_one"] = (table["store"] != "") & ((table["product"] != "") | (len(products) == 1))
        self._table = table[table["period"].between(start, stop - 1)].reset_index(names="row")
        self._by_product = self._table.groupby("product").indices

    def over(self, panel: Panel) -> Panel:
        """A row of one series also says that the series sells, so a new store joins the panel through it."""
        products = list(dict.fromkeys(series.product for series in panel.series))
        own = [self._by_product[key] for key in dict.fromkeys(["", *products]) if key in self._by_product]
        if not own:
            return panel
        rows = self._table.iloc[np.concatenate(own)]
        named = rows.loc[rows["is_of_one"], _KEYS].drop_duplicates().itertuples(index=False)
        every = dict.fromkeys(
            [*panel.series, *(Series(store, product or products[0]) for store, product in named)]
        )
        panel = panel.reframed(panel.start, panel.start + len(panel), tuple(every))
        series = pd.DataFrame(panel.series).reset_index(names="position")
        # Broad rows first, so that a row for one store or product overrides them.
        for keys in ([], ["product"], ["store"], _KEYS):
            alike = rows[((rows[_KEYS] != "") == [key in keys for key in _KEYS]).all(axis=1)]
            pairs = alike.merge(series, on=keys) if keys else alike.merge(series, how="cross")
            if len(pairs):
                panel = panel.updated(self._as_panel(pairs, panel))
        return panel

    def _as_panel(self, pairs: pd.DataFrame, like: Panel) -> Panel:
        row, period, position = pairs[["row", "period", "position"]].to_numpy().T
        cells = Cells(row, period, position, like.series)
        return replace(
            like,
            start=cells.start,
            demand=np.full(cells.filled.shape, np.nan),
            open=cells.spread(self._open),
            sold_out=np.zeros_like(cells.filled),
            listed=cells.filled & pairs["is_of_one"].iloc[0],
            columns={name: cells.column(self._values[name]) for name in self._values},
        )
