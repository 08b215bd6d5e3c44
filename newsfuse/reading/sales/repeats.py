"""Rows that share a store, product and period: overlapping exports, receipts, returns or mistakes."""

import numpy as np

from newsfuse.domain.calendar import Calendar
from newsfuse.errors import InputError
from newsfuse.notices import counted
from newsfuse.reading import vocabulary as names
from newsfuse.reading.columns.content import (
    are_receipt_lines,
    combined,
    count_distinct,
    is_receipt_id,
    marks_receipts,
    separating,
)
from newsfuse.reading.sales.records import Records
from newsfuse.reading.sales.rows import Rows, as_numbers, is_constant_within
from newsfuse.reading.sheets.cells import quoted
from newsfuse.reading.trace import Trace


def are_receipts(rows: Rows, records: Records) -> bool:
    """Receipts repeat a key often, and either say when or on which ticket, or repeat it irregularly."""
    first = rows.key_starts
    if first.all() or records.counts_lines:
        return records.counts_lines
    if records.has_movements and not _are_copies(rows):
        return True
    group = np.cumsum(first) - 1
    sizes, index = np.bincount(group), rows.table.index.to_numpy()
    marks = [records.moments, *filter(marks_receipts, records.extras.values())]
    if any(count_distinct([group, column.codes[index]]) >= 1.05 * len(sizes) for column in marks):
        return True
    if any(is_receipt_id(c.name) and count_distinct([group, c.codes[index]]) == len(rows) for c in marks):
        return True
    if (
        _is_sparse(rows)
        and not _are_copies(rows)
        and are_receipt_lines(records.moments, records.extras.values())
    ):
        return True
    repeated = sizes[sizes > 1]
    is_irregular = len(np.unique(sizes)) > 2 and np.bincount(repeated).max() < 0.9 * len(repeated)
    is_frequent = len(repeated) >= 0.15 * len(sizes)
    return bool(is_irregular and is_frequent and not _are_copies(rows) and not _missing_keys(rows, records))


def _is_sparse(rows: Rows) -> bool:
    """A table of each day's sales has a row for most series in most periods."""
    return bool(rows.key_starts.sum() < 0.5 * rows.series_starts.sum() * (np.ptp(rows.period) + 1))


def _are_copies(rows: Rows) -> bool:
    """Receipts agree on the amount only when it is 1; exports pasted together agree on any."""
    again = ~rows.key_starts[1:]
    amount, before = rows.demand[1:][again], rows.demand[:-1][again]
    larger = np.maximum(amount, before) > 1
    return bool(larger.any() and (amount == before)[larger].mean() > 0.7)


def settle_repeats(rows: Rows, records: Records, how: str | None, calendar: Calendar, trace: Trace) -> Rows:
    first = rows.key_starts
    if first.all():
        return rows
    if how is None:
        _refuse_repeats(rows, records, calendar)
    trace.repeats.update(rows.by_store(~first))
    if how == "last":
        message = "{count} gave way to a later one for the same store, product and date."
        trace.tally("repeats", message, np.count_nonzero(~first))
        return rows.take(np.append(first[1:], True))
    message = "{count} repeated a store, product and date, and sales were summed."
    trace.tally("repeats", message, np.count_nonzero(~first))
    return rows.merged()


def join_cut_weeks(rows: Rows, records: Records, trace: Trace) -> Rows:
    """Unless other rows repeat too, and all are settled together."""
    halves = records.moments.codes[rows.table.index]
    if rows.key_starts.all() or count_distinct([np.cumsum(rows.key_starts), halves]) < len(rows):
        return rows
    trace.notice(
        "cut-weeks", "The weeks are cut at New Year, so the short ones were joined into whole weeks."
    )
    return rows.merged()


def receipt_fields(rows: Rows) -> list[str]:
    """The covariates that describe a sale rather than a day, and so exist only where something was sold."""
    period = rows.period - rows.period.min()
    store_day, product_day = (combined([rows.codes(key), period]) for key in ("store", "product"))

    def describes_day(name: str, numbers: np.ndarray) -> bool:
        is_offer = name in names.OFFER and rows.values[name].dtype != float
        is_flag = is_offer or np.isin(numbers[~np.isnan(numbers)], (0, 1)).all()
        return is_constant_within(store_day, numbers) or (
            bool(is_flag) and is_constant_within(product_day, numbers)
        )

    return [
        str(name) for name, column in rows.values.items() if not describes_day(str(name), as_numbers(column))
    ]


def report_returns(floored: int, trace: Trace) -> None:
    if trace.returns:
        trace.notice(
            "returns",
            f"Negative sales in {counted(trace.returns.total(), 'row')} were taken as returns and "
            f"netted within their period; {counted(floored, 'period')} then counted as 0.",
        )


def _missing_keys(rows: Rows, records: Records) -> list[str]:
    index = rows.table.index.to_numpy()
    columns = (column.take(index) for name, column in records.extras.items() if name not in names.RECEIPT)
    return [column.name for column in separating([rows.key], columns)]


def _refuse_repeats(rows: Rows, records: Records, calendar: Calendar) -> None:
    """A return beside the day's sales is no repeat."""
    if (rows.demand < 0).all():
        return
    sales = rows.take(~(rows.demand < 0))
    again = np.flatnonzero(~sales.key_starts)
    if not len(again):
        return
    position = again[sales.table.index[again].argmin()]
    one, other = sales.table.index[position - 1 : position + 1]
    row = records.table.loc[other]
    keys = (key for key in ("store", "product") if len(records.table[key].cat.categories) > 1)
    series = ", ".join(f"{key} {quoted(row[key])}" for key in keys) or "sales"
    advice = "Remove one, or give --duplicates sum or --duplicates last."
    if missed := _missing_keys(rows, records) or (records.withheld if len(again) > len(sales) / 3 else []):
        advice = f"If {quoted(missed[0])} is the store or the product, give --store-col or --product-col; "
        advice += "to add the rows up, give --duplicates sum."
    elif len(again) > len(sales) / 3:
        advice = (
            "Give --store-col and --product-col if a column was missed, or else --duplicates sum or last."
        )
    raise InputError(
        f"{records.place(one)} and {records.files[row['file']].line_word} {row['line']} are both for "
        f"{series} on {calendar.label(sales.period[position])} ({counted(len(again), 'repeat')} in all). "
        f"{advice}"
    )
