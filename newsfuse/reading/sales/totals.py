"""Records that are not sales of one store and product: totals, and rows without an id."""

import re

import numpy as np
import pandas as pd

from newsfuse.errors import InputError
from newsfuse.notices import counted, listing
from newsfuse.reading.columns import vocabulary as names
from newsfuse.reading.sales.records import Records
from newsfuse.reading.sheets.cells import Mask, quoted
from newsfuse.reading.trace import Trace

_KEYS = ("store", "product")


def proper_records(records: Records, trace: Trace) -> Mask:
    proper = ~_totals(records, trace)
    for key in _KEYS:
        proper &= ~_without_id(records, key, proper, trace)
        _warn_of_near_twins(records.table[key].cat.categories, key, trace)
    if not proper.any():
        raise InputError(f"No row of {records.files[0].name} has both a store and a product. Fill them in.")
    return proper


def _totals(records: Records, trace: Trace) -> Mask:
    """A shop or a yoghurt may be called Total, so the figures must add up too."""
    table = records.table
    labelled = [_labelled_total(table[key]) for key in _KEYS]
    totals = np.zeros(len(table), bool)
    if not any(rows.any() for rows in labelled):
        return totals
    demand = np.nan_to_num(table["demand"].to_numpy())
    whole = demand[~labelled[0] & ~labelled[1]].sum()
    for rows in (labelled[0] & ~labelled[1], labelled[1] & ~labelled[0], labelled[0] & labelled[1]):
        # Subtotals and a grand total together hold everything twice.
        if whole and np.isclose(demand[rows].sum(), [whole, 2 * whole], rtol=0.002).any():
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
    if len(ids.cat.categories) == 1 or "" not in ids.cat.categories:
        return np.zeros(len(ids), bool)
    blank = np.asarray(ids == "") & among
    if blank.any():
        trace.warn(
            "blank-id",
            f"Left out {counted(blank.sum(), 'row')} with a blank {key} and sales of "
            f"{records.table['demand'][blank].sum():,.10g}, the first at {records.place(blank.argmax())}.",
        )
    return blank


def _warn_of_near_twins(ids: pd.Index, key: str, trace: Trace) -> None:
    spellings: dict[str, list[str]] = {}
    for name in ids:
        spellings.setdefault(" ".join(name.casefold().removesuffix(".0").split()), []).append(name)
    for twins in spellings.values():
        if len(twins) > 1:
            trace.warn(
                "similar-ids",
                f"{listing(map(quoted, twins))} count as different {key}s. If not, spell them alike.",
            )
