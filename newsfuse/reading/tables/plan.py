"""`read_plan`: what is known of the coming periods."""

from typing import Any

import numpy as np
import pandas as pd

from newsfuse.errors import InputError
from newsfuse.notices import listing
from newsfuse.reading import vocabulary as names
from newsfuse.reading.columns import layout
from newsfuse.reading.columns.arranging import arrange_keys
from newsfuse.reading.columns.covariates import values_of
from newsfuse.reading.columns.keys import find_keys_by_ids
from newsfuse.reading.columns.opening import open_mapped
from newsfuse.reading.columns.roles import Roles
from newsfuse.reading.memory import Habits
from newsfuse.reading.options import AUTOMATIC, ReadOptions
from newsfuse.reading.sales.records import numerals_of, read_dates, read_state
from newsfuse.reading.sales.rows import averaged
from newsfuse.reading.sales.table import Plan
from newsfuse.reading.sheets.cells import Column, Sheet, quoted
from newsfuse.reading.sheets.formats import Source
from newsfuse.reading.trace import Trace
from newsfuse.reading.values.calendars import as_dates
from newsfuse.reading.values.numbers import NumberReader, common_mark
from newsfuse.reading.values.timeline import check_span, periods_of


def read_plan(source: Source, memory: dict[str, Any], options: ReadOptions = AUTOMATIC) -> Plan:
    trace, habits = Trace(), Habits.from_json(memory)
    if not habits.row_calendar or not habits.calendar:
        raise InputError("A plan is read as the sales were, and needs the memory of those.")
    roles = _arranged(source, options, habits, trace)
    options = roles.options
    sheet, numerals, dates = roles.sheet, numerals_of(roles), read_dates(roles)
    reader = NumberReader(
        sheet, options.decimal, common_mark(numerals.values()) or habits.decimal_in(sheet.file), trace
    )
    if not dates.counts:
        check_span(np.unique(dates.days), dates.by_row, sheet.place, trace)
    table = pd.DataFrame(
        {
            "period": periods_of(
                dates.by_row, dates.counts, habits.row_calendar, bool(options.period), sheet.place
            )
        }
    )
    for key in ("store", "product"):
        if key in roles and not roles[key].empty.all():
            table[key] = _ids(roles, key)
    keys = list(table)
    if "open" in roles or "closed" in roles:
        table["open"] = read_state(roles, reader, "open", "closed")

    free = [column.name for column in roles.free]
    found = {name: habit for habit in habits.covariates if (name := names.spelled_alike(habit.name, free))}
    values = pd.DataFrame(
        {
            h.name: values_of(reader.read(numerals[name]), h, sheet.place, trace)[sheet.columns[name].codes]
            for name, h in found.items()
        },
        index=table.index,
    )
    _report_use([c for c in roles.free if c.name not in found], bool(found) or "open" in table, roles)
    kept = _without_repeats(table, values, keys, sheet, options)
    table, values = table[kept], values[kept]
    if habits.calendar != habits.row_calendar:
        table, values = _averaged(
            table.assign(period=habits.calendar.periods(as_dates(table["period"]))), values, keys
        )
    return Plan(
        table.reset_index(drop=True), values.reset_index(drop=True), trace.summary(), trace.headers["future"]
    )


def _arranged(source: Source, options: ReadOptions, habits: Habits, trace: Trace) -> Roles:
    roles = open_mapped("future", source, [each.name for each in habits.covariates], options, habits, trace)
    arrange_keys(roles, required=False)
    roles.require("date")
    find_keys_by_ids(roles, roles.candidates)
    if (
        "store" not in roles
        and habits.store_columns
        and layout.per_store_columns(roles.sheet, habits.store_columns)
    ):
        layout.unfold_stores(roles, habits.store_columns)
    roles.find_states()
    return roles


def _ids(roles: Roles, key: str) -> pd.Series:
    column = roles[key]
    if column.empty.any():
        place = roles.sheet.place(column.first_row(column.empty))
        raise InputError(
            f"{place}, column {quoted(column.name)}: the {key} is blank. Fill it in, or remove the row."
        )
    return pd.Series(column.as_ids()).astype(str)


def _report_use(unused: list[Column], supplies_any: bool, roles: Roles) -> None:
    sheet, habits, trace = roles.sheet, roles.habits, roles.trace
    wanted = [quoted(habit.name) for habit in habits.covariates if habit.known_ahead]
    if wanted and not supplies_any:
        raise InputError(
            f"{sheet.name} has none of the model's covariates, {listing(wanted, 12)}. {sheet.contents}"
        )
    doubtful = [column for column in unused if not _is_harmless(column, roles)]
    if harmless := [quoted(column.name) for column in unused if column not in doubtful]:
        trace.notice("unused-column", f"{sheet.name}: did not use {listing(harmless, 12)}.")
    if doubtful:
        flag = roles.options.mapping("future").flag
        trace.warn(
            "unknown-column",
            f"{sheet.name}: did not use {listing((quoted(c.name) for c in doubtful), 12)}, which the model "
            "does not know. Map a column to the store, the product or a covariate with "
            f"{flag('ROLE', doubtful[0].name)}, or leave it out with {flag('ignore', doubtful[0].name)}.",
        )


def _is_harmless(column: Column, roles: Roles) -> bool:
    """An attribute is harmless beside its key. Without that, the row would be taken for all products."""
    attribute = names.spelled_alike(column.name, roles.habits.attributes)
    if attribute or column.name in names.term("attribute"):
        keys = [roles.habits.attributes[attribute]] if attribute else ["store", "product"]
        return all(key in roles or len(roles.habits.ids.get(key, ())) < 2 for key in keys)
    usual = (
        names.CALENDAR_PART,
        names.YEAR,
        *names.PERIODS,
        names.TITLE,
        names.ROW_ID,
        names.term("comment"),
    )
    was_left_out = names.spelled_alike(column.name, roles.habits.left_out)
    return bool(column.empty.all() or was_left_out or any(column.name in each for each in usual))


def _without_repeats(
    table: pd.DataFrame, values: pd.DataFrame, keys: list[str], sheet: Sheet, options: ReadOptions
) -> pd.Series:
    """Rows that say the same twice do no harm; rows that contradict each other do."""
    if options.duplicates == "last":
        return ~table.duplicated(keys, keep="last")
    repeated = table.duplicated(keys)
    clashes = repeated & ~pd.concat([table, values], axis=1, ignore_index=True).duplicated()
    if clashes.any():
        second = int(clashes.argmax())
        first = int((table[keys] == table[keys].iloc[second]).all(axis=1).argmax())
        raise InputError(
            f"{sheet.place(first)} and {sheet.file.line_word} {sheet.lines[second]} differ, but have the "
            f"same {listing(['date', *keys[1:]])}. Remove one, or give --duplicates last."
        )
    return ~repeated


def _averaged(
    table: pd.DataFrame, values: pd.DataFrame, keys: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The days of each week or month as one row, as in the sales."""
    group = np.asarray(table.groupby(keys).ngroup())
    merged = table.groupby(group).agg({name: "max" if name == "open" else "first" for name in table})
    return merged, averaged(values, group, merged.index)
