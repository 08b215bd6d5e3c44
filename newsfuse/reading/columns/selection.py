"""Decides which of the remaining columns are covariates, and which of those are known ahead."""

from dataclasses import dataclass, field, replace

import pandas as pd

from newsfuse.errors import InputError
from newsfuse.notices import listing
from newsfuse.periods import Calendar
from newsfuse.reading.columns import screening
from newsfuse.reading.columns.covariates import blank_values, is_numeric, learn, values_of
from newsfuse.reading.columns.giveaways import LeakGuard
from newsfuse.reading.columns.vocabulary import spelled_alike
from newsfuse.reading.limits import MAX_COVARIATES, refuse_above
from newsfuse.reading.memory import CovariateHabit, Habits
from newsfuse.reading.options import ReadOptions
from newsfuse.reading.sales.records import Records
from newsfuse.reading.sales.repeats import receipt_fields
from newsfuse.reading.sales.rows import Rows
from newsfuse.reading.sheets.cells import Floats, Integers, quoted
from newsfuse.reading.trace import ColumnReading, Trace


@dataclass
class Selection:
    """Narrows the columns down as more becomes known. A model's own covariates are never narrowed."""

    records: Records
    options: ReadOptions
    habits: Habits
    trace: Trace
    chosen: dict[str, CovariateHabit] = field(default_factory=dict)
    _named: dict[str, str] = field(default_factory=dict)  # column -> the flag that names it
    _left_out: dict[str, str] = field(default_factory=dict)  # column -> why

    def add_values(self, table: pd.DataFrame) -> Rows:
        """`table` is indexed by record."""
        if self.habits.remembered:
            self.chosen = {habit.name: habit for habit in self.habits.covariates}
        else:
            self._choose_by_cells()
        values = {name: self._values(habit, table.index.to_numpy()) for name, habit in self.chosen.items()}
        return Rows(table, pd.DataFrame(values, index=table.index, copy=False))

    def _values(self, habit: CovariateHabit, records: Integers) -> Floats | pd.Categorical:
        name = spelled_alike(habit.name, self.records.extras)
        if name is None:
            self.trace.warn(
                "absent-covariate", f"The newer sales lack {quoted(habit.name)}, which the model uses."
            )
            return blank_values(habit, len(records))
        column = self.records.extras[name]
        return values_of(column, habit, self.records.place, self.trace)[column.codes[records]]

    def drop_receipt_fields(self, rows: Rows) -> Rows:
        if not self.habits.remembered:
            for name in receipt_fields(rows):
                self._leave_out(name, None if name in self._named else "a field of the receipt")
        return rows.keeping(list(self.chosen))

    def screen(self, rows: Rows, calendar: Calendar) -> Rows:
        """`rows` are sorted and unique, with no zeros added yet."""
        if self.habits.remembered:
            return rows
        kept: list[pd.Series] = []
        for name in list(self.chosen):
            column = rows.values[name]
            reason = screening.constant(column, rows) or screening.copies(column, kept)
            if not reason and name not in self._named:
                reason = screening.restates_series(column, rows) or screening.restates_date(
                    column, rows, calendar
                )
            self._leave_out(name, reason)
            kept += [] if reason else [column]
        self._report(self._find_past_only(rows, calendar))
        return rows.keeping(list(self.chosen))

    def _choose_by_cells(self) -> None:
        self._find_named()
        where = self.records.files[0].name
        for name, column in self.records.extras.items():
            if name in self._named:
                reason = None
            else:
                reason = (
                    screening.unusable_cells(column)
                    if self.options.covariates is None
                    else "not in --covariates"
                )
            self._leave_out(name, reason)
            if not reason:
                self.chosen[name] = learn(column, where)
        remedy = "Name the useful ones with --covariates, or stores with --store-columns."
        refuse_above(MAX_COVARIATES, len(self.chosen), "covariates", where, remedy)

    def _find_named(self) -> None:
        flags = {"--covariates": self.options.covariates or (), "--past-only": self.options.past_only}
        for flag, given in flags.items():
            for name in given:
                column = spelled_alike(name, self.records.extras)
                if column is None:
                    spare = listing(map(quoted, self.records.extras), 12) or "none"
                    raise InputError(
                        f"{flag} names {quoted(name)}, but the columns free for it are: {spare}."
                    )
                self._named[column] = flag
        for name in self.options.ignore:
            if not spelled_alike(name, self.trace.columns):
                self.trace.warn(
                    "ignore", f"--ignore names {quoted(name)}, but the sales have no such column."
                )

    def _leave_out(self, name: str, reason: str | None) -> None:
        if reason:
            self.chosen.pop(name, None)
            self._left_out[name] = reason

    def _find_past_only(self, rows: Rows, calendar: Calendar) -> dict[str, str]:
        """Marks the covariates that are known only afterwards, and says why."""
        unnamed = [name for name in self.chosen if name not in self._named]
        guard = LeakGuard(rows, season=7 if calendar.unit == "day" else 1) if unnamed else None
        leaks = {name: reason for name in unnamed if guard and (reason := guard.reason(rows.values[name]))}
        for name in self.chosen:
            is_late = name in leaks or self._named.get(name) == "--past-only"
            self.chosen[name] = replace(self.chosen[name], known_ahead=not is_late)
        return leaks

    def _report(self, leaks: dict[str, str]) -> None:
        for name, reason in leaks.items():
            self.trace.notice(
                "past-only",
                f"{quoted(name)} seems to give away the sales of the same period ({reason}), so only its "
                "past is used. If it is known ahead, name it in --covariates.",
            )
        if unasked := [f"{quoted(name)} ({why})" for name, why in self._left_out.items() if "--" not in why]:
            self.trace.notice("left-out", f"Left out {listing(unasked, 20)}.")
        for name, column in self.records.extras.items():
            habit = self.chosen.get(name)
            role = "left out" if habit is None else "covariate" if habit.known_ahead else "past only"
            why = (
                self._left_out.get(name)
                or leaks.get(name)
                or (f"named by {self._named[name]}" if name in self._named else "")
            )
            is_number = habit.categories is None if habit else is_numeric(column)
            spelling = self.trace.columns[name].spelling
            self.trace.columns[name] = ColumnReading(
                name, role, "number" if is_number else "text", spelling, why
            )
