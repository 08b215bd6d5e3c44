"""Sums days into weeks or months, for --period."""

import numpy as np

from newsfuse.errors import InputError
from newsfuse.notices import counted
from newsfuse.periods import Calendar
from newsfuse.reading.sales.rows import Rows
from newsfuse.reading.sheets.cells import Integers
from newsfuse.reading.trace import Trace
from newsfuse.reading.values.calendars import as_dates


def coarsened(rows: Rows, calendar: Calendar, trace: Trace) -> Rows:
    """`rows` are daily. A period that the file covers only in part is unknown, not a slump."""
    traded = np.unique(rows.period[~np.isnan(rows.demand)])
    summed = rows.changed(period=calendar.periods(as_dates(rows.period))).merged()
    is_already_coarse = len(summed) == len(rows) and len(traded) > 7
    partial = [] if is_already_coarse or not len(traded) else _partial_periods(traded, calendar)
    unknown = np.isin(summed.period, partial)
    if unknown.all():
        raise InputError(
            f"The sales cover no whole {calendar.unit}. Export more days, or leave out --period."
        )
    left_out = f" {counted(len(partial), 'incomplete one')} at the ends did not count." if partial else ""
    trace.notice("period", f"Days were summed into {calendar.unit}s.{left_out}")
    return summed.changed(demand=np.where(unknown, np.nan, summed.demand))


def _partial_periods(traded: Integers, calendar: Calendar) -> list[int]:
    """Those of the first and last that lack a weekday on which the chain trades."""
    outside = np.concatenate([traded[0] - np.arange(1, 8), traded[-1] + np.arange(1, 8)])
    if traded[-1] - traded[0] >= 13:
        outside = outside[np.isin(outside % 7, traded % 7)]
    return np.intersect1d(calendar.periods(as_dates(outside)), calendar.periods(as_dates(traded))).tolist()
