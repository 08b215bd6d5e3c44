"""Why a column cannot help to explain demand. Each test gives its reason, or None."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from newsfuse.periods import Calendar
from newsfuse.reading import vocabulary as names
from newsfuse.reading.cells import Column, Floats
from newsfuse.reading.covariates import count_texts, is_numeric
from newsfuse.reading.date_spelling import is_weekday_name, month_named
from newsfuse.reading.numbers import numbers_of, strays
from newsfuse.reading.roles import holds_dates
from newsfuse.reading.rows import Rows, as_numbers, is_constant_within

MOST_CATEGORIES = 100  # more than this is free text, unless --covariates names the column
_CALENDAR_NAMES = (names.YEAR, names.MONTH, names.WEEK, names.DAY, names.PERIOD, names.CALENDAR_PART)


def unusable_cells(column: Column) -> str | None:
    """Judged on the cells as written, before any memory is spent on their values."""
    rows, numbers = len(column.codes), numbers_of(column)
    if np.isnan(numbers).all() and not strays(column, np.isnan(numbers)).any():
        return "empty"
    if holds_dates(column):
        return "other dates"
    is_many = len(column.texts) > max(rows / 2, 10)
    if column.name in names.RECEIPT or (column.name in names.ROW_ID and is_many):
        return "an id"
    if is_numeric(column):
        counts_up = is_many and (np.diff(numbers[column.codes[:10_000]]) == 1).mean() > 0.9
        return "row numbers" if counts_up else None
    texts = count_texts(column)
    is_free = texts > MOST_CATEGORIES or texts > max(rows / 2, 10) or column.name in names.REMARK
    return "free text" if is_free else None


def constant(column: pd.Series, rows: Rows) -> str | None:
    known = ~np.isnan(rows.demand)
    numbers = as_numbers(column)[known]
    blank = np.isnan(numbers)
    if blank.all():
        return "empty"
    # One category among blanks marks an event.
    marks_event = column.dtype != float and blank.any()
    return "constant" if np.nanmin(numbers) == np.nanmax(numbers) and not marks_event else None


def restates_series(column: pd.Series, rows: Rows) -> str | None:
    numbers = as_numbers(column) if column.dtype == float else np.asarray(column.array.codes, float)
    if rows.series_starts.all() or not is_constant_within(np.cumsum(rows.series_starts), numbers):
        return None
    return "fixed for each store and product"


def restates_date(column: pd.Series, rows: Rows, calendar: Calendar) -> str | None:
    """Weekdays, months and the like. A promotion that runs every Friday is more than the date."""
    numbers, offset = as_numbers(column), rows.period - rows.period.min()
    if not is_constant_within(offset, numbers):
        return None
    if any(str(column.name) in kind for kind in _CALENDAR_NAMES) and not calendar.numbered:
        return "restates the date"
    if column.dtype != float:
        texts = map(names.folded, column.cat.categories)
        is_date_part = len(column.cat.categories) > 2 and all(
            is_weekday_name(t) or month_named(t) for t in texts
        )
        return "restates the date" if is_date_part and not calendar.numbered else None
    by_period = np.full(offset.max() + 1, np.nan)
    by_period[offset] = numbers
    periods = np.flatnonzero(~np.isnan(by_period))
    return (
        "restates the date"
        if _follows_calendar(by_period[periods], periods + rows.period.min(), calendar)
        else None
    )


def copies(column: pd.Series, earlier: Iterable[pd.Series]) -> str | None:
    for other in earlier:
        if column.iloc[:100].equals(other.iloc[:100]) and column.equals(other):
            return f"a copy of '{other.name}'"
    return None


def _follows_calendar(values: Floats, periods: np.ndarray, calendar: Calendar) -> bool:
    if len(np.unique(values)) < 5:
        return False
    if np.ptp(values - periods) == 0:
        return True
    dates = pd.DatetimeIndex(calendar.dates(periods).astype("datetime64[s]"))
    parts = (dates.year, dates.month, dates.day, dates.day_of_year, dates.isocalendar().week)
    is_weekday = np.ptp(values) < 7 and np.ptp((values - dates.day_of_week.to_numpy()) % 7) == 0
    return not calendar.numbered and (
        is_weekday or any((values == part.to_numpy(int)).all() for part in parts)
    )
