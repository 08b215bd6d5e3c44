"""`read_sales`: the one path from files to the checked sales table."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from newsfuse.errors import InputError
from newsfuse.notices import counted
from newsfuse.periods import Calendar
from newsfuse.reading import gaps, repeats
from newsfuse.reading import vocabulary as names
from newsfuse.reading.arranging import arrange_sales
from newsfuse.reading.coarsening import coarsened
from newsfuse.reading.files import Opener, Source
from newsfuse.reading.habits import Habits
from newsfuse.reading.in_stock import mark_sold_out
from newsfuse.reading.layout import STORE_HEADS, STORES_ACROSS
from newsfuse.reading.options import AUTOMATIC, ReadOptions
from newsfuse.reading.proper import proper_records
from newsfuse.reading.records import Records, read_records
from newsfuse.reading.roles import Roles, expecting
from newsfuse.reading.rows import Rows
from newsfuse.reading.sales import Covariate, Sales
from newsfuse.reading.selection import Selection
from newsfuse.reading.timeline import check_span, choose_calendars, periods_of
from newsfuse.reading.trace import Trace

_COLUMNS = ["product", "store", "period", "demand", "open", "sold_out", "ordered"]


def read_sales(
    sources: Source | Sequence[Source], options: ReadOptions = AUTOMATIC, memory: dict[str, Any] | None = None
) -> Sales:
    """Reads files, folders or DataFrames. With the `memory` of earlier sales, it reads them as those were read."""
    trace, earlier = Trace(), Habits.from_json(memory)
    records, habits = _read_files(sources, options, earlier, trace)
    selection = Selection(records, options, earlier, trace)
    rows, row_calendar, calendar = _on_calendar(records, selection.read_values(), options, earlier, trace)

    rows = repeats.later_file_wins(rows, records, trace)
    duplicates = options.duplicates or earlier.duplicates
    receipts = duplicates != "last" and repeats.are_receipts(rows, records)
    if receipts:
        rows, duplicates = selection.drop_receipt_fields(rows), "sum"
    rows = repeats.settle_repeats(rows, records, duplicates, row_calendar, trace)
    rows = selection.screen(rows, row_calendar)

    rows, missing = _settle_gaps(rows, receipts, row_calendar, options, earlier, trace)
    habits = replace(
        habits,
        row_calendar=row_calendar,
        calendar=calendar,
        duplicates=duplicates,
        missing=missing,
        last_day=_last_day(rows, row_calendar),
        selling=gaps.still_selling(rows) if missing == "zero" else {},
        covariates=list(selection.chosen.values()),
    )
    if options.in_stock:
        rows = mark_sold_out(rows, options.in_stock, row_calendar, options, habits, trace)
    if calendar != row_calendar:
        rows = coarsened(rows, calendar, trace)
    return _as_sales(repeats.floor_returns(rows, trace), calendar, habits, options, trace)


def _read_files(
    sources: Source | Sequence[Source], options: ReadOptions, earlier: Habits, trace: Trace
) -> tuple[Records, Habits]:
    sheets = Opener(options, earlier, expecting(names.DEMAND, options, earlier), trace).open_all(sources)
    alike = len({frozenset(map(names.folded, sheet.columns)) for sheet in sheets}) == 1
    tables = [
        arrange_sales(Roles(s, options, earlier, trace), alike and not earlier.remembered) for s in sheets
    ]
    store_from_file = _is_store_from_file(tables, earlier)
    records = read_records(tables, store_from_file)
    trace.files += records.files
    return records, _habits_of(tables, records, store_from_file, earlier)


def _is_store_from_file(tables: list[Roles], earlier: Habits) -> bool:
    if earlier.remembered:
        return earlier.store_from_file
    nameless = [roles for roles in tables if "store" not in roles]
    if len(tables) == 1 or not nameless:
        return False
    first = nameless[0]
    message = f"Files without a store column are named after their store, such as {first.sheet.label or first.sheet.name}."
    dates = [set(roles["date"].texts.to_pylist()) for roles in nameless]
    if len(set.union(*dates)) == sum(map(len, dates)):
        first.trace.warn(
            "store-from-file", f"{message} No two share a date: if they are one store, add a store column."
        )
    else:
        first.trace.notice("store-from-file", message)
    return True


def _habits_of(tables: list[Roles], records: Records, store_from_file: bool, earlier: Habits) -> Habits:
    last = tables[-1]
    file = last.sheet.file
    stores, products = (records.table[key].cat.categories for key in ("store", "product"))
    habits = Habits(
        roles={
            role: name for roles in tables for role, name in roles.found.items() if not name.startswith("(")
        },
        ignore=[*last.options.ignore, *earlier.ignore],
        store_columns=last.sheet.columns[STORE_HEADS].texts.to_pylist()
        if file.layout == STORES_ACROSS
        else [],
        only_store=stores[0] if len(stores) == 1 else None,
        only_product=products[0] if len(products) == 1 else None,
        store_from_file=store_from_file,
        encoding=next(
            (f.encoding for f in records.files if f.encoding and not f.encoding.startswith("utf")), None
        ),
        sheet=last.options.sheet,
        decimal=records.decimal or earlier.decimal,
        date_format=records.date_format or earlier.date_format,
    )
    return (
        replace(habits, only_store=earlier.only_store, only_product=earlier.only_product)
        if earlier.remembered
        else habits
    )


def _on_calendar(
    records: Records, values: pd.DataFrame, options: ReadOptions, earlier: Habits, trace: Trace
) -> tuple[Rows, Calendar, Calendar]:
    days = records.table["day"].to_numpy()
    if not records.counts:
        check_span(days, records.place, trace)
    row_calendar, calendar = choose_calendars(pd.unique(days), records.counts, options.period, earlier)
    period = periods_of(days, records.counts, row_calendar, bool(options.period), records.place)
    rows = Rows(records.table.drop(columns="day").assign(period=period), values)
    known = ~np.isnan(rows.demand)
    if not known.any() and not earlier.remembered:
        raise InputError(f"{records.files[0].name} has no sales: every demand is blank. Check --demand-col.")
    wanted = proper_records(records, trace)
    if known.any() and (known & wanted).any():
        # In a wide table a blank cell is the only way to have no row.
        is_wide = np.array([file.layout != "long" for file in records.files])[records.table["file"]]
        wanted &= known | ~is_wide | (period > period[known].max())
    rows = rows if wanted.all() else rows.take(wanted)
    trace.returns = rows.by_store(rows.demand < 0)
    return rows.sorted(), row_calendar, calendar


def _settle_gaps(
    rows: Rows, receipts: bool, calendar: Calendar, options: ReadOptions, earlier: Habits, trace: Trace
) -> tuple[Rows, str]:
    if options.missing or earlier.missing:
        missing = options.missing or earlier.missing
        why = "--missing says" if options.missing else "in the model's sales"
    else:
        missing = "zero" if receipts or gaps.omits_zeros(rows) else "unknown"
        why = "the rows are receipts" if receipts else "the file has small sales but no zeros"
    if missing == "zero" and not np.isnan(rows.demand).all():
        return gaps.fill_zeros(rows, calendar, earlier, why, trace), "zero"
    gaps.report_unknown(rows, calendar, trace)
    return rows, missing or "unknown"


def _last_day(rows: Rows, calendar: Calendar) -> int | None:
    known = rows.period[~np.isnan(rows.demand)]
    if not len(known):
        return None
    return int(known.max() if calendar.numbered else calendar.dates(known.max()).astype(np.int64))


def _as_sales(rows: Rows, calendar: Calendar, habits: Habits, options: ReadOptions, trace: Trace) -> Sales:
    table = rows.table.filter(_COLUMNS).reset_index(drop=True)
    for key in ("product", "store"):
        if not np.bincount(table[key].array.codes, minlength=len(table[key].cat.categories)).all():
            table[key] = table[key].cat.remove_unused_categories()
    if closed_sales := np.count_nonzero(~table["open"] & (table["demand"] > 0)):
        trace.warn(
            "closed-with-sales",
            f"Stores were marked as closed but had sales in {counted(closed_sales, 'row')}.",
        )
    covariates = tuple(Covariate(c.name, c.known_ahead, c.categories is not None) for c in habits.covariates)
    values = rows.values.reset_index(drop=True)
    return Sales(table, values, covariates, calendar, habits.to_json(), trace.summary(), options, trace)
