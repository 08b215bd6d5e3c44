"""Rows of no sales, for the periods that a file leaves out."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
import pandas as pd

from newsfuse.domain.calendar import Calendar
from newsfuse.reading.limits import MAX_ROWS, refuse_above
from newsfuse.reading.memory import Habits
from newsfuse.reading.sales.rows import Rows, as_numbers, is_constant_within
from newsfuse.reading.sheets.cells import Floats, Integers, Mask
from newsfuse.reading.trace import Trace

_SILENCE = {"day": 28, "week": 8, "month": 4}  # periods without a line after which a series may have stopped
_USUAL_GAPS = 6  # a slow mover has stopped only after this many of its usual gaps
_KEYS = ("product", "store")


class ZeroFiller:
    """Fills each part of a reading in the light of all of them. Some row must have known sales."""

    def __init__(
        self, parts: Iterable[Rows], calendar: Calendar, habits: Habits, why: str, trace: Trace
    ) -> None:
        self._parts, self._calendar, self._why, self._trace = parts, calendar, why, trace
        stores, selling, products, bounds = set[str](), set[str](), set[str](), []
        for rows in parts:
            known = rows.table[["store", "period"]][~np.isnan(rows.demand)]
            stores.update(rows.table["store"].unique())
            selling.update(known["store"].unique())
            products.update(rows.table["product"].unique())
            bounds += [known["period"].min(), known["period"].max()] if len(known) else []
        self._stores, self._end = pd.Index(sorted(stores), dtype=str), max(bounds)
        self._remembered = self._remembered_spans(habits, selling, min(bounds))
        self._unsold = set(self._remembered["product"]) - products  # the first part takes them on

    def filled(self, rows: Rows) -> Rows:
        """With a row for each absent period of a series, from its first line while it sells."""
        spans = self._spans(rows)
        table = rows.table.assign(**{key: _widened(rows.table[key], spans[key]) for key in _KEYS})
        table = _beside_zeros(table, spans)
        added = table.index.to_numpy() >= len(rows)
        if not added.any():
            return rows
        filled = Rows(table, rows.values.reset_index(drop=True).reindex(table.index))
        self._trace.added_zeros.update(filled.by_store(added))
        message = f"{{count}} without a row counted as no sales, as {self._why}."
        advice = "If those sales are unknown, give --missing unknown."
        self._trace.tally("missing", f"{message} {advice}", added.sum(), self._calendar.unit)
        return self._with_shared_values(filled, added)

    def _remembered_spans(self, habits: Habits, stores: set[str], first: int) -> pd.DataFrame:
        """A short export has no line at all for what did not sell in it."""
        pairs = []
        if habits.last_day is not None:
            calendar, day = self._calendar, habits.last_day
            start = max(
                first, int(day if calendar.numbered else calendar.periods(np.datetime64(day, "D"))) + 1
            )
            listed = (
                (product, store) for store in sorted(stores) for product in habits.selling.get(store, [])
            )
            pairs = [(*series, start, self._end) for series in listed if start <= self._end]
        return pd.DataFrame(pairs, columns=[*_KEYS, "first", "last"])

    def _spans(self, rows: Rows) -> pd.DataFrame:
        """The first and last period of each series."""
        known = rows.table[rows.table["demand"].notna()]
        spans = known.groupby(list(_KEYS), observed=True)["period"].agg(first="min", last="max", lines="size")
        usual_gap = (spans["last"] - spans["first"] + 1) / spans["lines"]
        silence = np.maximum(_SILENCE[self._calendar.unit], _USUAL_GAPS * usual_gap)
        spans["last"] = spans["last"].where(self._end - spans["last"] > silence, self._end)
        spans = spans.reset_index().astype(dict.fromkeys(_KEYS, str))
        own, self._unsold = {*rows.table["product"].unique(), *self._unsold}, set()
        remembered = self._remembered[self._remembered["product"].isin(own)]
        if remembered.empty:
            return spans
        both = pd.concat([spans, remembered]).groupby(list(_KEYS), as_index=False)
        return both.agg({"first": "min", "last": "max"})

    def _with_shared_values(self, rows: Rows, added: Mask) -> Rows:
        """What holds for a date, or for a store or product on a date, holds for the added rows too."""
        days, values = self._days(rows), {}
        for name, column in rows.values.items():
            numbers = as_numbers(column).copy()
            if level := next((level for level in days if (name, level) in self._shared), None):
                known = self._shared[name, level]
                known = _one_of_each(days[level], numbers) if level == "product" else known
                numbers[added] = known.reindex(days[level][added])
            values[name] = numbers if column.dtype == float else _categorical(numbers, column)
        is_open = rows.table["open"].to_numpy() & ~(added & np.isin(days["store"], self._closed))
        return Rows(rows.table.assign(open=is_open), pd.DataFrame(values, index=rows.table.index, copy=False))

    def _days(self, rows: Rows) -> dict[str, Integers]:
        """For each row, a number for its date, and for its store's and its product's date."""
        stores = self._stores.get_indexer(rows.table["store"].cat.categories)[rows.codes("store")]
        return {
            "date": rows.period,
            "store": rows.period * len(self._stores) + stores,
            "product": rows.period * len(rows.table["product"].cat.categories) + rows.codes("product"),
        }

    @cached_property
    def _shared(self) -> dict[tuple[str, str], pd.Series]:
        """By covariate and level, where it is the same for all rows of such a day: its value on each."""
        shared: dict[tuple[str, str], pd.Series | None] = {}
        for rows in self._parts:
            for level, days in self._days(rows).items() if rows.values.shape[1] else ():
                groups = pd.factorize(days)[0]
                for name, column in rows.values.items():
                    before, numbers = shared.get((name, level), _NONE_YET), as_numbers(column)
                    if before is None or not is_constant_within(groups, numbers):
                        shared[name, level] = None
                    else:  # a product's rows are all in one part
                        shared[name, level] = before if level == "product" else _agreed(before, days, numbers)
        return {key: known for key, known in shared.items() if known is not None}

    @cached_property
    def _closed(self) -> Integers:
        """The stores' days on which every row says closed."""
        closed = np.unique(np.concatenate([self._days(r)["store"][~r.table["open"]] for r in self._parts]))
        for rows in self._parts if len(closed) else ():
            closed = np.setdiff1d(closed, self._days(rows)["store"][rows.table["open"]])
        return closed


def still_selling(parts: Iterable[Rows], last: int) -> dict[str, list[str]]:
    selling: dict[str, list[str]] = {}
    for rows in parts:
        latest = rows.table[(rows.period == last) & ~np.isnan(rows.demand)]
        for store, product in zip(latest["store"], latest["product"], strict=True):
            selling.setdefault(store, []).append(product)
    return {store: sorted(selling[store]) for store in sorted(selling)}


_NONE_YET = pd.Series(index=pd.Index([], dtype=np.int64), dtype=float)


def _one_of_each(days: Integers, numbers: Floats) -> pd.Series:
    return pd.Series(numbers, days).dropna().groupby(level=0).first()


def _agreed(before: pd.Series, days: Integers, numbers: Floats) -> pd.Series | None:
    known, own = before.align(_one_of_each(days, numbers))
    return None if (abs(known - own) > 0).any() else known.fillna(own)


def _categorical(codes: Floats, like: pd.Series) -> pd.Categorical:
    return pd.Categorical.from_codes(np.nan_to_num(codes, nan=-1).astype(int), dtype=like.dtype)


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


def _widened(ids: pd.Series, more: pd.Series) -> pd.Series:
    return ids.cat.set_categories(pd.Index(sorted({*ids.cat.categories, *more}), dtype=str))
