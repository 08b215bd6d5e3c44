"""Why a column cannot help to explain demand. Each test gives its reason, or None."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from newsfuse.domain.calendar import Calendar
from newsfuse.reading import vocabulary as names
from newsfuse.reading.columns.content import holds_dates
from newsfuse.reading.columns.covariates import count_texts, is_numeric
from newsfuse.reading.sales.rows import Rows, as_numbers, is_constant_within
from newsfuse.reading.sheets.cells import UNCOMPUTED, Column, Floats, Integers, matches
from newsfuse.reading.values.date_spelling import is_weekday_name, month_named
from newsfuse.reading.values.numbers import non_numbers, numbers_of

MOST_CATEGORIES = 100  # more than this is free text, unless --covariates names the column
FIXED = "fixed for each store and product"
_SAMPLE_ROWS = 50_000
_CALENDAR_NAMES = (names.YEAR, *names.PERIODS, names.CALENDAR_PART)


def unusable_cells(column: Column) -> str | None:
    """Judged on the cells as written, before any memory is spent on their values."""
    rows, numbers = len(column.codes), numbers_of(column)
    if np.isnan(numbers).all() and not non_numbers(column, np.isnan(numbers)).any():
        return "empty"
    if matches(column.texts, f"^{UNCOMPUTED}$|^$").all():
        return "formulas that were never computed"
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
    if column.name in names.BARE_NAME:
        return "names"
    return "free text" if is_free else None


def constant(column: pd.Series, rows: Rows) -> str | None:
    if column.iloc[:_SAMPLE_ROWS][~np.isnan(rows.demand[:_SAMPLE_ROWS])].nunique() > 1:
        return None
    numbers, known = as_numbers(column), ~np.isnan(rows.demand)
    filled = known & ~np.isnan(numbers)
    if not filled.any():
        return "empty"
    marks_event = column.dtype != float and (known != filled).any()  # one category among blanks
    varies = (filled & (numbers != numbers[filled.argmax()])).any()
    return None if varies or marks_event else "constant"


def restates_series(column: pd.Series, rows: Rows) -> str | None:
    numbers = as_numbers(column) if column.dtype == float else np.asarray(column.array.codes, float)
    if rows.series_starts.all() or not is_constant_within(rows.series, numbers):
        return None
    return FIXED


def restates_date(column: pd.Series, rows: Rows, calendar: Calendar) -> str | None:
    """Weekdays, months and the like. A promotion that runs every Friday is more than the date."""
    numbers = as_numbers(column)
    if calendar.numbered:
        is_date_part = np.ptp(numbers - rows.period) == 0
    elif any(column.name in kind for kind in _CALENDAR_NAMES):
        is_date_part = True
    elif column.dtype != float:
        texts = [names.folded(text) for text in column.cat.categories]
        is_date_part = len(texts) > 2 and all(is_weekday_name(text) or month_named(text) for text in texts)
    else:
        spread = slice(None, None, len(rows) // _SAMPLE_ROWS * 7 + 1)
        is_date_part = _follows_calendar(numbers[spread], rows.period[spread], calendar)
    is_restated = is_date_part and is_constant_within(rows.period - rows.period.min(), numbers)
    return "restates the date" if is_restated else None


def copies(column: pd.Series, earlier: Iterable[pd.Series]) -> str | None:
    for other in earlier:
        if column.iloc[:100].equals(other.iloc[:100]) and column.equals(other):
            return f"a copy of '{other.name}'"
    return None


def _follows_calendar(values: Floats, periods: Integers, calendar: Calendar) -> bool:
    values, periods = values[~np.isnan(values)], periods[~np.isnan(values)]
    if len(np.unique(values)) < 5:
        return False
    dates = pd.DatetimeIndex(calendar.dates(periods).astype("datetime64[s]"))
    parts = (dates.year, dates.month, dates.day, dates.day_of_year, dates.isocalendar().week)
    is_counter = np.ptp(values - periods) == 0
    is_weekday = np.ptp(values) < 7 and np.ptp((values - dates.day_of_week.to_numpy()) % 7) == 0
    return bool(is_counter or is_weekday) or any((values == part.to_numpy(int)).all() for part in parts)
