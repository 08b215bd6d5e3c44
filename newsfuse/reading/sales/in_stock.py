"""A table that says, by store, product and date, whether the product was in stock."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from newsfuse.domain.calendar import Calendar
from newsfuse.errors import InputError
from newsfuse.notices import counted, listing
from newsfuse.reading.columns import layout
from newsfuse.reading.columns.arranging import arrange_keys
from newsfuse.reading.columns.opening import open_mapped
from newsfuse.reading.columns.roles import Roles
from newsfuse.reading.memory import Habits
from newsfuse.reading.options import ReadOptions
from newsfuse.reading.parts.stash import Parts
from newsfuse.reading.sales.records import read_dates, read_state
from newsfuse.reading.sales.rows import Rows
from newsfuse.reading.sheets.cells import quoted
from newsfuse.reading.trace import Trace
from newsfuse.reading.values.numbers import NumberReader
from newsfuse.reading.values.timeline import periods_of


def mark_sold_out(
    parts: Parts[Rows], source: Path, calendar: Calendar, options: ReadOptions, habits: Habits, trace: Trace
) -> Parts[Rows]:
    """`habits` are those of the sales that the table goes with."""
    roles = _arranged(source, replace(options, sheet=None), habits, trace)
    sheet, dates = roles.sheet, read_dates(roles)
    table = pd.DataFrame({key: roles[key].as_ids() for key in ("product", "store") if key in roles})
    table["period"] = periods_of(dates.by_row, dates.counts, calendar, bool(options.period), sheet.place)
    sold_out = read_state(roles, NumberReader(sheet, None, None, trace), "sold_out", "in_stock") == 1
    listed, counts = pd.MultiIndex.from_frame(table), Counter[str]()

    def marked(rows: Rows) -> Rows:
        keys = pd.MultiIndex.from_frame(rows.table[list(table)])
        covered, out = keys.isin(listed), keys.isin(listed[sold_out])
        counts.update(covered=covered.sum(), out=out.sum(), lacking=(~covered & ~np.isnan(rows.demand)).sum())
        return rows.changed(sold_out=rows.table["sold_out"].to_numpy() | out)

    parts = parts.map(marked)
    if not counts["covered"]:
        raise InputError(
            f"No row of {sheet.name} matches a store, product and date of the sales. Check its ids."
        )
    for key in filter(table.__contains__, ("store", "product")):
        if strangers := sorted(set(table[key][sold_out]) - set(habits.ids[key])):
            message = f"{sheet.name} marks the {key} {listing(map(quoted, strangers))} as sold out"
            trace.warn("unmatched-rows", f"{message}, which the sales lack. Spell it as they do.")
    rest = f" It lacks {counted(counts['lacking'], 'row')} of the sales, which count as in stock."
    message = f"{sheet.name} marks {counted(counts['out'], 'row')} as sold out."
    trace.notice("in-stock", message + (rest if counts["lacking"] else ""))
    return parts


def _arranged(source: Path, options: ReadOptions, habits: Habits, trace: Trace) -> Roles:
    roles = open_mapped("in_stock", source, ["in_stock"], options, habits, trace)
    arrange_keys(roles, required=False)
    roles.found.pop("demand", None)
    if "date" not in roles:
        layout.unfold_dates(roles)
    roles.require("date")
    if "store" not in roles and habits.store_columns and all(map(roles.sheet.find, habits.store_columns)):
        layout.unfold_stores(roles, layout.stores_across(roles))
    if "demand" in roles:
        roles.assign("in_stock", roles.found.pop("demand"), "the cells")
    roles.find_states()
    if "in_stock" not in roles and "sold_out" not in roles:
        if len(roles.free) != 1:
            raise InputError(f"{roles.sheet.name} needs a column called in_stock. {roles.sheet.contents}")
        roles.assign("in_stock", roles.free[0].name, "the only other column")
    trace.files.append(roles.sheet.file)
    return roles
