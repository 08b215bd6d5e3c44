"""From drafted rows to `Sales`: all that depends on every product, such as what an absent row means."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from newsfuse.domain.calendar import Calendar
from newsfuse.errors import InputError
from newsfuse.reading.columns.keys import KEYS, warn_of_near_twins
from newsfuse.reading.memory import Habits
from newsfuse.reading.parts.stash import Parts, packed
from newsfuse.reading.sales.drafting import Drafter
from newsfuse.reading.sales.in_stock import mark_sold_out
from newsfuse.reading.sales.repeats import report_returns
from newsfuse.reading.sales.rows import Rows, starts
from newsfuse.reading.sales.table import Covariate, Extent, Sales
from newsfuse.reading.timing import gaps
from newsfuse.reading.timing.coarsening import coarsened
from newsfuse.reading.timing.through import without_later_outcomes
from newsfuse.reading.timing.zeros import ZeroFiller, still_selling
from newsfuse.reading.trace import Trace


def finished(parts: Parts[Rows], drafter: Drafter, most_rows: int | None = None) -> Iterator[Sales]:
    """Every check is passed before the first is yielded. A part of more than `most_rows` is cut again."""
    options, trace, calendar = drafter.options, drafter.trace, drafter.calendar
    if not len(parts):
        name = drafter.sample.files[0].name
        raise InputError(f"No row of {name} has both a store and a product. Fill them in.")
    drafter.selection.screen(parts, drafter.row_calendar, drafter.attributes.keys)
    missing, why = _meaning_of_gaps(parts, drafter)
    if most_rows and (missing == "zero" or max(map(len, parts)) > most_rows):
        parts = Parts(p for rows in parts.drained() for p in _cut(rows, most_rows, missing))
    if missing == "zero" and _last_known(parts) is not None:
        parts = parts.map(drafter.selection.conformed)
        filler = ZeroFiller(parts, drafter.row_calendar, drafter.earlier, why, trace)
        parts, unfilled = Parts(map(filler.filled, parts)), parts
        unfilled.clear()
    else:
        gaps.report_unknown(parts, drafter.row_calendar, trace)
    habits = _habits(parts, drafter, missing)
    if options.in_stock:
        parts = mark_sold_out(parts, options.in_stock, drafter.row_calendar, options, habits, trace)
    if calendar != drafter.row_calendar:
        parts = coarsened(parts, calendar, trace)
    extent = _surveyed(parts, trace)
    covariates = tuple(Covariate(c.name, c.known_ahead, c.categories is not None) for c in habits.covariates)
    memory, notices = habits.to_json(), trace.summary()
    for rows in map(drafter.selection.conformed, parts.drained()):
        if options.through is not None:
            rows = without_later_outcomes(rows, habits, extent.last_known)
        table, values, attributes = (
            _tidy(rows),
            rows.values.reset_index(drop=True),
            drafter.attributes.table(rows),
        )
        yield Sales(table, values, covariates, calendar, memory, notices, options, trace, attributes, extent)


def _meaning_of_gaps(parts: Parts[Rows], drafter: Drafter) -> tuple[str, str]:
    options = drafter.options
    if stated := options.missing or drafter.earlier.missing:
        return stated, "--missing says" if options.missing else "in the model's sales"
    if drafter.are_receipts:
        return "zero", "the rows are receipts"
    if drafter.row_calendar == Calendar() and not options.period:
        gaps.refuse_weeks_as_days(parts)
    return "zero" if gaps.omits_zeros(parts) else "unknown", "the file has small sales but no zeros"


def _cut(rows: Rows, most: int, missing: str) -> Iterator[Rows]:
    """Between products, by the size that each will have with its zeros."""
    firsts = np.flatnonzero(rows.series_starts)
    sizes = (
        rows.period.max() - rows.period[firsts] + 1
        if missing == "zero"
        else np.diff(firsts, append=len(rows))
    )
    products = np.flatnonzero(starts(rows.codes("product")[firsts]))
    bounds = firsts[products][starts(packed(np.add.reduceat(sizes, products), most))]
    for start, stop in pairwise([*bounds, len(rows)]):
        yield Rows(rows.table.iloc[start:stop], rows.values.iloc[start:stop])


def _last_known(parts: Iterable[Rows]) -> int | None:
    return max((last for rows in parts if (last := rows.last_known) is not None), default=None)


def _habits(parts: Parts[Rows], drafter: Drafter, missing: str) -> Habits:
    last, calendar = _last_known(parts), drafter.row_calendar
    ids = {key: set[str]() for key in KEYS}
    for rows in parts:
        for key in KEYS:
            ids[key].update(rows.table[key][rows.series_starts].unique())
    for key in KEYS:
        warn_of_near_twins(sorted(ids[key]), key, drafter.trace)
    return replace(
        drafter.habits,
        duplicates=drafter.duplicates,
        missing=missing,
        last_day=last if last is None or calendar.numbered else int(calendar.dates(last).astype(np.int64)),
        selling=still_selling(parts, last) if missing == "zero" and last is not None else {},
        covariates=list(drafter.selection.chosen.values()),
        attributes=drafter.attributes.keys,
        left_out=drafter.selection.left_out,
        labels=drafter.attributes.labels,
        titles=drafter.attributes.titles,
        ids={key: sorted(ids[key].union(drafter.earlier.ids.get(key, ()))) for key in KEYS},
    )


def _surveyed(parts: Parts[Rows], trace: Trace) -> Extent:
    """Also reports what is odd in the final rows."""
    bounds, known, products, floored = [], [], 0, 0
    for rows in parts:
        bounds += [int(rows.period.min()), int(rows.period.max())]
        if (last := rows.last_known) is not None:
            known += [int(rows.period.min(where=~np.isnan(rows.demand), initial=last)), last]
        products += int(np.count_nonzero(starts(rows.codes("product"))))
        floored += int(np.count_nonzero(rows.demand < 0))
        closed = np.count_nonzero(~rows.table["open"].to_numpy() & (rows.demand > 0))
        trace.tally(
            "closed-with-sales", "Stores were marked as closed but had sales in {count}.", closed, warn=True
        )
    report_returns(floored, trace)
    return Extent(
        min(bounds), max(bounds), min(known, default=None), max(known, default=None), products, len(parts)
    )


def _tidy(rows: Rows) -> pd.DataFrame:
    table = rows.table.reset_index(drop=True)
    if (rows.demand < 0).any():
        table["demand"] = table["demand"].clip(lower=0)
    for key in KEYS:
        if len(pd.unique(rows.codes(key)[rows.series_starts])) < len(table[key].cat.categories):
            table[key] = table[key].cat.remove_unused_categories()
    return table
