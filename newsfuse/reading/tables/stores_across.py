"""Stock with a column for each store, such as `Current Quantity Harbour` or just `Harbour`."""

from collections.abc import Container
from dataclasses import replace

import numpy as np
import pyarrow as pa

from newsfuse.reading import vocabulary as names
from newsfuse.reading.columns.layout import STORES_ACROSS, per_store_columns
from newsfuse.reading.memory import Habits
from newsfuse.reading.sheets.cells import Column, Sheet
from newsfuse.reading.trace import Trace
from newsfuse.reading.vocabulary.systems import Export


def unfolded(sheet: Sheet, habits: Habits, export: Export, trace: Trace) -> Sheet:
    """The sheet itself if it has a column of stores, or none of stock for any store of the sales."""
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
        **{stem: Column.stacked(stem, parts).deduplicated() for stem, parts in stems.items()},
    }
    trace.notice("layout", f"{sheet.name} has its stock in a column for each store.")
    file = replace(sheet.file, layout=STORES_ACROSS)
    return replace(sheet, file=file, columns=columns, lines=np.tile(sheet.lines, count))
