"""A column of dates. One reading holds for the whole column: the one that gives a regular calendar."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pyarrow.compute as pc

from newsfuse.domain.calendar import MONTH, Unit
from newsfuse.errors import InputError
from newsfuse.reading import vocabulary
from newsfuse.reading.limits import MAX_YEARS
from newsfuse.reading.memory import Habits
from newsfuse.reading.sheets.cells import UNCOMPUTED, Column, Integers, Mask, Sheet, matches, quoted
from newsfuse.reading.trace import Trace
from newsfuse.reading.values.calendars import as_dates, find_calendar, regularity
from newsfuse.reading.values.date_spelling import (
    COUNTED,
    CUT_WEEKS,
    DAY_FIRST,
    ORDERS,
    TIME_OF_DAY,
    YEAR_WEEK,
    is_date,
    order_of,
    parse_date,
)
from newsfuse.reading.values.numbers import spreadsheet_error
from newsfuse.reading.values.time_zones import evident_zone, local_days

_NO_DATE = -(10**9)
_EPOCH = date(1970, 1, 1).toordinal()
_EPOCH_1904 = 1462  # days after that of 1900
_CLEARLY = 1.5  # how much more regular one reading must be than the next
_SETTLE = "Give --date-format day-first or --date-format month-first."


@dataclass(frozen=True, eq=False)
class Dates:
    column: Column
    days: Integers  # beside the column's texts: days since 1970, or the file's own period numbers
    order: str | None = None  # None where the spelling leaves no choice
    counts: Unit | None = None  # what the numbers count, where the file has no real dates
    timezone: str | None = None  # where one was applied

    @property
    def by_row(self) -> Integers:
        return self.days[self.column.codes]


@dataclass(frozen=True)
class DateReader:
    sheet: Sheet
    stated: str | None  # by --date-format
    habits: Habits
    trace: Trace
    neighbours: str | None = None  # the order in the files read together with this one
    regular: bool = True  # dates of expiry or of delivery keep to no calendar
    timezone: str | None = None  # by --timezone

    def read(self, column: Column) -> Dates:
        if (uncomputed := matches(column.texts, f"^{UNCOMPUTED}$")).any():
            raise spreadsheet_error(self.sheet, column, uncomputed)
        dates = self._as_written(column)
        if dates.counts:
            return dates
        if self.sheet.file.counts_from_1904:
            dates = replace(dates, days=dates.days + _EPOCH_1904 * matches(dates.column.texts, r"^\d{5}$"))
        if not matches(column.texts[:100], r":|\d{10}|\dT\d").any():
            return dates
        written = np.empty(len(column.texts), np.int64)
        written[column.codes] = dates.by_row
        zone = self.timezone or self.habits.timezone
        if not zone and not self.habits.remembered:
            zone = evident_zone(column, self.sheet, self.trace)
        local = local_days(column, written, zone, self.sheet, self.trace)
        return dates if local is written else replace(dates, column=column, days=local, timezone=zone)

    def _as_written(self, column: Column) -> Dates:
        orders = self._orders()
        column = column if "%" in orders[0] else without_times(column)
        if counted := self._counted(column):
            return counted
        self._refuse_early(column)
        readings = _readings(column.texts.to_pylist(), orders)
        complete = _distinct_complete(readings)
        if not complete:
            raise self._unreadable(column, readings)
        order = self._choose(column, complete)
        if not self.stated and self.regular:
            self._refuse_mixed(column, complete[order])
        alike = sum(np.array_equal(days, complete[order]) for days in readings.values())
        return Dates(column, complete[order], order if alike == 1 else None)

    def _orders(self) -> tuple[str, ...]:
        if not self.stated:
            remembered = self.habits.date_format
            return (*ORDERS, remembered) if remembered and remembered not in ORDERS else ORDERS
        if order := order_of(self.stated):
            return (order,)
        raise InputError(
            f"--date-format {self.stated} is not understood. Use day-first, month-first, year-first, "
            "year-week, or codes such as %d.%m.%Y."
        )

    def _counted(self, column: Column) -> Dates | None:
        if not all(COUNTED.fullmatch(text) for text in column.sample()):
            return None
        found = [COUNTED.fullmatch(text) for text in column.texts.to_pylist()]
        if not all(found):
            cell = self.sheet.cell(column.first_row(np.array([match is None for match in found])), column)
            raise InputError(
                f"{cell} is not a date or the number of a period. Correct it, or give --date-col."
            )
        numbers = np.array([int(match[2]) for match in found if match])
        unit = _counted_unit(column.name, column.text(0))
        year_end = {"week": (52, 53), "month": (12,), "day": (365, 366)}[unit]
        restarts = (numbers[1:] == 1) & np.isin(numbers[:-1], year_end)
        if restarts.any() and numbers.max() in year_end:
            cell = self.sheet.cell(column.first_row(np.append(False, restarts)), column)
            raise InputError(f"{cell} starts the count again. Add a column with the year.")
        return Dates(column, numbers, counts=unit)

    def _refuse_early(self, column: Column) -> None:
        """A column with more distinct values than there are days is not worth parsing."""
        if len(column.texts) > 4 * 366 * MAX_YEARS:
            raise InputError(
                f"{self.sheet.name}: column {quoted(column.name)} has more different values than fit "
                f"the limit of {MAX_YEARS} years. Name the dates with --date-col."
            )

    def _choose(self, column: Column, readings: dict[str, Integers]) -> str:
        if len(readings) == 1:
            return next(iter(readings))
        if (weeks := self.habits.date_format) in CUT_WEEKS and weeks in readings:
            return weeks
        if YEAR_WEEK in readings and column.name in vocabulary.WEEK:
            return YEAR_WEEK
        scores = {order: regularity(days, self.habits.row_calendar) for order, days in readings.items()}
        best, second = sorted(scores, key=scores.__getitem__, reverse=True)[:2]
        if (usual := self.habits.date_format) in readings:
            if self.regular and len(column.texts) > 2 and scores[best] > 5 * scores[usual]:
                cell = self.sheet.cell(0, column)
                raise InputError(f"{cell} looks {best}, but the model's sales were {usual}. {_SETTLE}")
            return usual
        if scores[best] >= _CLEARLY * scores[second]:
            return best
        return self._break_tie(
            column, {o: readings[o] for o in readings if scores[o] * _CLEARLY > scores[best]}
        )

    def _break_tie(self, column: Column, readings: dict[str, Integers]) -> str:
        if self.neighbours in readings:
            return self.neighbours
        # By custom 01.02.24 and 01-Feb-24 start with the day, and 2024-03 is a month rather than a week.
        is_customary = re.search(r"\d\. ?\d+\. ?\d|\d\W*[^\W\d]{3}", column.text(0)) or YEAR_WEEK in readings
        if DAY_FIRST in readings and is_customary:
            return DAY_FIRST
        one, other = list(readings.values())[:2]
        row = column.first_row(one != other)
        if (last := self.habits.last_day) is not None:
            near = [order for order, days in readings.items() if abs(days - last).min() <= 14]
            if len(near) == 1:
                cell = self.sheet.cell(row, column)
                self.trace.notice(
                    "date-format", f"{cell} was read {near[0]}, as that follows on from the sales."
                )
                return near[0]
        meanings = " or ".join(str(as_dates(days)[column.codes[row]]) for days in (one, other))
        raise InputError(f"{self.sheet.cell(row, column)} could be {meanings}. {_SETTLE}")

    def _unreadable(self, column: Column, readings: dict[str, Integers]) -> InputError:
        failed = min((days == _NO_DATE for days in readings.values()), key=np.count_nonzero)
        row = column.first_row(failed)
        cell = self.sheet.cell(row, column)
        if self.stated:
            return InputError(
                f"{cell} does not fit --date-format {self.stated}. Correct the one or the other."
            )
        if is_date(column.text(row)) and re.match(r"\d\d?\D+\d\d?\D+\d", column.text(row)):
            return _mixed(cell)
        return InputError(f"{cell} is not a date. Correct it, or give --date-format or --date-col.")

    def _refuse_mixed(self, column: Column, days: Integers) -> None:
        swapped = _suspected_swaps(days)
        if swapped.any():
            raise _mixed(self.sheet.cell(column.first_row(swapped), column))


def without_times(column: Column) -> Column:
    """The dates as written, without the time of day and its offset."""
    texts = pc.replace_substring_regex(column.texts, TIME_OF_DAY, " ")
    texts = pc.replace_substring_regex(texts, r"^(\d{5})[.,]\d+$|^(\d+)\.0+$|^(\d{8})T?\d{6}Z?$", r"\1\2\3")
    return column.rewritten(pc.utf8_trim_whitespace(texts))


def shared_order(columns: Iterable[Column]) -> str | None:
    """The order that several files prove together, though each may hold a single day."""
    texts = {text for column in columns for text in without_times(column).sample(400)}
    readings = _distinct_complete(_readings(sorted(texts), ORDERS)) if texts else {}
    ranked = sorted(((regularity(days), order) for order, days in readings.items()), reverse=True)
    if len(ranked) == 1 or (ranked and ranked[0][0] >= _CLEARLY * ranked[1][0]):
        return ranked[0][1]
    return None


def _readings(texts: list[str], orders: tuple[str, ...]) -> dict[str, Integers]:
    parsed = [[parse_date(text, order) for order in orders] for text in texts]
    days = np.array([[day.toordinal() - _EPOCH if day else _NO_DATE for day in row] for row in parsed])
    return dict(zip(orders, days.T, strict=True))


def _distinct_complete(readings: dict[str, Integers]) -> dict[str, Integers]:
    kept: dict[str, Integers] = {}
    for order, days in readings.items():
        if (days != _NO_DATE).all() and not any((days == other).all() for other in kept.values()):
            kept[order] = days
    return kept


def _counted_unit(name: str, example: str) -> Unit:
    letter = example[0].lower()
    if name in vocabulary.MONTH or letter == "m":
        return "month"
    return "day" if name in vocabulary.DAY or letter in "dt" else "week"


def _mixed(cell: str) -> InputError:
    return InputError(
        f"{cell} does not go with the other dates. They fit no calendar: day and month look mixed, as "
        "when a spreadsheet converts only some of them. Export them again in one format, or force one with "
        "--date-format."
    )


def _suspected_swaps(days: Integers) -> Mask:
    """The dates which, with day and month swapped, would make a disorderly column regular."""
    dates = as_dates(days)
    months, years = dates.astype("datetime64[M]"), dates.astype("datetime64[Y]")
    day, month = (dates - months).astype(int), (months - years).astype(int)
    other = (years.astype("datetime64[M]") + day * MONTH).astype("datetime64[D]").astype(np.int64) + month
    other = np.where(day < 12, other, days)
    certain = days[day >= 12]
    if len(certain) < 3 or (other == days).sum() > len(days) - 2:
        return np.zeros(len(days), bool)
    if find_calendar(certain).unit == "week" and (certain % 7 == certain[0] % 7).all():
        off = days % 7 != certain[0] % 7
        return off & bool((other[off] % 7 == certain[0] % 7).all())
    only_then_sorted = _is_sorted(other) and not _is_sorted(days)
    return (other != days) & (only_then_sorted or regularity(other) >= max(0.8, _CLEARLY * regularity(days)))


def _is_sorted(days: Integers) -> bool:
    steps = np.diff(days)
    return bool((steps >= 0).all() or (steps <= 0).all())
