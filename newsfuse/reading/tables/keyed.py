"""Small tables by store and product: stock, costs and supply."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from newsfuse.errors import InputError
from newsfuse.notices import Notice, listing
from newsfuse.reading.columns import layout
from newsfuse.reading.columns import trade_words as trade
from newsfuse.reading.columns import vocabulary as names
from newsfuse.reading.columns.covariates import report_unused
from newsfuse.reading.columns.keys import check_ids, find_keys_by_ids
from newsfuse.reading.columns.roles import Roles, expecting
from newsfuse.reading.lines.quantities import refuse_mixed_units
from newsfuse.reading.lines.statuses import void_lines
from newsfuse.reading.memory import Habits
from newsfuse.reading.options import ReadOptions
from newsfuse.reading.sales.records import read_dates
from newsfuse.reading.sheets.cells import Column, Floats, Mask, quoted
from newsfuse.reading.sheets.formats import Opener, Source
from newsfuse.reading.sheets.header import without_asides
from newsfuse.reading.trace import Trace
from newsfuse.reading.values.dates import DateReader
from newsfuse.reading.values.numbers import BLANK, NumberReader, Numerals, common_mark
from newsfuse.reading.values.timeline import periods_of

_KEYS = ("store", "product")


@dataclass(frozen=True)
class Keyed:
    """`table` has `line`, the text keys `store` and `product` where the file has them, and the values."""

    table: pd.DataFrame
    source: str  # its name in messages
    notices: tuple[Notice, ...]
    line_word: str = "line"  # or "row"


class KeyedFile:
    """What the three kinds share. `fields` are the usual names of each value that the file may hold."""

    def __init__(
        self,
        source: Source,
        fields: Mapping[str, names.Names],
        memory: dict[str, Any] | None,
        options: ReadOptions,
    ) -> None:
        self.trace, self._habits = Trace(), replace(Habits.from_json(memory), covariates=[], ignore=[])
        options = replace(options, covariates=None, past_only=(), ignore=())
        expected = expecting(fields.values(), options, self._habits)
        sheet = Opener(options, self._habits, expected, self.trace).open_one(source)
        self._roles = roles = Roles(sheet, options, self._habits, self.trace)
        roles.take_given(_KEYS, required=False)
        roles.find_keys()
        find_keys_by_ids(
            roles, [c for c in roles.free if not any(c.name in usual for usual in fields.values())]
        )
        self._drop_total_row()
        check_ids(roles)
        self.sheet = roles.sheet
        self.columns = {field: [c for c in roles.free if c.name in usual] for field, usual in fields.items()}
        if not any(self.columns.values()):
            raise InputError(
                f"{sheet.name} has none of the columns {listing(fields)}. {sheet.contents} Rename them."
            )
        self._set_levels_aside()
        mark = common_mark(map(Numerals.of, roles.free)) or self._habits.decimal_in(sheet.file)
        self._reader = NumberReader(self.sheet, options.decimal, mark, self.trace)
        keys = {key: pd.Series(roles[key].as_ids()).astype(str) for key in _KEYS if key in roles}
        self._table = pd.DataFrame({"line": self.sheet.lines.astype(np.int64), **keys})

    def column(self, field: str) -> Column:
        """The one column for that field; a blank one if the file has none."""
        found = self.columns[field]
        if len(found) > 1:
            exact = [column for column in found if column.name in names.Names(names.folded(field))]
            if len(exact) != 1:
                options = listing(quoted(column.name) for column in found)
                raise InputError(
                    f"{self.sheet.name}: {options} could each be {field}. Give only one that name."
                )
            self.columns[field] = found = exact
        return found[0] if found else Column.filled(field, "", len(self.sheet))

    def numbers(self, column: Column) -> Floats:
        return self._reader.quantities(Numerals.of(column))

    def amounts(self, column: Column) -> Floats:
        values = self.numbers(column)
        self.refuse(values < 0, column, "is negative. Correct it")
        return values

    def refuse(self, rows: Mask, column: Column, fault: str) -> None:
        if rows.any():
            more = f" ({rows.sum():,} rows in all)" if rows.sum() > 1 else ""
            raise InputError(f"{self.sheet.cell(int(rows.argmax()), column)} {fault}{more}.")

    def read_periods(self) -> None:
        """Makes the date a key, if the file has one."""
        roles, calendar = self._roles, self._habits.calendar
        layout.locate_date(roles, required=False)
        if "date" not in roles:
            return
        if calendar is None:
            raise InputError(f"{self.sheet.name} has dates, which need the calendar of a model.")
        dates = read_dates(roles)
        self._table["period"] = periods_of(dates.by_row, dates.counts, calendar, True, self.sheet.place)

    def periods(self, column: Column) -> Floats:
        """Row by row: the model's period in which the cell's date falls, and NaN for blank."""
        periods, calendar = np.full(len(self.sheet), np.nan), self._habits.calendar
        dated = ~column.rows_matching(rf"{BLANK}|^[0.\-/]+$")
        if not dated.any():
            return periods
        if calendar is None:
            raise InputError(f"{self.sheet.name} has dates, which need the calendar of a model.")
        sheet, stated = self.sheet.take(dated), self._roles.options.date_format
        zone = self._roles.options.timezone
        dates = DateReader(sheet, stated, self._habits, self.trace, regular=False, timezone=zone).read(
            column.take(dated)
        )
        periods[dated] = periods_of(dates.by_row, dates.counts, calendar, True, sheet.place)
        return periods

    @property
    def unused(self) -> list[Column]:
        used = {column.name for columns in self.columns.values() for column in columns}
        return [column for column in self._roles.free if column.name not in used]

    def finish(self, values: Mapping[str, Any], apart: Sequence[Column] = ()) -> Keyed:
        """Rows may share their keys only where they differ in the columns `apart`."""
        self._refuse_repeats(apart)
        table = self._table.assign(**values)
        if apart:  # the rows of an item will be added up
            table = table[~void_lines(self._roles, f"{self.sheet.name}: left out {{count}} {{how}}.")]
            item = (
                self._roles["product"].codes if "product" in self._roles else np.zeros(len(self.sheet), int)
            )
            refuse_mixed_units(item, self.unused, self.sheet.name, "remove the column")
        used = {column.name: field for field, columns in self.columns.items() for column in columns}
        renamed = [
            f"{quoted(name)} as {field}"
            for name, field in used.items()
            if names.folded(name) != names.folded(field)
        ]
        if renamed:
            self.trace.notice("role", f"{self.sheet.name}: read {listing(renamed, 12)}.")
        report_unused([c.name for c in self.unused if c not in apart], self.sheet.name, self.trace)
        return Keyed(
            table.reset_index(drop=True), self.sheet.name, self.trace.summary(), self.sheet.file.line_word
        )

    def _set_levels_aside(self) -> None:
        """Only a name that says "order" is surely about the size of one."""
        for field in sorted(self.columns.keys() & {"min_order", "max_order"}):
            for column in [column for column in self.columns[field] if column.name not in trade.SAYS_ORDER]:
                self.columns[field].remove(column)
                self.trace.warn(
                    "role",
                    f"{self.sheet.name}: {quoted(column.name)} may be a level of stock, as in most ERP "
                    f"systems, and was not used. If it limits the size of an order, call it {field}.",
                )

    def _drop_total_row(self) -> None:
        roles = self._roles
        sheet, last = roles.sheet, len(roles.sheet) - 1
        labels = [text for text in sheet.row(last) if re.search(r"[^\W\d]", text)]
        if last < 1 or len(labels) != 1 or not re.search(names.TOTAL, labels[0], re.I):
            return
        numbers = (Numerals.of(column).likely for column in roles.free)
        if any(np.isclose(np.nansum(values[:-1]), values[-1]) for values in numbers):
            roles.sheet = without_asides(sheet, np.arange(len(sheet)) == last, "totals", self.trace)

    def _refuse_repeats(self, apart: Sequence[Column]) -> None:
        keys = self._table.drop(columns="line").assign(**{f"({c.name})": c.codes for c in apart})
        repeated = keys.duplicated().to_numpy() if keys.shape[1] else np.arange(len(keys)) > 0
        if not repeated.any():
            return
        second = int(repeated.argmax())
        first = int((keys == keys.iloc[second]).all(axis=1).argmax())
        both = f"{self.sheet.place(first)} and {self.sheet.file.line_word} {self.sheet.lines[second]}"
        ids = ", ".join(f"{key} {quoted(keys[key].iloc[second])}" for key in _KEYS if key in keys)
        if not ids:
            raise InputError(f"{both} have no store or product to tell them apart. {self.sheet.contents}")
        raise InputError(f"{both} are both for {ids}. Keep one of them.")
