"""Puts dated records on a calendar of consecutive periods."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from newsfuse.domain.calendar import Calendar, Unit
from newsfuse.errors import InputError
from newsfuse.reading.limits import MAX_YEARS
from newsfuse.reading.memory import Habits
from newsfuse.reading.sheets.cells import Integers
from newsfuse.reading.trace import Trace
from newsfuse.reading.values.calendars import MONDAY, anchored, as_dates, describe, find_calendar, on_calendar

Place = Callable[[int], str]  # from a position among the dates to a file and line

_DAYS: dict[Unit, int] = {"day": 1, "week": 7, "month": 30}


def choose_calendars(
    days: Integers, counts: Unit | None, period: Unit | None, habits: Habits
) -> tuple[Calendar, Calendar]:
    """The calendar of the file's rows, and that of the orders."""
    if habits.calendar and habits.row_calendar:
        if period and period != habits.calendar.unit:
            raise InputError(
                f"--period {period} does not fit the model, which orders by the {habits.calendar.unit}."
            )
        is_finer = period and not counts and _DAYS[find_calendar(days).unit] < _DAYS[period]
        return Calendar() if is_finer else habits.row_calendar, habits.calendar
    if counts:
        return (Calendar(period or counts, numbered=True),) * 2
    own = find_calendar(days)
    if own.unit == "month" and not period:
        _refuse_coarser(own.periods(as_dates(days)))
    if period in (None, own.unit):
        return own, own
    if own.unit == "day":
        return own, Calendar(period, MONDAY if period == "week" else 0)
    if period == "month":
        raise InputError(
            "Weekly sales cannot be summed into months. Leave out --period, or export daily sales."
        )
    return (anchored(period, np.unique(days)),) * 2


def _refuse_coarser(months: Integers) -> None:
    if np.ptp(months) > 24 and len(np.unique(months % 12)) <= 4:
        raise InputError(
            "The dates are quarters or years, or lack their year as Jan-15 does. Export sales by day, week "
            "or month, or give --period month if they are months."
        )


def refuse_other_rhythms(days: Integers, calendar: Calendar, name: str) -> None:
    """Fortnights would pass for weeks of which every second is unknown, and be ordered a week early."""
    steps = np.diff(days)
    if calendar.numbered or calendar.unit == "month" or len(steps) < 4 or steps.min() <= 7:
        return
    if (steps <= 1.35 * steps.min()).mean() >= 0.8:
        raise InputError(
            f"{name} has a row every {np.median(steps):.0f} days, but orders are by the day, week or month. "
            f"Export one of those, or give --missing unknown or zero if each row is of one {calendar.unit}."
        )


def periods_of(
    days: Integers, counts: Unit | None, calendar: Calendar, forced: bool, place: Place
) -> Integers:
    """A date between two of the calendar's is refused, unless the period was `forced` by flag."""
    if bool(counts) != calendar.numbered:
        found = "period numbers" if counts else "dates"
        raise InputError(
            f"{place(0)}: this file has {found}, but the sales are {describe(calendar)}. Use the same."
        )
    if counts or calendar.unit == "day":
        return days
    codes, distinct = pd.factorize(days)
    periods = calendar.periods(as_dates(distinct))
    off = ~on_calendar(distinct, calendar)
    is_one_a_month = calendar.unit == "month" and len(set(periods)) == len(distinct)
    if off.any() and not forced and not is_one_a_month:
        position = int(off[codes].argmax())
        raise InputError(
            f"{place(position)}: {as_dates(days[position])} is off the calendar, which is "
            f"{describe(calendar)}. Correct it, or give --period {calendar.unit} to accept it."
        )
    return periods[codes]


def _is_sparse(days: Integers, day: int, others: Integers) -> bool:
    return bool(2 * np.count_nonzero(days == day) <= max(np.count_nonzero(days == other) for other in others))


def check_span(distinct: Integers, days: Integers, place: Place, trace: Trace) -> None:
    """A mistyped year would make every store look closed since, or cost memory for the years between."""

    def where(day: Integers) -> str:
        return f"{place(int((days == day).argmax()))}: {as_dates(day)}"

    if distinct[-1] - distinct[0] > MAX_YEARS * 365.25:
        farthest = where(distinct[abs(distinct - np.median(days)).argmax()])
        raise InputError(f"{farthest} takes the dates past the limit of {MAX_YEARS} years. Correct it.")
    if len(distinct) <= 10:
        return
    steps = np.diff(distinct)
    leaps = steps > max(10 * np.median(steps), 28)
    # Every store without a row on that date would count as stopped.
    if leaps[-1] and (steps[-1] > 300 or _is_sparse(days, distinct[-1], distinct[-4:-1])):
        raise InputError(f"{where(distinct[-1])} is long after every other date. Correct or remove it.")
    for day in [*distinct[:3][leaps[:3]], *distinct[-3:][leaps[-3:]]]:
        trace.warn("odd-date", f"{where(day)} is far from the other dates. Check it.")
