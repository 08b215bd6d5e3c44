"""What goes wrong at night, when nobody is looking at the files."""

from collections.abc import Iterator

import numpy as np

from newsfuse.domain.arrays import Flags, Floats, ratio
from newsfuse.domain.findings import Finding
from newsfuse.forecast.smoothing.results import FilterResults
from newsfuse.forecast.smoothing.yearly.seasons import SELLING
from newsfuse.history.panel import Panel
from newsfuse.rules.design import Design, Step

_CUT_SHORT = 0.65  # of the expected sales
_FAR = 3.0  # times the most, or a third of the least, that recent periods have seen
DRIFT_PERIODS = 28
_LEAST_DRIFT = 0.08
_MOSTLY_HIDDEN = 0.3

Findings = Iterator[Finding]


def watch_sales(results: FilterResults, end: int) -> Findings:
    panel = results.panel
    last = end - panel.start
    if last < 2 * panel.cadence.cycle + 1:
        return
    recent = slice(max(last - panel.cadence.window, 0), last)
    yield from (Finding("store-missing", str(panel.series[index])) for index in missing_stores(results, last))
    yield from _cut_short(results, recent, last)
    yield from _unusual_sales(results, recent, last)
    known = panel.listed[: last + 1] & (panel.open[: last + 1] != 0)
    if (hidden := (panel.sold_out[: last + 1] & known).sum() / max(known.sum(), 1)) > _MOSTLY_HIDDEN:
        yield Finding("hidden-tail", f"{hidden:.0%} of {_products(panel)}")


def watch_service(
    results: FilterResults, design: Design, targets: Floats, outcome: Floats, step: Step
) -> Findings:
    """Of the latest arrivals. Stores run short on the same days, so noise is judged from period to period."""
    panel, rows = results.panel, slice(-DRIFT_PERIODS, None)
    scored = ~np.isnan(outcome[rows]) & np.isnan(design.settled[rows]) & (design.maturity[rows] == 1)
    busy = scored.any(axis=1)
    if busy.sum() < DRIFT_PERIODS // 2:
        return
    aim, half_unit = float(design.levels[rows][scored].mean()), 0.5 / 10.0**results.decimals
    excess = targets[rows] - outcome[rows]
    # Whole units meet demand exactly on many days, so service is too high only if it is so without those.
    for side, met in ((-1, excess >= -half_unit), (1, excess >= half_unit)):
        shares = (met & scored)[busy].sum(axis=1) / scored[busy].sum(axis=1)
        noise = max(shares.std(ddof=1), np.sqrt(aim * (1 - aim) / scored.sum() * len(shares)))
        noise *= np.sqrt(step.cover.mean() / len(shares))
        if side * (shares.mean() - aim) > max(_LEAST_DRIFT, 3 * noise):
            yield Finding(
                "service-drift", f"{_products(panel)} met {shares.mean():.0%} for an aim of {aim:.0%}"
            )


def watch_targets(results: FilterResults, design: Design, targets: Floats, outcome: Floats) -> Findings:
    """Of the one order in the design, beside the past outcomes."""
    panel, row = results.panel, 0
    recent = outcome[-max(panel.cadence.window, panel.cadence.year + 2) - 1 :]
    seen = (recent > 0).sum(axis=0) >= 8
    most, least = (
        np.where(recent > 0, recent, 0).max(axis=0),
        np.where(recent >= 0, recent, np.inf).min(axis=0),
    )
    odd = (
        seen & np.isnan(design.settled[row]) & ((targets[row] > 2 * most + 2) | (targets[row] < least / _FAR))
    )
    for index in np.flatnonzero(odd):
        yield Finding("unusual-order", f"{panel.series[index]} ({targets[row, index]:,.0f})")


def is_stopped(results: FilterResults, end: int) -> Flags:
    """The series with no row, of sales or of a plan, for a long time, unless their season is due."""
    panel = results.panel
    lately = slice(max(end - panel.cadence.stale + 1 - panel.start, 0), None)
    is_due = (results.yearly.habit[end + 1 - panel.start :] == SELLING).any(axis=0)
    return ~(panel.listed[lately] | ~np.isnan(panel.demand[lately])).any(axis=0) & ~is_due


def stopped(results: FilterResults, end: int) -> Findings:
    for index in np.flatnonzero(is_stopped(results, end) & ~np.isnan(results.panel.demand).all(axis=0)):
        yield Finding("stopped", str(results.panel.series[index]))


def missing_stores(results: FilterResults, last: int) -> Iterator[int]:
    """The series that nearly always report, and have not for row `last`."""
    panel = results.panel
    known = ~np.isnan(panel.demand[: last + 1]) | panel.sold_out[: last + 1]
    silent = np.argmax(known[::-1], axis=0)
    expected = ~results.closures.expected[: last + 1]
    for index in np.flatnonzero((silent > 0) & (silent < panel.cadence.stale) & expected[last]):
        before = slice(max(last - silent[index] - 27, 0), last - silent[index] + 1)
        if known[before, index].sum() >= 0.9 * expected[before, index].sum():
            yield int(index)


def _cut_short(results: FilterResults, recent: slice, last: int) -> Findings:
    panel = results.panel
    counted = ~np.isnan(panel.demand) & ~results.closures.expected & ~panel.sold_out
    shares = ratio(
        np.where(counted, panel.demand, 0).sum(axis=1), (results.states.forecast * counted).sum(axis=1)
    )
    earlier = shares[recent][~np.isnan(shares[recent])]
    if len(earlier) < 5:
        return
    usual, scatter = np.median(earlier), 1.5 * np.median(np.abs(earlier - np.median(earlier)))
    if shares[last] < min(_CUT_SHORT * usual, usual - 4.5 * scatter):
        yield Finding(
            "cut-short",
            f"{shares[last]:.0%} for {_products(panel)} on {panel.calendar.label(panel.start + last)}",
        )


def _unusual_sales(results: FilterResults, recent: slice, last: int) -> Findings:
    panel = results.panel
    earlier = np.where(results.trading.observation_weight[recent] > 0.5, panel.demand[recent], np.nan)
    seen = (earlier > 0).sum(axis=0) >= 8
    most, least = np.fmax.reduce(earlier, axis=0), np.fmin.reduce(earlier, axis=0)
    sales, expected = panel.demand[last], results.states.forecast[last]
    high = sales > _FAR * np.maximum(most, expected) + 2
    low = (
        (sales < np.minimum(least, expected) / _FAR - 2)
        & ~results.closures.expected[last]
        & ~panel.sold_out[last]
    )
    for index in np.flatnonzero(seen & (high | low)):
        yield Finding(
            "unusual-sales", f"{panel.series[index]} ({sales[index]:,.0f}, usually {expected[index]:,.0f})"
        )


def _products(panel: Panel) -> str:
    first, *others = dict.fromkeys(series.product for series in panel.series)
    if others:
        return f"the products fitted with {first}"
    return f"product {first}" if first else "all stores"
