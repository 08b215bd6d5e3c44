"""Stock as warehouses count it: by lot, batch or bin, and at times below zero."""

from dataclasses import replace

import numpy as np
import pandas as pd

from newsfuse.errors import InputError
from newsfuse.notices import Notice, counted, listing, warning
from newsfuse.reading.tables.keyed import Keyed

LIMITS = ("pack", "min_order", "max_order")


def add_lots(stock: Keyed) -> Keyed:
    table = stock.table
    keys = list(table.filter(["store", "product"]))
    item = table.groupby(keys, sort=False).ngroup() if keys else pd.Series(0, table.index)
    if item.is_unique:
        return stock
    items = table.groupby(item)
    for limit in LIMITS:
        if (differs := items[limit].transform("nunique") > 1).any():
            lines = listing(table["line"][item == item[differs].iloc[0]])
            raise InputError(
                f"{stock.source}, {stock.line_word}s {lines} are for one item but differ in {limit}. "
                "Make them alike."
            )
    added = counted(len(table) - items.ngroups, "row")
    notices = [Notice("lots", f"{stock.source}: {added} of stock added to that of the same item.")]
    table = table.assign(**{limit: items[limit].transform("first") for limit in LIMITS})
    if _repeats_on_order(table, item):
        table["on_order"] = table["on_order"].mask(item.duplicated())
        message = f"{stock.source} has the same on_order in each row of an item, so it was counted once."
        notices.append(warning("lots", f"{message} If these are separate orders, give their sum in one row."))
    lots = table.groupby([item, table["expires"].fillna(np.inf).to_numpy()], sort=False)
    merged = lots.first().assign(**lots[["on_hand", "on_order"]].sum(min_count=1))
    return replace(stock, table=merged.reset_index(drop=True), notices=(*stock.notices, *notices))


def _repeats_on_order(table: pd.DataFrame, item: pd.Series) -> bool:
    """A report by lot that is joined to the open orders shows an item's total beside each lot."""
    amounts = table["on_order"].fillna(0)[item.duplicated(keep=False)]
    return bool(amounts.any() and (amounts.groupby(item).nunique() == 1).all())


def floor_stock(stock: Keyed) -> Keyed:
    """A till may sell before the delivery is booked. The shelf is then empty, not owed."""
    negative = stock.table["on_hand"] < 0
    on_hand = stock.table["on_hand"]
    table = stock.table.assign(on_hand=on_hand.clip(lower=0), negative=on_hand.where(negative, 0.0))
    if not negative.any():
        return replace(stock, table=table)
    where = f"{stock.source}, {stock.line_word} {listing(table['line'][negative])}"
    notice = Notice("negative-stock", f"{where}: negative stock counts as an empty shelf.")
    return replace(stock, table=table, notices=(*stock.notices, notice))
