"""The effect of single days of the month, such as a payday.

Each is the precision-weighted mean of that day's errors, shrunk to nothing unless the months agree on it.
"""

import numpy as np

from newsfuse.domain import dates
from newsfuse.domain.arrays import Integers
from newsfuse.domain.calendar import Calendar
from newsfuse.running.compiling import Record, helper

DAYS = 31
MONTH_DAY = np.dtype([(name, "f8") for name in ("count", "weight", "total", "squares", "effect")])

_DISCOUNT = 0.97  # a month


def month_days(calendar: Calendar, periods: Integers) -> Integers:
    """From 0, with the last day of any month as the 31st; -1 where periods are not dated days."""
    if calendar.numbered or calendar.unit != "day":
        return np.full(len(periods), -1)
    is_last = dates.day_of_month(calendar.dates(periods + 1)) == 1
    return np.where(is_last, DAYS, dates.day_of_month(calendar.dates(periods))) - 1


@helper
def update_day(day: Record, error: float, precision: float, shrinkage: float) -> None:
    value = day.effect + error
    day.count = _DISCOUNT * day.count + 1
    day.weight = _DISCOUNT * day.weight + precision
    day.total = _DISCOUNT * day.total + precision * value
    day.squares = _DISCOUNT * day.squares + precision * value**2
    if day.count > 1 and day.total:
        mean = day.total / day.weight
        variance = max((day.squares / day.weight - mean**2) / (day.count - 1), 1 / day.weight)
        day.effect = mean * max(1 - shrinkage * variance / mean**2, 0.0)
