"""A file of past deliveries, as the delays of the items' suppliers."""

from collections.abc import Mapping

import pandas as pd

from newsfuse.domain.calendar import Calendar
from newsfuse.domain.delays import FEWEST_DELIVERIES, DelayTable
from newsfuse.domain.series import Series, keys_for
from newsfuse.domain.terms import Terms
from newsfuse.errors import InputError
from newsfuse.notices import Notice, counted, listing, warning
from newsfuse.reading import Keyed

_KEYS = ["supplier", "store", "product"]
_HALF_YEAR = {"day": 183, "week": 26, "month": 6}  # further from its date, a delivery is a typing error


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
    timings: dict[tuple[str, str, str], set[Terms]] = {}
    for series, own in terms.items():
        timing = Terms(own.lead, 1, own.delivery_days, supplier=own.supplier, delivery=own.delivery)
        for key in keys_for(series):
            for supplier in {own.supplier, ""}:
                timings.setdefault((supplier, *key), set()).add(timing)

    def matches(supplier: str, store: str, product: str) -> set[Terms]:
        """A supplier's record counts also for goods that are no longer sold."""
        if supplier and (found := timings.get((supplier, store, product))):
            return found
        if supplier and (supplier, "", "") in timings:
            return timings.get((supplier, store, "")) or timings[supplier, "", ""]
        found = timings.get(("", store, product), set()) if product else set()
        return {each for each in found if not (supplier and each.supplier)}

    groups = table.groupby(_KEYS, sort=False)
    found = [matches(*key) for key in table[_KEYS].drop_duplicates().itertuples(index=False)]
    group = groups.ngroup().to_numpy()
    names = [{each.supplier for each in own} for own in found]
    supplier = pd.Series([min(own) if len(own) == 1 else None for own in names], dtype=object).take(group)
    rows = table.assign(group=group, supplier=supplier.to_numpy())
    strays, rows = table[supplier.isna().to_numpy()], rows.dropna(subset="supplier")
    undated, dates = rows[rows["due"].isna()], dict[tuple[int, float], int]()
    for number, ordered, line in undated.drop_duplicates(["group", "ordered"])[
        ["group", "ordered", "line"]
    ].itertuples(index=False):
        due = {next(each.schedule(int(ordered) + each.lead, calendar)).start for each in found[number]}
        if len(due) > 1:
            raise InputError(
                f"{file.source}, {file.line_word} {line}: this may be for items with different leads, so it "
                "is unclear when it was due. Add a column due, or store and product."
            )
        dates[number, ordered] = due.pop()
    rows.loc[undated.index, "due"] = [
        dates[key] for key in zip(undated["group"], undated["ordered"], strict=True)
    ]
    rows = rows.astype({"due": int, "received": int}).fillna({"quantity": 1.0})
    return rows[["line", *_KEYS, "due", "received", "quantity"]], _unmatched(file, strays, rows.empty)


def _unmatched(file: Keyed, strays: pd.DataFrame, is_all: bool) -> list[Notice]:
    if strays.empty:
        return []
    named = listing(
        f"{' / '.join(filter(None, key))} ({file.line_word} {line})"
        for *key, line in strays.drop_duplicates(_KEYS)[[*_KEYS, "line"]].itertuples(index=False)
    )
    advice = "Spell suppliers as the items do, and stores and products as the sales do."
    if is_all:
        raise InputError(f"No row of {file.source} matches an item: {named}. {advice}")
    message = f"{file.source}: no item matches {counted(len(strays), 'row')}: {named}. {advice}"
    return [warning("unmatched-rows", message)]


def _summary(file: Keyed, delays: DelayTable, calendar: Calendar) -> Notice:
    records = [row for row in delays.rows if not (row.store or row.product)]
    if not records:
        message = (
            f"{file.source} shows no supplier's delays: that takes {FEWEST_DELIVERIES} deliveries that were "
            "received by the last sales."
        )
        return warning("delays", message)
    late = [
        f"{row.supplier or 'the goods'} came late {1 - row.own[0]:.0%} of the time, by up to "
        + counted(len(row.own) - 1, calendar.unit)
        for row in sorted(records, key=lambda row: row.own[0])
        if len(row.own) > 1
    ]
    return Notice("delays", f"{file.source}: {listing(late) or 'nothing came late'}.")
