"""Records that are not sales of one store and product: totals, and rows without an id."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from newsfuse.notices import counted
from newsfuse.reading import vocabulary as names
from newsfuse.reading.sales.records import Records
from newsfuse.reading.sheets.cells import Mask
from newsfuse.reading.trace import Trace

_KEYS = ("store", "product")


@dataclass
class Sieve:
    """For the parts of one reading in turn. Products that are labelled as totals must be in the last."""

    sample: Records
    trace: Trace
    _sold_before: float = 0.0

    def proper(self, records: Records) -> Mask:
        table = records.table
        labelled = [_labelled_total(table[key]) for key in _KEYS]
        sold = np.nansum(table["demand"].to_numpy(), where=~labelled[0] & ~labelled[1])
        proper = ~_totals(records, labelled, sold, sold + self._sold_before, self.trace)
        self._sold_before += sold
        for key in _KEYS:
            if any(self.sample.table[key].cat.categories):
                proper &= ~_without_id(records, key, proper, self.trace)
        return proper


def _totals(records: Records, labelled: list[Mask], own: float, whole: float, trace: Trace) -> Mask:
    """A shop or a yoghurt may be called Total, so the figures must add up too."""
    totals = np.zeros(len(records.table), bool)
    if not any(rows.any() for rows in labelled):
        return totals
    demand, (stores, products) = np.nan_to_num(records.table["demand"].to_numpy()), labelled
    for rows, summed in ((stores & ~products, own), (products & ~stores, whole), (stores & products, whole)):
        # Subtotals and a grand total together hold everything twice.
        if summed and np.isclose(demand[rows].sum(), [summed, 2 * summed], rtol=0.002).any():
            totals |= rows
    if totals.any():
        trace.notice(
            "totals",
            f"Skipped rows that are the total of others, from {records.place(int(totals.argmax()))}.",
        )
    unproven = (labelled[0] | labelled[1]) & ~totals
    if demand[unproven].sum() > 0.8 * whole > 0:
        place = records.place(int(unproven.argmax()))
        trace.warn(
            "totals", f"{place} is labelled as a total but is not the sum of the rest, so it was kept."
        )
    return totals


def _labelled_total(ids: pd.Series) -> Mask:
    is_total = np.array([bool(re.search(names.TOTAL, name, re.I)) for name in ids.cat.categories])
    return np.asarray(is_total[ids.array.codes]) if is_total.any() else np.zeros(len(ids), bool)


def _without_id(records: Records, key: str, among: Mask, trace: Trace) -> Mask:
    ids = records.table[key]
    if "" not in ids.cat.categories:
        return np.zeros(len(ids), bool)
    blank = np.asarray(ids == "") & among
    if blank.any():
        trace.warn(
            "blank-id",
            f"Left out {counted(blank.sum(), 'row')} with a blank {key} and sales of "
            f"{records.table['demand'][blank].sum():,.10g}, the first at {records.place(blank.argmax())}.",
        )
    return blank
