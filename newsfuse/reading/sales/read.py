"""`read_sales`: the one path from files to the checked sales table, whole or in parts."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from newsfuse.reading import vocabulary as names
from newsfuse.reading.columns.roles import expecting
from newsfuse.reading.memory import Habits
from newsfuse.reading.options import AUTOMATIC, FLAGGED_ROLES, ReadOptions
from newsfuse.reading.parts.spill import Spill
from newsfuse.reading.parts.stash import Parts
from newsfuse.reading.parts.stretches import UnsuitedError, estimated_rows
from newsfuse.reading.sales.drafting import Drafter
from newsfuse.reading.sales.finishing import finished
from newsfuse.reading.sales.rows import Rows
from newsfuse.reading.sales.table import Sales
from newsfuse.reading.sheets.formats import Opener, Source, inputs_of
from newsfuse.reading.trace import Trace
from newsfuse.reading.values.time_zones import time_zone
from newsfuse.running.workers import Workers

Sources = Source | Sequence[Source]

# In rows. Reading whole is quicker, and up to this size takes less memory than the fit that follows.
_WHOLE_UP_TO, _PART = 2_500_000, 500_000


def read_sales(
    sources: Sources, options: ReadOptions = AUTOMATIC, memory: dict[str, Any] | None = None
) -> Sales:
    """Reads files, folders or DataFrames; given the `memory` of earlier sales, in the same way as those."""
    (sales,) = finished(*_drafted_whole(sources, _opener(options, memory)))
    return sales


def read_sales_in_parts(
    sources: Sources,
    options: ReadOptions = AUTOMATIC,
    memory: dict[str, Any] | None = None,
    rows: int | None = None,
    workers: Workers | None = None,
) -> Iterator[Sales]:
    """What `read_sales` gives, as several `Sales` of whole products, each of at most about `rows` rows.

    A small input gives one part, and a product with more rows than that has a part of its own. The same
    input gives the same parts, mostly in the order of their products, whichever `workers` open its Parquet.

    The parts share `calendar`, `covariates` and their categories, `memory`, `notices`, the columns of
    `attributes`, and what an absent row means. A part's own rows may begin later and end sooner than those of
    the whole: its `extent` has the first and last period of the whole, and the number of products and parts.

    All input is read and checked before the first part is yielded, so no InputError follows one. The others
    wait in a temporary file, which goes when the iterator ends or is closed.

    Memory is bounded by a part for Parquet files and folders, plain or gzipped text, and any number of small
    files. What the columns are and how they are spelled is then settled on a sample that has every date, and
    every value of a column with few. Held whole for a while are a DataFrame, a workbook, text in UTF-16, a
    table with dates across or with labels written once, and the table of `options.in_stock`.
    """
    drafts, workers, estimate = None, workers or Workers(), sum(map(estimated_rows, inputs_of(sources)))
    rows = rows or (_WHOLE_UP_TO if estimate <= _WHOLE_UP_TO else _PART)
    if estimate > rows:
        with suppress(UnsuitedError):
            drafts = _drafted_in_parts(sources, _opener(options, memory), rows, workers)
    parts = finished(*(drafts or _drafted_whole(sources, _opener(options, memory))), rows)
    yield from workers.counted(parts, len(drafts[0]), "Arranging") if drafts else parts


def _opener(options: ReadOptions, memory: dict[str, Any] | None) -> Opener:
    if options.timezone:
        time_zone(options.timezone)
    earlier = Habits.from_json(memory)
    options, mapping = options.with_mapping("sales"), options.mapping("sales")
    mapping.refuse_unknown(FLAGGED_ROLES)
    return Opener(options, earlier, expecting(names.DEMAND, options, earlier, mapping), Trace(), mapping)


def _drafted_whole(sources: Sources, opener: Opener) -> tuple[Parts[Rows], Drafter]:
    drafter = Drafter(opener.open_all(sources), opener.options, opener.habits, opener.trace)
    return Parts(filter(None, [drafter.rows_of(drafter.sample)])), drafter


def _drafted_in_parts(
    sources: Sources, opener: Opener, rows: int, workers: Workers
) -> tuple[Parts[Rows], Drafter]:
    spill = Spill(inputs_of(sources), opener, rows, workers)
    drafter = Drafter(spill.sample, opener.options, opener.habits, opener.trace)
    opener.trace.tallies.clear()  # the sample's rows are counted again in their parts
    records = filter(None, map(drafter.records_of, spill.parts()))
    return Parts(filter(None, map(drafter.rows_of, records))), drafter
