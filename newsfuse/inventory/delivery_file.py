"""A file of past deliveries, as the delays of the items' suppliers."""

import math
from collections.abc import Mapping
from functools import cache, partial
from typing import NamedTuple

import pandas as pd

from newsfuse.domain.calendar import Calendar
from newsfuse.domain.delays import FEWEST_DELIVERIES, DelayTable
from newsfuse.domain.series import Series, keys_for
from newsfuse.domain.suppliers import DeliveryTerms
from newsfuse.domain.terms import Terms
from newsfuse.errors import InputError
from newsfuse.notices import Notice, counted, listing, warning
from newsfuse.reading import Keyed

_KEYS = ["supplier", "store", "product"]
_HALF_YEAR = {"day": 183, "week": 26, "month": 6}  # further from its date, a delivery is a typing error


class _Timing(NamedTuple):
    supplier: str
    lead: int
    delivery_days: tuple[int, ...]
    closed: tuple[tuple[int, int], ...]

    def due(self, ordered: int, calendar: Calendar) -> int:
        terms = Terms(self.lead, 1, self.delivery_days, delivery=DeliveryTerms(closed=self.closed))
        return next(terms.schedule(ordered + self.lead, calendar)).start


def learned_delays(
    file: Keyed, terms: Mapping[Series, Terms], calendar: Calendar, end: int
) -> tuple[DelayTable, list[Notice]]:
    """From what was received by the end of period `end`."""
    if file.table.empty:
        return DelayTable(), list(file.notices)
    if not {"supplier", "product"} & set(file.table):
        raise InputError(f"{file.source} does not say who delivered. Add a column supplier or product.")
    table = file.table.assign(**{key: "" for key in _KEYS if key not in file.table})
    table = table[table["received"].notna() & ~(table["quantity"] <= 0)]
    if table.empty:
        return DelayTable(), [*file.notices, _summary(file, DelayTable(), calendar)]
    receipts, notices = _matched(file, table, terms, calendar)
    is_wild = (receipts["received"] - receipts["due"]).abs() > _HALF_YEAR[calendar.unit]
    if is_wild.any():
        message = (
            f"{file.source}, {file.line_word} {listing(receipts['line'][is_wild])}: left out, as the goods "
            "came more than half a year from their date. Correct the dates."
        )
        notices.append(warning("odd-date", message))
    delays = DelayTable.learned(receipts[~is_wild], end)
    return delays, [*file.notices, *notices, _summary(file, delays, calendar)]


def _matched(
    file: Keyed, table: pd.DataFrame, terms: Mapping[Series, Terms], calendar: Calendar
) -> tuple[pd.DataFrame, list[Notice]]:
    """The rows that concern some item, each with the supplier as the items name it and with a due date."""
    candidates = cache(partial(_candidates, _timings(terms)))
    table = table.assign(timings=list(map(candidates, *(table[key].tolist() for key in _KEYS))))
    rows = table[table["timings"].map(bool)]

    @cache
    def due(timings: frozenset[_Timing], ordered: float) -> float:
        dates = {each.due(int(ordered), calendar) for each in timings}
        return dates.pop() if len(dates) == 1 else math.nan

    undated = rows[rows["due"].isna()]
    dates = pd.Series(map(due, undated["timings"], undated["ordered"]), undated.index, dtype=float)
    if dates.isna().any():
        raise InputError(
            f"{file.source}, {file.line_word} {undated['line'][dates.isna()].iloc[0]}: this may be for items "
            "with different leads, so it is unclear when it was due. Add a column due, or store and product."
        )
    receipts = rows[["line", "store", "product"]].assign(
        supplier=[next(iter(each)).supplier for each in rows["timings"]],
        due=rows["due"].fillna(dates).astype(int),
        received=rows["received"].astype(int),
        quantity=rows["quantity"].fillna(1.0),
    )
    return receipts, _unmatched(file, table.drop(rows.index), rows.empty)


def _timings(terms: Mapping[Series, Terms]) -> dict[tuple[str, str, str], set[_Timing]]:
    """By supplier, store and product, each of which may be blank."""
    timings: dict[tuple[str, str, str], set[_Timing]] = {}
    for series, own in terms.items():
        timing = _Timing(own.supplier, own.lead, own.delivery_days, own.delivery.closed)
        for key in keys_for(series):
            for supplier in (own.supplier, ""):
                timings.setdefault((supplier, *key), set()).add(timing)
    return timings


def _candidates(
    timings: Mapping[tuple[str, str, str], set[_Timing]], supplier: str, store: str, product: str
) -> frozenset[_Timing]:
    """Those that a row may be about, all of one supplier. Its record counts also for goods no longer sold."""
    if supplier and (supplier, "", "") in timings:
        keys = [(supplier, store, product), (supplier, store, ""), (supplier, "", "")]
        return frozenset(next(timings[key] for key in keys if key in timings))
    found = timings.get(("", store, product), set()) if product else set()
    names = {each.supplier for each in found}
    return frozenset(found if (names == {""} if supplier else len(names) == 1) else ())


def _unmatched(file: Keyed, unmatched: pd.DataFrame, is_all: bool) -> list[Notice]:
    if unmatched.empty:
        return []
    named = listing(
        f"{' / '.join(filter(None, key))} ({file.line_word} {line})"
        for *key, line in unmatched.drop_duplicates(_KEYS)[[*_KEYS, "line"]].itertuples(index=False)
    )
    advice = "Spell suppliers as the items do, and stores and products as the sales do."
    if is_all:
        raise InputError(f"No row of {file.source} matches an item: {named}. {advice}")
    message = f"{file.source}: no item matches {counted(len(unmatched), 'row')}: {named}. {advice}"
    return [warning("unmatched-rows", message)]


def _summary(file: Keyed, delays: DelayTable, calendar: Calendar) -> Notice:
    records = [row for row in delays.rows if not (row.store or row.product)]
    if not records:
        message = (
            f"{file.source} shows no supplier's delays: that takes {FEWEST_DELIVERIES} deliveries that were "
            "received by the last sales. Export a longer record, or leave out --deliveries."
        )
        return warning("delays", message)
    late = [
        f"{row.supplier or 'the goods'} came late {1 - row.own[0]:.0%} of the time, by up to "
        + counted(len(row.own) - 1, calendar.unit)
        for row in sorted(records, key=lambda row: row.own[0])
        if len(row.own) > 1
    ]
    return Notice("delays", f"{file.source}: {listing(late) or 'nothing came late'}.")
