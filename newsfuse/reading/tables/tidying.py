"""An export as one plain row for each item, before any column has a role."""

import re
from collections.abc import Container
from dataclasses import replace

import numpy as np
import pyarrow as pa

from newsfuse.reading import vocabulary as names
from newsfuse.reading.columns.layout import STORES_ACROSS, per_store_columns
from newsfuse.reading.memory import Habits
from newsfuse.reading.sheets.cells import Column, Sheet, matches
from newsfuse.reading.sheets.header import without_asides
from newsfuse.reading.tables.kinds import FileKind
from newsfuse.reading.trace import Trace
from newsfuse.reading.values.numbers import Numerals
from newsfuse.reading.vocabulary.systems import Export

_FEW_WORDS = 5


def tidied(sheet: Sheet, kind: FileKind, habits: Habits, export: Export, trace: Trace) -> Sheet:
    """Equal cells of a column then have equal codes."""
    sheet = _carried_down(_without_labelled_total(sheet, trace), export)
    if "on_hand" in kind.roles:
        sheet = _unfolded(sheet, habits, export, trace)
        sheet = sheet.with_columns(*map(_without_not_stocked, sheet.columns.values()))
    return sheet.with_columns(*(column.deduplicated() for column in sheet.columns.values()))


def _without_labelled_total(sheet: Sheet, trace: Trace) -> Sheet:
    last = len(sheet) - 1
    labels = [text for text in sheet.row(last) if re.search(r"[^\W\d]", text)]
    if last < 1 or not labels or not re.search(names.TOTAL, labels[0].strip("'"), re.I) or labels[1:]:
        return sheet
    numbers = (Numerals.of(column).likely for column in sheet.columns.values())
    if not any(np.isclose(np.nansum(values[:-1]), values[-1]) for values in numbers):
        return sheet
    return without_asides(sheet, np.arange(len(sheet)) == last, "totals", trace)


def _carried_down(sheet: Sheet, export: Export) -> Sheet:
    """Some systems write a product's vendor and status on the row of its first variant only."""
    parent = next((column for column in sheet.columns.values() if column.name in export["parent"]), None)
    if parent is None:
        return sheet
    first_rows = np.unique(parent.codes, return_index=True)[1][parent.codes]
    carried = (column for column in sheet.columns.values() if column.name in export["of_parent"])
    rows = np.arange(len(sheet))
    return sheet.with_columns(*(c.take(np.where(c.empty[c.codes], first_rows, rows)) for c in carried))


def _without_not_stocked(column: Column) -> Column:
    """With a blank for the words that stand in place of a count."""
    words = column.texts.filter(matches(column.texts, "^[^0-9]+$"))[:_FEW_WORDS].to_pylist()
    if not (blanks := {text for text in words if text in names.term("not_stocked")}):
        return column
    return replace(
        column, texts=pa.array(["" if text in blanks else text for text in column.texts.to_pylist()])
    )


def _unfolded(sheet: Sheet, habits: Habits, export: Export, trace: Trace) -> Sheet:
    """Stock in a column for each store, such as `Current Quantity Harbour` or just `Harbour`."""
    if any(name in usual for name in sheet.columns for usual in names.STORE):
        return sheet
    stores = [store for store in habits.ids.get("store", ()) if any(n.endswith(store) for n in sheet.columns)]
    stems = per_store_columns(sheet, stores) if stores else {}
    if stores and all(store in sheet.columns for store in stores):
        stems["on_hand"] = [sheet.columns[store] for store in stores]
    usual: tuple[Container[str], ...] = (export["on_hand"], *names.terms("on_hand", "available", "count"))
    if not any(stem in each for stem in stems for each in usual):
        return sheet
    used, count = {column.name for columns in stems.values() for column in columns}, len(stores)
    columns = {
        "store": Column("store", np.repeat(np.arange(count), len(sheet)), pa.array(stores)),
        **{n: replace(c, codes=np.tile(c.codes, count)) for n, c in sheet.columns.items() if n not in used},
        **{stem: Column.stacked(stem, parts) for stem, parts in stems.items()},
    }
    trace.notice("layout", f"{sheet.name} has its stock in a column for each store.")
    file = replace(sheet.file, layout=STORES_ACROSS)
    return replace(sheet, file=file, columns=columns, lines=np.tile(sheet.lines, count))
