"""Files that cover the same store and days: a newer export of the same sales, or another till's."""

import numpy as np

from newsfuse.notices import listing
from newsfuse.reading import vocabulary as names
from newsfuse.reading.columns.content import combined, has_times, is_receipt_id, marks_receipts
from newsfuse.reading.sales.records import Records
from newsfuse.reading.sales.repeats import are_receipts
from newsfuse.reading.sales.rows import Rows
from newsfuse.reading.sheets.cells import Integers, Mask
from newsfuse.reading.trace import Trace


def later_file_wins(rows: Rows, records: Records, trace: Trace) -> Rows:
    """But a blank, as in a plan, never replaces known sales, and nor does a different receipt."""
    if len(records.files) == 1 or rows.key_starts.all():
        return rows
    index = rows.table.index.to_numpy()
    key: Integers = np.cumsum(rows.key_starts) - 1
    file = records.table["file"].to_numpy()[index]
    if records.has_cut_weeks:
        key = combined([key, records.moments.codes[index]])
    winner = _winners(key, file, rows)
    replaced = file != winner
    if not replaced.any():
        return rows
    earlier, later = (
        listing(records.files[i].name for i in np.unique(of[replaced])) for of in (file, winner)
    )
    if all(_holds_receipts(rows.take(file == of[replaced][0]), records) for of in (file, winner)):
        repeated = _repeated_lines(rows, records, key, file, replaced)
        message = f"Files overlap, but their receipts differ: added {{count}} of {earlier} to {later}."
        trace.tally("overlap", message, np.count_nonzero(replaced & ~repeated), "line")
        replaced = repeated
    trace.tally("overlap", f"Files overlap: {{count}} of {earlier} gave way to {later}.", replaced.sum())
    trace.repeats.update(rows.by_store(replaced))
    return rows.take(~replaced)


def _winners(group: Integers, file: Integers, rows: Rows) -> Integers:
    """For each row, the last file with sales in its group."""
    files, best = int(file.max()) + 1, np.zeros(int(group.max()) + 1, np.int64)
    np.maximum.at(best, group, file + files * ~np.isnan(rows.demand))
    return best[group] % files


def _holds_receipts(rows: Rows, records: Records) -> bool:
    index = rows.table.index.to_numpy()
    ids = (column for name, column in records.extras.items() if is_receipt_id(name))
    return are_receipts(rows, records) or any(not c.empty[c.codes[index]].any() for c in ids)


def _repeated_lines(rows: Rows, records: Records, key: Integers, file: Integers, overlapped: Mask) -> Mask:
    """The lines that a later file holds again."""
    index = rows.table.index.to_numpy()
    marks = [
        records.moments,
        *(c for name, c in records.extras.items() if marks_receipts(c) or name in names.TILL),
    ]
    line = combined([key, *(mark.codes[index] for mark in marks)])
    if line.max() == key.max():  # nothing tells lines apart, so the days' totals are compared
        own = combined([key, file])
        totals = np.bincount(own, np.nan_to_num(rows.demand))[own]
        again = file != _winners(combined([key, np.unique(totals, return_inverse=True)[1]]), file, rows)
        return overlapped & (_shares(file, again, overlapped) >= 0.5)
    again = file != _winners(line, file, rows)
    if any(map(has_times, marks)):
        return again
    # Two tills may count alike, and then share a number now and then.
    day = combined([file, rows.codes("store"), rows.period - rows.period.min()])
    return again & ((_shares(day, again, overlapped) >= 0.9) | (_shares(file, again, overlapped) >= 0.9))


def _shares(group: Integers, marked: Mask, among: Mask) -> np.ndarray:
    return (np.bincount(group, marked & among) / np.maximum(np.bincount(group, among), 1))[group]
