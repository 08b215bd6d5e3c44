"""What has lately been sold, in plain averages that owe nothing to the forecast that they check."""

from dataclasses import dataclass

import numpy as np

from newsfuse.domain.arrays import Flags, Floats, or_else, ratio
from newsfuse.history.panel import Panel

_CYCLES = 8  # weeks of daily sales; otherwise weeks or months
_BY_CHANCE = 1e-3  # a silence less likely than this is a stop
_MOSTLY_KNOWN = 0.75  # of the periods, since stores close on some


@dataclass(frozen=True)
class Usual:
    """For each series. Sales are those of one period."""

    coming: Floats  # (periods after the last sales, series): the mean of the same weekday
    mean: Floats
    latest: Floats  # the mean of the last week
    scatter: Floats  # around the weekday's mean
    most: Floats
    is_known: Flags  # whether enough periods stand behind these
    has_stopped: Flags  # its product, in all stores together
    is_idle: Flags  # it sold nothing in all of the recent window


def usual_sales(panel: Panel, end: int, reach: int) -> Usual:
    cycle, stop = panel.cadence.cycle, end - panel.start + 1
    rows = slice(max(stop - _CYCLES * cycle, 0), stop)
    sales = np.full((_CYCLES * cycle, len(panel.series)), np.nan)
    sales[len(sales) - (stop - rows.start) :] = np.where(panel.open[rows] == 0, np.nan, panel.demand[rows])
    weeks, count = sales.reshape(_CYCLES, cycle, -1), (~np.isnan(sales)).sum(axis=0)
    mean = _mean(sales)
    weekdays = or_else(_mean(weeks), mean)
    return Usual(
        coming=weekdays[np.arange(reach) % cycle],
        mean=mean,
        latest=or_else(_mean(weeks[-1]), 0.0),
        scatter=np.sqrt(ratio(np.nansum((weeks - weekdays) ** 2, axis=(0, 1)), count - cycle)),
        most=np.fmax.reduce(sales),
        is_known=count >= len(sales) / 2,
        has_stopped=_has_stopped(panel, stop),
        is_idle=_is_idle(panel, stop),
    )


def borrowed_periods(panel: Panel, end: int) -> Flags:
    """(periods up to `end`, series): where a new item has the sales of the one that it is like."""
    stop = end - panel.start + 1
    demand, listed = panel.demand[:stop], panel.listed[:stop]
    has_begun = np.logical_or.accumulate(listed & (demand > 0))
    is_unlisted = ~listed & ~has_begun & ~np.isnan(demand)
    return is_unlisted & (is_unlisted & (demand > 0)).any(axis=0)


def _mean(values: Floats) -> Floats:
    return ratio(np.nansum(values, axis=0), (~np.isnan(values)).sum(axis=0))


def _is_idle(panel: Panel, stop: int) -> Flags:
    window = panel.cadence.window
    recent = panel.demand[max(stop - window, 0) : stop]
    return ((recent > 0).sum(axis=0) == 0) & ((recent == 0).sum(axis=0) >= _MOSTLY_KNOWN * window)


def _has_stopped(panel: Panel, stop: int) -> Flags:
    """Ten days without a sale say little in one small store, and much in all stores together."""
    cadence = panel.cadence
    rows = slice(max(stop - cadence.window, 0), stop)
    products = [series.product for series in panel.series]
    _, product = np.unique(products, return_inverse=True)
    grouped = np.argsort(product, kind="stable")
    starts = np.flatnonzero(np.diff(product[grouped], prepend=-1))
    sold, was_open = (
        np.logical_or.reduceat(flags.T[grouped], starts)
        for flags in (panel.demand[rows] > 0, panel.open[rows] != 0)
    )
    begun = np.logical_or.accumulate(sold, axis=1)
    ended = ~np.logical_or.accumulate(sold[:, ::-1], axis=1)[:, ::-1]
    silence = (begun & ended & was_open).sum(axis=1)
    selling = sold.sum(axis=1) / ((begun & ~ended & was_open).sum(axis=1) + 1)
    is_telling = (1 - np.minimum(selling, 1)) ** silence < _BY_CHANCE
    return (is_telling & (silence >= cadence.pause) & (silence <= cadence.stale))[product]
