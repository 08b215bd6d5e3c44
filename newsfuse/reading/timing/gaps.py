"""Periods without a row: unknown, unless the file evidently leaves out its zeros."""

from collections.abc import Iterable

import numpy as np

from newsfuse.domain.calendar import Calendar
from newsfuse.errors import InputError
from newsfuse.notices import counted
from newsfuse.reading.sales.rows import Rows
from newsfuse.reading.sheets.cells import Integers
from newsfuse.reading.trace import Trace

_NEAR_ZERO = 2


def absent_before(rows: Rows) -> Integers:
    """For each row, the periods without one since the previous row of its series."""
    absent = np.zeros(len(rows), np.int32)
    np.subtract(rows.period[1:], rows.period[:-1], out=absent[1:], casting="unsafe")
    absent -= 1
    absent[rows.series_starts] = 0
    return absent


def omits_zeros(parts: Iterable[Rows]) -> bool:
    """Gaps but hardly a zero, and mostly in series that often come close to zero."""
    total = zeros = near_zero = rhythm = 0
    for rows in parts:
        absent = absent_before(rows)
        zeros += int(np.count_nonzero(rows.demand == 0))
        if not absent.any():
            rhythm = rhythm if rows.series_starts.all() else 1
            continue
        series = rows.series
        is_small = (rows.demand > 0) & (rows.demand <= _NEAR_ZERO * _packs(rows, absent)[series])
        comes_close = np.bincount(series, is_small) >= 0.05 * np.bincount(series)
        total, near_zero = total + absent.sum(), near_zero + absent[comes_close[series]].sum()
        rhythm = np.gcd.reduce(absent[~rows.series_starts] + 1, initial=rhythm)
    # A row every second week is a rhythm, not a gap.
    return bool(total >= 3 and zeros <= 0.05 * total and rhythm == 1 and near_zero >= total / 2)


def _packs(rows: Rows, absent: Integers) -> Integers:
    """For each series that is absent more often than not, the amount that all its sales are multiples of."""
    starts = np.flatnonzero(rows.series_starts)
    is_sparse = np.add.reduceat(absent, starts) > np.diff(starts, append=len(rows))
    if not is_sparse.any():
        return np.ones(len(starts), np.int64)
    demand = np.nan_to_num(rows.demand).clip(0, 2**53)
    packs = np.gcd.reduceat(np.where(demand % 1 == 0, demand, 1).astype(np.int64), starts)
    return np.where(is_sparse, packs, 1)


def refuse_weeks_as_days(parts: Iterable[Rows]) -> None:
    """Weekly sales whose stores date their weeks differently look like daily ones, closed on most days."""
    count, is_weekly = 0, False
    for rows in parts:
        first_steps = np.diff(rows.period[:1000])[~rows.series_starts[1:1000]]
        if (first_steps == 1).any():  # spares a pass over daily files
            return
        steps = absent_before(rows)[~rows.series_starts] + 1
        if (steps % 7).any():
            return
        count, is_weekly = count + len(steps), is_weekly or bool((steps == 7).any())
    if count >= 6 and is_weekly:
        raise InputError(
            "Each store has one row a week, but not all on the same weekday. Give --period week, or "
            "--missing zero if these are the sales of single days."
        )


def report_unknown(parts: Iterable[Rows], calendar: Calendar, trace: Trace) -> None:
    absent, present = np.sum([(absent_before(rows).sum(), len(rows)) for rows in parts], axis=0)
    if absent:
        tell = trace.warn if absent >= present * 0.9 else trace.notice
        tell(
            "missing",
            f"Stores and products lack a row for {counted(absent, calendar.unit)} in all. "
            "Those sales count as unknown; if there were none, give --missing zero.",
        )
