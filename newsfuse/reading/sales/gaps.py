"""Periods without a row: unknown, unless the file evidently leaves out its zeros."""

import numpy as np
import pandas as pd

from newsfuse.errors import InputError
from newsfuse.notices import counted
from newsfuse.periods import Calendar
from newsfuse.reading.columns.content import combined
from newsfuse.reading.limits import MAX_ROWS, refuse_above
from newsfuse.reading.memory import Habits
from newsfuse.reading.sales.rows import Rows, as_numbers, is_constant_within
from newsfuse.reading.sheets.cells import Integers
from newsfuse.reading.trace import Trace

_SILENCE = {"day": 28, "week": 8, "month": 4}  # periods without a line after which a series may have stopped
_USUAL_GAPS = 6  # a slow mover has stopped only after this many of its usual gaps
_NEAR_ZERO = 2
_KEYS = ("product", "store")


def absent_before(rows: Rows) -> Integers:
    """For each row, the periods without one since the previous row of its series."""
    absent = np.zeros(len(rows), np.int32)
    np.subtract(rows.period[1:], rows.period[:-1], out=absent[1:], casting="unsafe")
    absent -= 1
    absent[rows.series_starts] = 0
    return absent


def omits_zeros(rows: Rows) -> bool:
    """Gaps but hardly a zero, and mostly in series that often come close to zero."""
    absent = absent_before(rows)
    total = absent.sum()
    if total < 3 or np.count_nonzero(rows.demand == 0) > 0.05 * total:
        return False
    if np.gcd.reduce(absent[~rows.series_starts] + 1) > 1:  # such as every second week: a rhythm, not a gap
        return False
    series = rows.series
    is_small = (rows.demand > 0) & (rows.demand <= _NEAR_ZERO * _packs(rows, absent)[series])
    comes_close = np.bincount(series, is_small) >= 0.05 * np.bincount(series)
    return bool(absent[comes_close[series]].sum() >= total / 2)


def _packs(rows: Rows, absent: Integers) -> Integers:
    """For each series that is absent more often than not, the amount that all its sales are multiples of."""
    starts = np.flatnonzero(rows.series_starts)
    is_sparse = np.add.reduceat(absent, starts) > np.diff(starts, append=len(rows))
    if not is_sparse.any():
        return np.ones(len(starts), np.int64)
    demand = np.nan_to_num(rows.demand).clip(0, 2**53)
    packs = np.gcd.reduceat(np.where(demand % 1 == 0, demand, 1).astype(np.int64), starts)
    return np.where(is_sparse, packs, 1)


def refuse_weeks_as_days(rows: Rows) -> None:
    """Weekly sales whose stores date their weeks differently look like daily ones, closed on most days."""
    first_steps = np.diff(rows.period[:1000])[~rows.series_starts[1:1000]]
    if (first_steps == 1).any():  # spares a pass over daily files
        return
    steps = absent_before(rows)[~rows.series_starts] + 1
    if len(steps) >= 6 and steps.min() == 7 and not (steps % 7).any():
        raise InputError(
            "Each store has one row a week, but not all on the same weekday. Give --period week, or "
            "--missing zero if these are the sales of single days."
        )


def report_unknown(rows: Rows, calendar: Calendar, trace: Trace) -> None:
    if absent := int(absent_before(rows).sum()):
        tell = trace.warn if absent >= len(rows) * 0.9 else trace.notice
        tell(
            "missing",
            f"Stores and products lack a row for {counted(absent, calendar.unit)} in all. "
            "Those sales count as unknown; if there were none, give --missing zero.",
        )


def fill_zeros(rows: Rows, calendar: Calendar, habits: Habits, why: str, trace: Trace) -> Rows:
    """Adds a row of no sales for each absent period of a series, from its first line while it sells."""
    spans = _spans(rows, calendar, habits)
    table = rows.table.assign(**{key: _widened(rows.table[key], spans[key]) for key in _KEYS})
    table = _beside_zeros(table, spans)
    added = table.index.to_numpy() >= len(rows)
    if not added.any():
        return rows
    filled = Rows(table, rows.values.reset_index(drop=True).reindex(table.index))
    trace.added_zeros = filled.by_store(added)
    trace.notice(
        "missing",
        f"{counted(int(added.sum()), calendar.unit)} without a row counted as no sales, as {why}. "
        "If those sales are unknown, give --missing unknown.",
    )
    return _with_shared_values(filled, added)


