"""The shape of the orders that `predict` and `backtest` give."""

import numpy as np
import pandas as pd

from newsfuse.domain.calendar import Calendar
from newsfuse.notices import natural_order


def orders_table(
    rows: pd.DataFrame, calendar: Calendar, units: tuple[str, ...] = ("order", "target")
) -> pd.DataFrame:
    """By date, and within it in the order that a person would sort stores and products."""
    ranks = {key: _natural_rank(rows[key]) for key in ("store", "product")}
    table = rows.iloc[np.lexsort([ranks["product"], ranks["store"], rows["period"]])].reset_index(drop=True)
    periods, position = np.unique(table.pop("period").to_numpy(np.int64), return_inverse=True)
    table.insert(0, "date", calendar.labels(periods).astype(object)[position])
    for name in units:
        if (table[name] % 1 == 0).all() and (table[name] < 2**53).all():
            table[name] = table[name].astype(np.int64)
    return table


def _natural_rank(ids: pd.Series) -> pd.Series:
    ranked = sorted(ids.unique(), key=natural_order)
    return ids.map({name: rank for rank, name in enumerate(ranked)})
