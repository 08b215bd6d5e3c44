"""Decides which of the remaining columns are covariates, and which of those are known ahead."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import takewhile

import pandas as pd

from newsfuse.domain.calendar import Calendar
from newsfuse.errors import InputError
from newsfuse.notices import listing
from newsfuse.reading.columns.covariates import blank_values, is_numeric, learn, values_of, widened
from newsfuse.reading.covariates import screening
from newsfuse.reading.covariates.giveaways import LeakGuard
from newsfuse.reading.limits import MAX_COVARIATES, refuse_above
from newsfuse.reading.memory import CovariateHabit, Habits
from newsfuse.reading.options import ReadOptions
from newsfuse.reading.sales.records import Records
from newsfuse.reading.sales.repeats import receipt_fields
from newsfuse.reading.sales.rows import Rows
from newsfuse.reading.sheets.cells import Column, Floats, Integers, quoted
from newsfuse.reading.trace import ColumnReading, Trace
from newsfuse.reading.vocabulary import spelled_alike


@dataclass
class Selection:
    """Narrows the columns down as more becomes known. A model's own covariates are never narrowed."""

    records: Records  # all, or a sample with every kind of cell
    options: ReadOptions
    habits: Habits
    trace: Trace
    chosen: dict[str, CovariateHabit] = field(default_factory=dict)
    _named: dict[str, str] = field(default_factory=dict)  # column -> the flag that names it
    _left_out: dict[str, str] = field(default_factory=dict)  # column -> why

    def __post_init__(self) -> None:
        if self.habits.remembered:
            self.chosen = {habit.name: habit for habit in self.habits.covariates}
        else:
            self._choose_by_cells()
        self._categories = {name: habit.categories for name, habit in self.chosen.items()}

    @property
    def left_out(self) -> list[str]:
        """Not the constant ones: a plan that changes one expects an effect that was never learned."""
        return [*self.habits.left_out, *(name for name, why in self._left_out.items() if why != "constant")]

    def add_values(self, table: pd.DataFrame, records: Records) -> Rows:
        """`table` is indexed by record."""
        values = {name: self._values(name, records, table.index.to_numpy()) for name in self.chosen}
        return Rows(table, pd.DataFrame(values, index=table.index, copy=False))

    def _values(self, name: str, records: Records, rows: Integers) -> Floats | pd.Categorical:
        habit = replace(self.chosen[name], categories=self._categories[name])
        column = records.extras.get(spelled_alike(name, records.extras) or "")
        if column is None and self.habits.remembered:
            self.trace.warn("absent-covariate", f"The newer sales lack {quoted(name)}, which the model uses.")
            return blank_values(habit, len(rows))
        column = column or Column.filled(name, "", len(records.table))
        seen = widened(habit, column)
        self._categories[name] = seen.categories
        if not self.habits.remembered:
            habit = self.chosen[name] = seen
        return values_of(column, habit, records.place, self.trace)[column.codes[rows]]

    def conformed(self, rows: Rows) -> Rows:
        """With just the chosen covariates, and with the categories of all parts."""
        values = rows.values[list(self.chosen)]
        for name in self.chosen:
            if (categories := self._categories[name]) is not None:
                values[name] = values[name].cat.set_categories(pd.Index(categories, dtype=str))
        return rows.with_values(values)

    def drop_receipt_fields(self, rows: Rows) -> Rows:
        if not self.habits.remembered:
            for name in receipt_fields(rows):
                self._leave_out(name, None if name in self._named else "a field of the receipt")
        return rows.keeping(list(self.chosen))

    def screen(self, parts: Iterable[Rows], calendar: Calendar, attributes: Iterable[str]) -> None:
        """Rows are sorted and unique, with no zeros added yet. A column goes if useless in every part."""
        if self.habits.remembered:
            return
        reasons = dict.fromkeys(self.chosen, "empty")
        for rows in takewhile(lambda _: reasons, parts):
            for name in list(reasons):
                kept = (
                    rows.values[other]
                    for other in takewhile(name.__ne__, self.chosen)
                    if other not in reasons
                )
                if (reason := self._useless(rows.values[name], kept, rows, calendar)) is None:
                    del reasons[name]
                elif reason != "empty":
                    reasons[name] = reason
        for name, reason in reasons.items():
            self._leave_out(name, reason)
        described = [name for name in attributes if name not in self.chosen]
        self._left_out |= dict.fromkeys(described, screening.FIXED)
        self._report(self._find_past_only(parts, calendar), described)

    def _useless(
        self, column: pd.Series, kept: Iterable[pd.Series], rows: Rows, calendar: Calendar
    ) -> str | None:
        reason = screening.constant(column, rows) or screening.copies(column, kept)
        if reason or column.name in self._named:
            return reason
        return screening.restates_series(column, rows) or screening.restates_date(column, rows, calendar)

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
                self.chosen[name] = learn(column, self.records.table["day"].to_numpy(), where)
        remedy = "Name the useful ones with --covariates, or stores with --store-columns."
        refuse_above(MAX_COVARIATES, len(self.chosen), "covariates", where, remedy)

    def _find_named(self) -> None:
        flags = {"--covariates": self.options.covariates or (), "--past-only": self.options.past_only}
        for flag, given in flags.items():
            for name in given:
                column = spelled_alike(name, self.records.extras)
                if spelled_alike(name, self.records.withheld):
                    raise InputError(f"{flag} names {quoted(name)}, which holds personal data. Leave it out.")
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

    def _find_past_only(self, parts: Iterable[Rows], calendar: Calendar) -> dict[str, str]:
        """Marks the covariates that are known only afterwards, and says why."""
        unnamed = [name for name in self.chosen if name not in self._named]
        guard = LeakGuard(parts, list(self.chosen), 7 if calendar.unit == "day" else 1) if unnamed else None
        leaks = {name: reason for name in unnamed if guard and (reason := guard.reason(name))}
        for name in self.chosen:
            is_late = name in leaks or self._named.get(name) == "--past-only"
            self.chosen[name] = replace(self.chosen[name], known_ahead=not is_late)
        return leaks

    def _report(self, leaks: dict[str, str], attributes: list[str]) -> None:
        for name, reason in leaks.items():
            self.trace.notice(
                "past-only",
                f"{quoted(name)} seems to give away the sales of the same period ({reason}), so only its "
                "past is used. If it is known ahead, name it in --covariates.",
            )
        unasked = {name: f"{quoted(name)} ({why})" for name, why in self._left_out.items() if "--" not in why}
        if described := [unasked.pop(name) for name in attributes]:
            self.trace.notice(
                "left-out", f"Used only to group products and stores: {listing(described, 20)}."
            )
        if unasked:
            self.trace.notice("left-out", f"Left out {listing(unasked.values(), 20)}.")
        for name, column in self.records.extras.items():
            habit = self.chosen.get(name)
            unused = "attribute" if name in attributes else "left out"
            role = unused if habit is None else "covariate" if habit.known_ahead else "past only"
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
