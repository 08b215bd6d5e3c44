"""Rows that share a store, product and period: overlapping exports, receipts, returns or mistakes."""

import numpy as np

from newsfuse.errors import InputError
from newsfuse.notices import counted, listing
from newsfuse.periods import Calendar
from newsfuse.reading.columns import vocabulary as names
from newsfuse.reading.columns.content import combined, count_distinct, separating
from newsfuse.reading.sales.records import Records
from newsfuse.reading.sales.rows import Rows, as_numbers, is_constant_within
from newsfuse.reading.sheets.cells import Mask, quoted
from newsfuse.reading.trace import Trace


def later_file_wins(rows: Rows, records: Records, trace: Trace) -> Rows:
    """But a blank, as in a plan, never replaces known sales."""
    if len(records.files) == 1:
        return rows
    first = rows.key_starts
    group, file = np.cumsum(first) - 1, records.table["file"].to_numpy()[rows.table.index]
    rank = file + len(records.files) * ~np.isnan(rows.demand)
    winner = np.maximum.reduceat(rank, np.flatnonzero(first))[group] % len(records.files)
    replaced = file != winner
    if not replaced.any():
        return rows
    earlier, later = (
        listing(records.files[i].name for i in np.unique(of[replaced])) for of in (file, winner)
    )
    trace.notice(
        "overlap", f"Files overlap: {counted(int(replaced.sum()), 'row')} of {earlier} gave way to {later}."
    )
    _count(rows, replaced, trace)
    return rows.take(~replaced)


def are_receipts(rows: Rows, records: Records) -> bool:
    """Receipts repeat a key often, and either say when or on which ticket, or repeat it irregularly."""
    first = rows.key_starts
    if first.all():
        return False
    group = np.cumsum(first) - 1
    sizes, index = np.bincount(group), rows.table.index.to_numpy()
    marks = [records.moments, *(column for name, column in records.extras.items() if name in names.RECEIPT)]
    if any(count_distinct([group, column.codes[index]]) >= 1.05 * len(sizes) for column in marks):
        return True
    repeated = sizes[sizes > 1]
    is_irregular = len(np.unique(sizes)) > 2 and np.bincount(repeated).max() < 0.9 * len(repeated)
    is_frequent = len(repeated) >= 0.15 * len(sizes)
    return bool(is_irregular and is_frequent and not _are_copies(rows) and not _missing_keys(rows, records))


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
    _count(rows, ~first, trace)
    repeats = counted(int((~first).sum()), "row")
    if how == "last":
        trace.notice("repeats", f"{repeats} gave way to a later one for the same store, product and date.")
        return rows.take(np.append(first[1:], True))
    trace.notice("repeats", f"{repeats} repeated a store, product and date, and sales were summed.")
    return rows.merged()


def receipt_fields(rows: Rows) -> list[str]:
    """The covariates that describe a sale rather than a day, and so exist only where something was sold."""
    period = rows.period - rows.period.min()
    store_day, product_day = (combined([rows.codes(key), period]) for key in ("store", "product"))

    def describes_day(numbers: np.ndarray) -> bool:
        is_flag = np.isin(numbers[~np.isnan(numbers)], (0, 1)).all()
        return is_constant_within(store_day, numbers) or (
            bool(is_flag) and is_constant_within(product_day, numbers)
        )

    return [str(name) for name, column in rows.values.items() if not describes_day(as_numbers(column))]


def floor_returns(rows: Rows, trace: Trace) -> Rows:
    if not trace.returns:
        return rows
    below = rows.demand < 0
    trace.notice(
        "returns",
        f"Negative sales in {counted(sum(trace.returns.values()), 'row')} were taken as returns and "
        f"netted within their period; {counted(below.sum(), 'period')} then counted as 0.",
    )
    return rows.changed(demand=np.where(below, 0.0, rows.demand))


def _count(rows: Rows, repeats: Mask, trace: Trace) -> None:
    for store, number in rows.by_store(repeats).items():
        trace.repeats[store] = trace.repeats.get(store, 0) + number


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
    if missed := _missing_keys(rows, records):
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
