"""Where a date stands in its week, month and year."""

import numpy as np
from dateutil.easter import easter
from numpy.typing import NDArray

from newsfuse.domain.arrays import Integers

Dates = NDArray[np.datetime64]

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
SATURDAY, SUNDAY = 5, 6
# Good Friday, Easter Sunday and Monday, Ascension, Whit Sunday and Monday, Corpus Christi.
_MOVING_FEASTS = (-2, 0, 1, 39, 49, 50, 60)


def weekday(dates: Dates) -> Integers:
    return (dates.astype(np.int64) + 3) % 7


def month(dates: Dates) -> Integers:
    return dates.astype("datetime64[M]").astype(np.int64) % 12 + 1


def day_of_month(dates: Dates) -> Integers:
    return (dates - dates.astype("datetime64[M]")).astype(np.int64) + 1


def year(dates: Dates) -> Integers:
    return dates.astype("datetime64[Y]").astype(np.int64) + 1970


def share_of(dates: Dates, span: str) -> NDArray[np.float64]:
    """How much of its month ("M") or year ("Y") has passed, from 0 to 1."""
    whole = dates.astype(f"datetime64[{span}]")
    first, following = (each.astype("datetime64[D]") for each in (whole, whole + np.array(1, f"m8[{span}]")))
    return (dates - first) / (following - first)


def days_after_easter(dates: Dates) -> Integers:
    years, position = np.unique(year(dates), return_inverse=True)
    sundays = np.array([easter(int(number)) for number in years], dtype="datetime64[D]")
    return (dates - sundays[position]).astype(np.int64)


def anniversary(dates: Dates) -> Integers:
    """A number that a day shares with the same occasion in other years."""
    offset = days_after_easter(dates)
    return np.where(np.isin(offset, _MOVING_FEASTS), 2000 + offset, 100 * month(dates) + day_of_month(dates))
