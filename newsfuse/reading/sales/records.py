"""The rows of all sales files as typed records, before they are put on a calendar."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from newsfuse.domain.calendar import Unit
from newsfuse.errors import InputError
from newsfuse.reading import vocabulary as names
from newsfuse.reading.columns.content import STATES, has_times, marks_receipts
from newsfuse.reading.columns.demand import LINES
from newsfuse.reading.columns.roles import Roles, flag_for
from newsfuse.reading.lines import cut_weeks
from newsfuse.reading.lines.file_stores import remembered_store, stores_of
from newsfuse.reading.lines.quantities import refuse_mixed_units, written_units
from newsfuse.reading.sheets.cells import Column, Floats, Integers, Sheet, quoted
from newsfuse.reading.trace import ColumnReading, FileReading
from newsfuse.reading.values.date_spelling import CUT_WEEKS, year_and_week
from newsfuse.reading.values.dates import DateReader, Dates, shared_order
from newsfuse.reading.values.numbers import NumberReader, Numerals, common_mark, numbers_of, spelling_of

ONLY_STORE = "store"  # the name of the one store of a file that names none
NO_STORE = "no location"  # the store of the receipts that name none, as a web shop's do
_AMOUNTS = {"demand": "demand", "orders": "ordered"}


@dataclass(frozen=True, eq=False)
class Records:
    """`table` has product, store, day, demand, open, said_open, sold_out, perhaps ordered, file and line.

    Later steps keep its index, which is each record's row in `moments` and `extras`.
    """

    table: pd.DataFrame
    moments: Column  # the dates as written, with any time of day
    extras: dict[str, Column]  # the columns without a role, with their numbers read
    files: list[FileReading]
    days: Integers  # those that occur, in order
    counts: Unit | None  # what `day` counts, where the files number their periods
    date_format: str | None
    decimal: str | None
    timezone: str | None
    file_stores: dict[str, str]  # by the bare name of each file that gives it to a store
    counts_lines: bool  # each record is one unit
    has_movements: bool  # each record is a goods movement of some type
    withheld: list[str]  # the columns about people

    @property
    def has_cut_weeks(self) -> bool:
        return self.date_format in CUT_WEEKS

    def place(self, record: int) -> str:
        file = self.files[self.table.at[record, "file"]]
        return f"{file.name}, {file.line_word} {self.table.at[record, 'line']}"


def read_records(tables: Sequence[Roles]) -> Records:
    habits, options = tables[0].habits, tables[0].options
    order = shared_order(roles["date"] for roles in tables) if len(tables) > 1 else None
    weeks = _week_numbering(tables)
    dates = [read_dates(roles, order, weeks) for roles in tables]
    if len({column.counts for column in dates}) > 1:
        raise InputError("Some files number their periods and others have dates. Export them all alike.")
    numerals = [numerals_of(roles) for roles in tables]
    shared_mark = common_mark(column for columns in numerals for column in columns.values())
    frames: list[pd.DataFrame] = []
    extras = []
    for roles, days, columns in zip(tables, dates, numerals, strict=True):
        mark = common_mark(columns.values()) or shared_mark or habits.decimal_in(roles.sheet.file)
        reader = NumberReader(roles.sheet, options.decimal, mark, roles.trace)
        frames.append(_frame(roles, days, reader, columns).assign(file=np.int32(len(frames))))
        extras.append({column.name: reader.read(columns[column.name]) for column in roles.free})
        _record_columns(roles, days, columns)
    sheets = [roles.sheet for roles in tables]
    file_stores = _file_stores(tables, frames)
    for roles, frame in zip(tables, frames, strict=True):
        if "store" not in roles and (store := file_stores.get(_label(roles))):
            frame["store"] = Column.filled("store", store, len(frame)).as_ids()
    table, moments = _stacked_frames(frames), _joined("date", [roles["date"] for roles in tables])
    if weeks:
        table["demand"] = table["demand"].mask(cut_weeks.lone_halves(moments, weeks))
    return Records(
        table=table,
        moments=moments,
        extras=_stacked_extras(extras, sheets),
        files=[sheet.file for sheet in sheets],
        days=np.unique(np.concatenate([column.days for column in dates])),
        counts=dates[0].counts,
        date_format=weeks or next((column.order for column in reversed(dates) if column.order), None),
        timezone=next((column.timezone for column in dates if column.timezone), None),
        decimal=options.decimal or shared_mark,
        file_stores=file_stores,
        withheld=sorted(set().union(*(sheet.withheld for sheet in sheets))),
        has_movements=any(roles.movement for roles in tables),
        counts_lines=any(roles.found["demand"] == LINES for roles in tables),
    )


def _week_numbering(tables: Sequence[Roles]) -> str | None:
    options, habits = tables[0].options, tables[0].habits
    known = options.date_format or habits.date_format
    if known in CUT_WEEKS:
        return known if all(year_and_week(roles["date"].text(0)) for roles in tables) else None
    return None if habits.remembered else cut_weeks.numbering_of(tables)


def _label(roles: Roles) -> str:
    return roles.sheet.label or roles.sheet.name


def _file_stores(tables: Sequence[Roles], frames: list[pd.DataFrame]) -> dict[str, str]:
    first = tables[0]
    files = [
        (_label(roles), frame) for roles, frame in zip(tables, frames, strict=True) if "store" not in roles
    ]
    if first.habits.store_from_file:
        return {label: remembered_store(label, first.habits) for label, _ in files}
    if first.habits.remembered or len(tables) == 1 or not files:
        return {}
    are_receipts = has_times(first["date"]) or any(map(marks_receipts, first.free))
    return stores_of(files, len(files) == len(tables), are_receipts, first.trace)


def numerals_of(roles: Roles) -> dict[str, Numerals]:
    columns = [*(roles[role] for role in _AMOUNTS if role in roles), *roles.free]
    return {column.name: Numerals.of(column) for column in columns}


def read_dates(roles: Roles, neighbours: str | None = None, weeks: str | None = None) -> Dates:
    stated, zone = weeks or roles.options.date_format, roles.options.timezone
    reader = DateReader(roles.sheet, stated, roles.habits, roles.trace, neighbours, timezone=zone)
    return reader.read(roles["date"])


def read_state(roles: Roles, reader: NumberReader, role: str, opposite: str) -> Floats:
    """1, 0 or NaN for each row, from the column for that state or the one for its opposite."""
    for this, other in ((role, opposite), (opposite, role)):
        if this in roles:
            column = roles[this]
            values = reader.flags(column, _words_for(this, column), _words_for(other, column))
            return values if this == role else 1 - values
    return np.broadcast_to(np.nan, len(roles.sheet))


def _words_for(state: str, column: Column) -> str:
    """A pattern for the cells that spell the state out, such as `closed`."""
    return "|".join([r"\b\B", *(f"^{re.escape(text)}$" for text in column.sample() if text in STATES[state])])


def _frame(roles: Roles, dates: Dates, reader: NumberReader, numerals: dict[str, Numerals]) -> pd.DataFrame:
    habits, sheet = roles.habits, roles.sheet
    only_store = _label(roles) if habits.store_from_file else habits.only_store
    is_open = read_state(roles, reader, "open", "closed")
    columns = {
        "product": _ids(roles, "product", habits.only_product if habits.remembered else ""),
        "store": _ids(roles, "store", only_store if habits.remembered or only_store else ONLY_STORE),
        "day": dates.days.astype(np.int32)[dates.column.codes],
        **{
            to: reader.quantities(numerals[roles.found[role]])
            for role, to in _AMOUNTS.items()
            if role in roles
        },
        "open": is_open != 0,
        "said_open": is_open == 1,
        "sold_out": read_state(roles, reader, "sold_out", "in_stock") == 1,
        "line": sheet.lines,
    }
    frame = pd.DataFrame(columns, copy=False)
    refuse_mixed_units(frame["product"].array.codes, [written_units(roles["demand"])], sheet.name)
    return frame


def _ids(roles: Roles, role: str, otherwise: str | None) -> pd.Categorical:
    if role in roles:
        return roles[role].as_ids()
    if otherwise is None:
        raise InputError(
            f"{roles.sheet.name} has no {role} column, but the model has several {role}s. "
            f"{roles.sheet.contents} Name it with {flag_for(role)}."
        )
    return Column.filled(role, otherwise, len(roles.sheet)).as_ids()


def _stacked_frames(frames: list[pd.DataFrame]) -> pd.DataFrame:
    if len(frames) == 1:
        return frames[0]
    table = pd.concat([frame.drop(columns=["product", "store"]) for frame in frames], ignore_index=True)
    for key in ("product", "store"):
        table[key] = pd.api.types.union_categoricals([frame[key] for frame in frames], sort_categories=True)
    return table


def _stacked_extras(extras: list[dict[str, Column]], sheets: list[Sheet]) -> dict[str, Column]:
    """Matched by name; a column that a file lacks is blank there."""
    parts: dict[str, dict[int, Column]] = {name: {0: column} for name, column in extras[0].items()}
    for position, columns in enumerate(extras[1:], 1):
        for name, column in columns.items():
            known = name if name in parts else names.spelled_alike(name, parts.keys() - columns.keys())
            parts.setdefault(known or name, {})[position] = column
    return {
        name: _joined(name, [found.get(i) or Column.filled(name, "", len(s)) for i, s in enumerate(sheets)])
        for name, found in parts.items()
    }


def _joined(name: str, parts: list[Column]) -> Column:
    """So that equal cells of different files have equal codes."""
    column = Column.stacked(name, parts)
    if len(parts) == 1:
        return column
    merged = column.deduplicated()
    # One text may be different numbers under the files' decimal marks.
    is_faithful = np.array_equal(
        numbers_of(merged)[merged.codes], numbers_of(column)[column.codes], equal_nan=True
    )
    return merged if is_faithful else column


def _record_columns(roles: Roles, dates: Dates, numerals: dict[str, Numerals]) -> None:
    spelled = ", ".join(filter(None, [dates.order, f"like {quoted(roles['date'].text(0))}"]))
    role_of = {name: role for role, name in roles.found.items()}
    for name in roles.sheet.columns:
        spelling = spelling_of(numerals[name]) if name in numerals and numerals[name].is_numeric else ""
        if role := role_of.get(name):
            kind = {"date": "date", "store": "id", "product": "id"}.get(
                role, "yes/no" if role in STATES else "number"
            )
            spelling = spelled if role == "date" else spelling
            reading = ColumnReading(name, role.replace("_", " "), kind, spelling, roles.why[role])
        else:
            why = "personal data" if name in roles.sheet.withheld else "named by --ignore"
            reading = ColumnReading(name, "left out", "", spelling, "" if name in numerals else why)
        roles.trace.columns.setdefault(name, reading)
