"""`read_sales`: the one path from files to the checked sales table."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from newsfuse.errors import InputError
from newsfuse.notices import counted
from newsfuse.periods import Calendar
from newsfuse.reading.columns import vocabulary as names
from newsfuse.reading.columns.arranging import arrange_sales
from newsfuse.reading.columns.layout import STORE_HEADS, UNFOLDED
from newsfuse.reading.columns.roles import Roles, expecting
from newsfuse.reading.columns.selection import Selection
from newsfuse.reading.memory import Habits
from newsfuse.reading.options import AUTOMATIC, ReadOptions
from newsfuse.reading.sales import gaps, repeats
from newsfuse.reading.sales.attributes import attributes_table, find_attributes
from newsfuse.reading.sales.coarsening import coarsened
from newsfuse.reading.sales.in_stock import mark_sold_out
from newsfuse.reading.sales.records import Records, read_records
from newsfuse.reading.sales.rows import Rows
from newsfuse.reading.sales.table import Covariate, Sales
from newsfuse.reading.sales.through import without_later_outcomes, without_later_sales
from newsfuse.reading.sales.totals import proper_records
from newsfuse.reading.sheets.cells import Mask, narrowed
from newsfuse.reading.sheets.formats import Opener, Source
from newsfuse.reading.trace import Trace
from newsfuse.reading.values.timeline import check_span, choose_calendars, periods_of

_FACTS = ("demand", "open", "said_open", "sold_out", "ordered")


def read_sales(
    sources: Source | Sequence[Source], options: ReadOptions = AUTOMATIC, memory: dict[str, Any] | None = None
) -> Sales:
    """Reads files, folders or DataFrames; given the `memory` of earlier sales, in the same way as those."""
    trace, earlier = Trace(), Habits.from_json(memory)
    records, habits = _read_files(sources, options, earlier, trace)
    if options.through is not None:
        records = without_later_sales(records, options.through, earlier)
    selection = Selection(records, options, earlier, trace)
    row_calendar, calendar = _calendars(records, options, earlier, trace)
    rows = selection.add_values(_in_order(records, row_calendar, bool(options.period), trace))
    trace.returns = rows.by_store(rows.demand < 0)

    rows = repeats.later_file_wins(rows, records, trace)
    attributes = find_attributes(rows, records, earlier)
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
        attributes={name: attribute.key for name, attribute in attributes.items()},
    )
    if options.in_stock:
        rows = mark_sold_out(rows, options.in_stock, row_calendar, options, habits, trace)
    if calendar != row_calendar:
        rows = coarsened(rows, calendar, trace)
    if options.through is not None:
        rows = without_later_outcomes(rows, habits)
    sales = _as_sales(repeats.floor_returns(rows, trace), calendar, habits, options, trace)
    return replace(sales, attributes=attributes_table(rows, attributes))


def _read_files(
    sources: Source | Sequence[Source], options: ReadOptions, earlier: Habits, trace: Trace
) -> tuple[Records, Habits]:
    sheets = Opener(options, earlier, expecting(names.DEMAND, options, earlier), trace).open_all(sources)
    alike = len({frozenset(map(names.folded, sheet.columns)) for sheet in sheets}) == 1
    tables = [
        arrange_sales(Roles(s, options, earlier, trace), alike and not earlier.remembered) for s in sheets
    ]
    records = read_records(tables)
    trace.files += records.files
    return records, _habits_of(tables, records, earlier)


def _habits_of(tables: list[Roles], records: Records, earlier: Habits) -> Habits:
    sheet, options = tables[-1].sheet, tables[-1].options
    stores, products = (records.table[key].cat.categories for key in ("store", "product"))
    only_store, only_product = (ids[0] if len(ids) == 1 else None for ids in (stores, products))
    code_pages = (f.encoding for f in records.files if f.encoding and not f.encoding.startswith("utf"))
    return Habits(
        roles={role: name for roles in tables for role, name in roles.found.items() if name not in UNFOLDED},
        ignore=[*options.ignore, *earlier.ignore],
        store_columns=sheet.columns[STORE_HEADS].texts.to_pylist() if sheet.heads == STORE_HEADS else [],
        only_store=earlier.only_store if earlier.remembered else only_store,
        only_product=earlier.only_product if earlier.remembered else only_product,
        store_from_file=records.store_from_file,
        separator=sheet.file.separator,
        encoding=next(code_pages, None),
        sheet=options.sheet,
        decimal=records.decimal or earlier.decimal,
        date_format=records.date_format or earlier.date_format,
    )


def _wanted(records: Records, trace: Trace) -> Mask:
    wanted, days = proper_records(records, trace), records.table["day"].to_numpy()
    known = records.table["demand"].notna().to_numpy()
    is_wide = np.array([file.layout != "long" for file in records.files])
    if is_wide.any() and (known & wanted).any():
        # In a wide table a blank cell is the only way to have no row.
        wanted &= known | ~is_wide[records.table["file"]] | (days > days[known].max())
    return wanted


def _in_order(records: Records, calendar: Calendar, forced: bool, trace: Trace) -> pd.DataFrame:
    """The wanted records with their periods, by product, store and period, and then as in their files."""
    table = records.table
    period = periods_of(table["day"].to_numpy(), records.counts, calendar, forced, records.place)
    # Keys of one or two bytes are sorted by counting, and are quick to fetch in the new order.
    first = period.min()
    offset = narrowed(period - first, int(period.max() - first))
    order = np.lexsort((offset, table["store"].array.codes, table["product"].array.codes))
    wanted = _wanted(records, trace)
    order = order if wanted.all() else order[wanted[order]]
    columns = {name: table[name].array.take(order) for name in ("product", "store")}
    columns["period"] = np.add(offset[order], first, dtype=np.int64)
    columns |= {name: table[name].to_numpy().take(order) for name in _FACTS if name in table}
    return pd.DataFrame(columns, index=pd.Index(order, copy=False), copy=False)


def _calendars(
    records: Records, options: ReadOptions, earlier: Habits, trace: Trace
) -> tuple[Calendar, Calendar]:
    if records.table["demand"].isna().all() and not earlier.remembered:
        raise InputError(f"{records.files[0].name} has no sales: every demand is blank. Check --demand-col.")
    if not records.counts:
        check_span(records.days, records.table["day"].to_numpy(), records.place, trace)
    return choose_calendars(records.days, records.counts, options.period, earlier)


def _settle_gaps(
    rows: Rows, receipts: bool, calendar: Calendar, options: ReadOptions, earlier: Habits, trace: Trace
) -> tuple[Rows, str]:
    if options.missing or earlier.missing:
        missing = options.missing or earlier.missing
        why = "--missing says" if options.missing else "in the model's sales"
    else:
        if calendar == Calendar() and not receipts and not options.period:
            gaps.refuse_weeks_as_days(rows)
        missing = "zero" if receipts or gaps.omits_zeros(rows) else "unknown"
        why = "the rows are receipts" if receipts else "the file has small sales but no zeros"
    if missing == "zero" and not np.isnan(rows.demand).all():
        return gaps.fill_zeros(rows, calendar, earlier, why, trace), "zero"
    gaps.report_unknown(rows, calendar, trace)
    return rows, missing or "unknown"


def _last_day(rows: Rows, calendar: Calendar) -> int | None:
    known = ~np.isnan(rows.demand)
    if not known.any():
        return None
    last = rows.period.max(where=known, initial=rows.period.min())
    return int(last if calendar.numbered else calendar.dates(last).astype(np.int64))


def _as_sales(rows: Rows, calendar: Calendar, habits: Habits, options: ReadOptions, trace: Trace) -> Sales:
    table = rows.table.reset_index(drop=True)
    for key in ("product", "store"):
        if len(pd.unique(table[key].array.codes[rows.series_starts])) < len(table[key].cat.categories):
            table[key] = table[key].cat.remove_unused_categories()
    if closed_sales := int((~table["open"] & (table["demand"] > 0)).sum()):
        trace.warn(
            "closed-with-sales",
            f"Stores were marked as closed but had sales in {counted(closed_sales, 'row')}.",
        )
    covariates = tuple(Covariate(c.name, c.known_ahead, c.categories is not None) for c in habits.covariates)
    values = rows.values.reset_index(drop=True)
    return Sales(table, values, covariates, calendar, habits.to_json(), trace.summary(), options, trace)
