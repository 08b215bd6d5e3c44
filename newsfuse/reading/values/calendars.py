"""Finds the calendar that a set of dates follows. Dates are days since 1970-01-01."""

import numpy as np

from newsfuse.domain.calendar import Calendar, Unit
from newsfuse.reading.sheets.cells import Integers, Mask

MONTH_END = 30
MONDAY = 4  # 1970-01-05
_MOSTLY = 0.8


def as_dates(days: Integers) -> np.ndarray:
    return np.asarray(days, np.int64).astype("datetime64[D]")


def find_calendar(days: Integers) -> Calendar:
    """The coarsest calendar that most of the dates keep to."""
    days = np.unique(days)
    if len(days) < 2:
        return Calendar()
    steps = np.diff(days)
    step = np.median(steps)
    monthly, weekly = anchored("month", days), anchored("week", days)
    if step >= 28 and on_calendar(days, monthly).mean() >= _MOSTLY:
        return monthly
    if step >= 7 and max(on_calendar(days, weekly).mean(), (steps == 7).mean()) >= _MOSTLY:
        return weekly
    one_a_month = len(np.unique(monthly.periods(as_dates(days)))) == len(days)
    return monthly if 28 <= step <= 35 and one_a_month and len(days) > 3 else Calendar()


def anchored(unit: Unit, days: Integers) -> Calendar:
    """The calendar of that unit on the dates' commonest weekday, or day of the month."""
    if unit == "day":
        return Calendar()
    if unit == "week":
        return Calendar(unit, int(np.bincount(days % 7).argmax()))
    candidates = (Calendar(unit, anchor) for anchor in (MONTH_END, *range(MONTH_END)))
    return max(candidates, key=lambda calendar: on_calendar(days, calendar).sum())


def on_calendar(days: Integers, calendar: Calendar) -> Mask:
    dates = as_dates(days)
    return np.asarray(calendar.dates(calendar.periods(dates)) == dates)


def regularity(days: Integers, calendar: Calendar | None = None) -> float:
    """The share of the periods from first to last that have a date: 1 for a calendar without a gap."""
    days = np.unique(days)
    found = calendar or find_calendar(days)
    periods = np.unique(found.periods(as_dates(days)))
    share = float(len(periods) / (periods[-1] - periods[0] + 1) * on_calendar(days, found).mean())
    # Three days in a row, read the wrong way round, are the same odd day of three months.
    is_odd = calendar is None and found.unit == "month" and found.anchor not in (0, MONTH_END)
    return share / 2 if is_odd else share


def describe(calendar: Calendar) -> str:
    if calendar.numbered:
        return f"numbered {calendar.unit}s"
    if calendar.unit == "week":
        weekdays = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
        return f"weekly, on {weekdays[(calendar.anchor - MONDAY) % 7]}s"
    if calendar.unit == "month":
        return "monthly, on " + (
            "the last day" if calendar.anchor == MONTH_END else f"day {calendar.anchor + 1}"
        )
    return "daily"
