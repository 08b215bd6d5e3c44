"""Sums days into weeks or months, for --period."""

import numpy as np
import pandas as pd

from newsfuse.domain.calendar import Calendar
from newsfuse.errors import InputError
from newsfuse.notices import counted
from newsfuse.reading.parts.stash import Parts
from newsfuse.reading.sales.rows import Rows
from newsfuse.reading.sheets.cells import Integers
from newsfuse.reading.trace import Trace
from newsfuse.reading.values.calendars import as_dates


def coarsened(parts: Parts[Rows], calendar: Calendar, trace: Trace) -> Parts[Rows]:
    """`parts` are daily. A period that the file covers only in part is unknown, not a slump."""
    traded = np.unique(np.concatenate([pd.unique(rows.period[~np.isnan(rows.demand)]) for rows in parts]))
    days = sum(map(len, parts))
    summed = parts.map(lambda rows: rows.changed(period=calendar.periods(as_dates(rows.period))).merged())
    is_already_coarse = sum(map(len, summed)) == days and len(traded) > 7
    partial = [] if is_already_coarse or not len(traded) else _partial_periods(traded, calendar)
    if all(np.isin(rows.period, partial).all() for rows in summed):
        raise InputError(
            f"The sales cover no whole {calendar.unit}. Export more days, or leave out --period."
        )
    left_out = f" {counted(len(partial), 'incomplete one')} at the ends did not count." if partial else ""
    trace.notice("period", f"Days were summed into {calendar.unit}s.{left_out}")
    return summed.map(
        lambda rows: rows.changed(demand=np.where(np.isin(rows.period, partial), np.nan, rows.demand))
    )


def _partial_periods(traded: Integers, calendar: Calendar) -> list[int]:
    """Those of the first and last that lack a weekday on which the chain trades."""
    outside = np.concatenate([traded[0] - np.arange(1, 8), traded[-1] + np.arange(1, 8)])
    if traded[-1] - traded[0] >= 13:
        outside = outside[np.isin(outside % 7, traded % 7)]
    return np.intersect1d(calendar.periods(as_dates(outside)), calendar.periods(as_dates(traded))).tolist()