def _beside_zeros(table: pd.DataFrame, spans: pd.DataFrame) -> pd.DataFrame:
    """Sorted, and indexed by position in `table`; the zeros are numbered after it."""
    both = pd.concat([table, _zeros(spans, table)], ignore_index=True)
    return both.take(np.argsort(Rows(both, pd.DataFrame()).key, kind="stable"))


def _zeros(spans: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """A row for each period of the spans that `table` lacks."""
    first = spans["first"].to_numpy()
    lengths = spans["last"].to_numpy() - first + 1
    refuse_above(MAX_ROWS, lengths.sum(), "rows with their zeros", "The sales", "Split them by product.")
    keys = {key: pd.Categorical(spans[key], dtype=table[key].dtype) for key in _KEYS}
    span_of = np.full([len(ids.categories) for ids in keys.values()], -1, np.int32)
    span_of[keys["product"].codes, keys["store"].codes] = np.arange(len(spans))
    span, period = span_of[tuple(table[key].array.codes for key in _KEYS)], table["period"].to_numpy()
    # The spans lie end to end; a period's place among them is the period plus its span's shift.
    shift, lacking = lengths.cumsum() - lengths - first, np.ones(lengths.sum(), bool)
    inside = (span >= 0) & (period >= first[span]) & (period < (first + lengths)[span])
    lacking[period[inside] + shift[span[inside]]] = False
    places = np.flatnonzero(lacking)
    span = np.searchsorted(lengths.cumsum(), places, side="right")
    columns = {key: ids[span] for key, ids in keys.items()} | {"period": places - shift[span]}
    return pd.DataFrame(columns).assign(demand=0.0, open=True, said_open=False, sold_out=False)


def still_selling(rows: Rows) -> dict[str, list[str]]:
    known = rows.table[rows.table["demand"].notna()]
    latest = known[known["period"] == known["period"].max()]
    return {str(store): group["product"].tolist() for store, group in latest.groupby("store", observed=True)}


def _spans(rows: Rows, calendar: Calendar, habits: Habits) -> pd.DataFrame:
    """The first and last period of each series."""
    known = rows.table[rows.table["demand"].notna()]
    end = known["period"].max()
    spans = known.groupby(["product", "store"], observed=True)["period"].agg(
        first="min", last="max", lines="size"
    )
    usual_gap = (spans["last"] - spans["first"] + 1) / spans["lines"]
    has_stopped = end - spans["last"] > np.maximum(_SILENCE[calendar.unit], _USUAL_GAPS * usual_gap)
    spans = (
        spans.assign(last=spans["last"].where(has_stopped, end))
        .reset_index()
        .astype({"product": str, "store": str})
    )
    if habits.last_day is None or not len(known):
        return spans
    # A short export has no line at all for what did not sell in it.
    learned = habits.last_day if calendar.numbered else calendar.periods(np.datetime64(habits.last_day, "D"))
    start = max(known["period"].min(), int(learned) + 1)
    pairs = [
        (p, store, start, end) for store in known["store"].unique() for p in habits.selling.get(store, [])
    ]
    if not pairs or start > end:
        return spans
    remembered = pd.DataFrame(pairs, columns=["product", "store", "first", "last"])
    return (
        pd.concat([spans, remembered])
        .groupby(["product", "store"], as_index=False)
        .agg({"first": "min", "last": "max"})
    )


def _widened(ids: pd.Series, more: pd.Series) -> pd.Series:
    return ids.cat.set_categories(pd.Index(sorted({*ids.cat.categories, *more}), dtype=str))


def _with_shared_values(rows: Rows, added: np.ndarray) -> Rows:
    """What holds for a whole date, or a whole store or product on a date, holds for the added rows too."""
    period = rows.period - rows.period.min()
    store_day, product_day = (combined([rows.codes(key), period]) for key in ("store", "product"))
    values = {}
    for name, column in rows.values.items():
        numbers = as_numbers(column)
        shared = next((g for g in (period, store_day, product_day) if is_constant_within(g, numbers)), None)
        values[name] = (
            column if shared is None else column.where(~added, column.groupby(shared).transform("first"))
        )
    any_open = np.bincount(store_day, rows.table["open"].to_numpy() & ~added) > 0
    any_row = np.bincount(store_day, ~added) > 0
    is_open = np.where(added, (any_open | ~any_row)[store_day], rows.table["open"])
    return Rows(rows.table.assign(open=is_open), pd.DataFrame(values, index=rows.table.index, copy=False))
