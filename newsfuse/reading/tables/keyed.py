"""The one way in which a file beside the sales is read: open it, take its roles, and account for the rest."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from newsfuse.errors import InputError
from newsfuse.notices import Notice, listing
from newsfuse.reading import vocabulary as names
from newsfuse.reading.columns.roles import expecting
from newsfuse.reading.mapping.rules import unwanted_rows
from newsfuse.reading.memory import Habits
from newsfuse.reading.options import ReadOptions
from newsfuse.reading.sheets.cells import Column, Floats, Mask, Sheet, quoted
from newsfuse.reading.sheets.formats import Opener, Source
from newsfuse.reading.sheets.header import without_asides
from newsfuse.reading.tables.accounting import account
from newsfuse.reading.tables.assignment import Assignment
from newsfuse.reading.tables.ids import find_keys
from newsfuse.reading.tables.kinds import KEYS, NO_DATE, FileKind
from newsfuse.reading.tables.tidying import tidied
from newsfuse.reading.trace import TableReading, Trace
from newsfuse.reading.values.dates import DateReader, Dates
from newsfuse.reading.values.numbers import BLANK, NumberReader, Numerals, common_mark
from newsfuse.reading.values.timeline import periods_of
from newsfuse.reading.vocabulary.systems import any_system, own_export, recognised


@dataclass(frozen=True)
class Keyed:
    """`table` has `line`, the text keys `store` and `product` where the file has them, and the values."""

    table: pd.DataFrame
    source: str  # its name in messages
    notices: tuple[Notice, ...]
    line_word: str = "line"  # or "row"
    reading: TableReading | None = None  # for `newsfuse check`; None of a file without rows


@dataclass
class KeyedFile:
    columns: Assignment
    options: ReadOptions
    habits: Habits
    trace: Trace
    header: tuple[str, ...]  # as exported
    settings: dict[str, str] = field(default_factory=dict)  # decisions beyond the roles, to be pinned

    @classmethod
    def open(
        cls, kind: FileKind, source: Source, memory: dict[str, Any] | None, options: ReadOptions
    ) -> "KeyedFile":
        """With the mapped roles and the keys taken, and without the rows that the mapping drops."""
        trace, mapping = Trace(), options.mapping(kind.name)
        habits = replace(Habits.from_json(memory), covariates=[], ignore=[])
        # --date-format is about the sales. Here it only settles a date that could be read either way.
        habits = replace(habits, date_format=options.date_format or habits.date_format)
        options = replace(replace(options.spelling(), date_format=None), **mapping.spelling)
        usual = [each for role in kind.roles.values() for each in role.usual]
        systems = [any_system(kind.name), *own_export(kind.name, options.vocabulary)]
        exact = [each for system in systems for key, each in system.names.items() if key in kind.roles]
        expected = expecting([*exact, *usual], options, habits, mapping)
        exported = Opener(options, habits, expected, trace, mapping).open_one(source)
        export = recognised(kind.name, exported.columns, options.vocabulary)
        sheet = tidied(exported, kind, habits, export, trace)
        file = cls(Assignment(sheet, kind, mapping, export), options, habits, trace, tuple(exported.columns))
        file.columns.take_mapped(file.numbers)
        find_keys(file.columns, habits, trace)
        file.drop(unwanted_rows(file.sheet, mapping, trace))
        # In a system's export a blank product is an item without a code, and does not stand for all.
        for product in file.columns["product"] if export["marks"].listed else ():
            uncoded = product.empty[product.codes]
            trace.tally("blank-id", f"{sheet.name}: left out {{count}} without a product.", uncoded.sum())
            file.drop(uncoded)
        return file

    @property
    def sheet(self) -> Sheet:
        return self.columns.sheet

    def column(self, role: str) -> Column:
        """The column for that role; a blank one if the file has none."""
        found = self.columns.find(role)
        return found[0] if found else Column.filled(role, "", len(self.sheet))

    def require(self, *roles: str, what: str) -> None:
        """At least one of them."""
        if not any(map(self.columns.find, roles)):
            raise InputError(
                f"{self.sheet.name} has {what}. {self.sheet.contents} Name one with "
                f"{self.columns.mapping.flag(roles[0], 'COLUMN')}."
            )

    def drop(self, rows: Mask) -> None:
        self.columns.sheet = self.sheet.without(rows)

    def drop_totals(self, amounts: Sequence[Column]) -> None:
        """Rows at the end that name no store or product, and whose amounts are the sum of the rest."""
        keys = [column for key in KEYS for column in self.columns[key]]
        if not keys or not amounts:
            return
        is_named = np.logical_or.reduce([~key.empty[key.codes] for key in keys])
        tail = np.logical_and.accumulate(~is_named[::-1])[::-1]
        if tail.any():
            values = np.nan_to_num(Numerals.of(amounts[0]).likely)
            if values[tail].any() and np.isclose(values[tail].sum(), values[~tail].sum()):
                self.columns.sheet = without_asides(self.sheet, tail, "totals", self.trace)

    def numbers(self, column: Column) -> Floats:
        return self._reader.quantities(Numerals.of(column))

    def amounts(self, column: Column) -> Floats:
        values = self.numbers(column)
        self.refuse(values < 0, column, "is negative. Correct it")
        return values

    def total(self, columns: Sequence[Column]) -> Floats:
        """Of their amounts; NaN where all are blank."""
        parts = np.array([self.amounts(column) for column in columns]).reshape(len(columns), len(self.sheet))
        return np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))

    def texts(self, column: Column) -> list[str | None]:
        texts = [None if re.fullmatch(BLANK, text, re.I) else text for text in column.texts.to_pylist()]
        return [texts[code] for code in column.codes.tolist()]

    def dates(self, column: Column, sheet: Sheet) -> Dates:
        """`sheet` has the column's rows, none of them blank."""
        if self.habits.calendar is None:
            raise InputError(f"{sheet.name} has dates, which need the calendar of a model.")
        stated, zone = self.options.date_format, self.options.timezone
        dates = DateReader(sheet, stated, self.habits, self.trace, regular=False, timezone=zone).read(column)
        self.settings |= {"date_format": dates.order} if dates.order in ("day-first", "month-first") else {}
        return dates

    def periods(self, column: Column) -> Floats:
        """Row by row: the model's period in which the cell's date falls, and NaN for blank."""
        periods, dated = np.full(len(self.sheet), np.nan), ~column.rows_matching(NO_DATE)
        if dated.any():
            sheet = self.sheet.take(dated)
            dates = self.dates(column.take(dated), sheet)
            assert self.habits.calendar is not None
            periods[dated] = periods_of(dates.by_row, dates.counts, self.habits.calendar, True, sheet.place)
        return periods

    def refuse(self, rows: Mask, column: Column, fault: str) -> None:
        if rows.any():
            more = f" ({rows.sum():,} rows in all)" if rows.sum() > 1 else ""
            raise InputError(f"{self.sheet.cell(int(rows.argmax()), column)} {fault}{more}.")

    def refuse_repeats(self, apart: Sequence[Column] = (), role: str = "") -> None:
        """Rows may share their keys only where they differ in the columns `apart`, which have that role."""
        keys = {key: column for key in KEYS for column in self.columns[key]}
        codes = pd.DataFrame(dict(enumerate(column.codes for column in (*keys.values(), *apart))))
        repeated = codes.duplicated().to_numpy() if codes.shape[1] else np.arange(len(self.sheet)) > 0
        if not repeated.any():
            return
        second = int(repeated.argmax())
        first = int((codes == codes.iloc[second]).all(axis=1).argmax()) if codes.shape[1] else 0
        both = f"{self.sheet.place(first)} and {self.sheet.file.line_word} {self.sheet.lines[second]}"
        ids = ", ".join(f"{key} {quoted(column.text(second))}" for key, column in keys.items())
        fault = f"are both for {ids}" if ids else "have no store or product to tell them apart"
        differing = [c.name for c in self.columns.free if c.text(first) != c.text(second)]
        roles = [each for each in (*KEYS[::-1], role) if each and each not in keys]
        if not differing or not roles:
            raise InputError(f"{both} {fault}. Keep one of them.")
        raise InputError(
            f"{both} {fault}. They differ in {listing(map(quoted, differing), 8)}. If one of these is the "
            f"{' or the '.join(roles)}, say so, as in {self.columns.mapping.flag(roles[-1], differing[0])}. "
            "Otherwise keep one of the rows."
        )

    def finish(self, values: Mapping[str, Any]) -> Keyed:
        columns, sheet = self.columns, self.sheet
        keys = {key: pd.Series(c.as_ids()).astype(str) for key in KEYS for c in columns[key]}
        table = pd.DataFrame({"line": sheet.lines.astype(np.int64), **keys}).assign(**values)
        guessed = [
            f"{quoted(name)} as {role}"
            for role, taken in columns.taken.items()
            for name in taken
            if role in columns.kind.roles
            and not columns.is_mapped(role)
            and not columns.is_own_name(name, role)
        ]
        if guessed:
            self.trace.notice("role", f"{sheet.name}: read {listing(guessed, 12)}.")
        used = {*columns.operands, *(name for taken in columns.taken.values() for name in taken)}
        reading = TableReading(
            columns.kind.name,
            sheet.file,
            columns.export.system,
            self.header,
            tuple(account(columns, self.trace)),
            {role: tuple(taken) for role, taken in columns.taken.items() if taken},
            {
                name: why
                for name, why in columns.aside.items()
                if name not in sheet.withheld and name not in used
            },
            self.settings | ({"decimal": self._mark} if self._mark else {}),
        )
        return Keyed(table, sheet.name, self.trace.summary(), sheet.file.line_word, reading)

    @cached_property
    def _mark(self) -> str | None:
        """The decimal mark that the file proves. Ids such as 1.10 prove nothing."""
        ids = (*names.STORE, *names.PRODUCT)
        columns = (self.sheet.columns[name] for name in self.columns.header)
        return common_mark(Numerals.of(c) for c in columns if not any(c.name in each for each in ids))

    @property
    def _reader(self) -> NumberReader:
        usual = self._mark or self.habits.decimal_in(self.sheet.file)
        return NumberReader(self.sheet, self.options.decimal, usual, self.trace)
