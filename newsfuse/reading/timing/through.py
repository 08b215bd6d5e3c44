"""--through: rows after that date are not sales yet, but a plan."""

from dataclasses import replace

import numpy as np

from newsfuse.errors import InputError
from newsfuse.reading.memory import Habits
from newsfuse.reading.sales.records import Records
from newsfuse.reading.sales.rows import Rows
from newsfuse.reading.values.date_spelling import COUNTED, DAY_FIRST, MONTH_FIRST, parse_date


def without_later_sales(records: Records, through: str, earlier: Habits) -> Records:
    table = records.table
    later = table["day"].to_numpy() > _day(str(through).strip(), records, earlier)
    if later.all() and not earlier.remembered:
        raise InputError(
            f"--through {through} is before all sales in {records.files[0].name}. Give a later date."
        )
    table = table.assign(demand=table["demand"].mask(later), sold_out=table["sold_out"] & ~later)
    return replace(records, table=table)


def without_later_outcomes(rows: Rows, habits: Habits, last: int | None) -> Rows:
    """What is known only afterwards, such as the day's customers, is as unfinished as the sales."""
    later = rows.period > (-np.inf if last is None else last)
    outcomes = {c.name: rows.values[c.name].mask(later) for c in habits.covariates if not c.known_ahead}
    values = rows.values.copy(deep=False)
    for name, column in outcomes.items():
        values[name] = column
    return Rows(rows.table, values)


def _day(through: str, records: Records, earlier: Habits) -> int:
    if records.counts:
        if number := COUNTED.fullmatch(through):
            return int(number[2])
        raise InputError(f"--through {through}: the sales number their periods, so give a number.")
    text, usual = through.removesuffix(" 00:00:00"), records.date_format or earlier.date_format
    readings = {parse_date(text, order) for order in (DAY_FIRST, MONTH_FIRST)} - {None}
    if len(readings) != 1 and usual:
        readings = {parse_date(text, usual)} - {None}
    if len(readings) != 1:
        raise InputError(f"--through {through} is not clearly a date. Write it as in 2024-03-31.")
    return int(np.datetime64(readings.pop(), "D").astype(np.int64))
