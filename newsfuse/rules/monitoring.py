"""What goes wrong at night, when nobody is looking at the files.

A finding without a subject only tells the range what is ordinary; see `domain/alarms.py`.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import compress

import numpy as np

from newsfuse.domain.alarms import Measure
from newsfuse.domain.arrays import Flags, Floats, Integers, ratio
from newsfuse.domain.findings import Finding
from newsfuse.forecasting.observed import Observed
from newsfuse.history.panel import Panel
from newsfuse.rules.design import Design
from newsfuse.rules.notes import unfamiliar

DRIFT_PERIODS = 28
_CUT_SHORT = 0.65  # of the expected sales
_BEYOND_CHANCE = 4.5  # deviations
_FAR = 3.0  # times the most, or a third of the least, that recent periods have seen
_SLACK = 2.0  # units, by which a slow seller may always stray
_FEWEST_SALES, _FEWEST_PERIODS = 8, 5  # that show what is usual
_LEAST_DRIFT, _SURE_DRIFT = 0.08, 3.5  # in service, and in standard errors
_MANY_DRIFTING = 0.1  # of the range's series
_MOSTLY_HIDDEN = 0.3
_NEARLY_ALWAYS = 0.9
_NEWLY_MISSING = 3  # periods; after them, only the line's note says so

Findings = Iterator[Finding]


def watch_history(observed: Observed, end: int) -> Findings:
    """Of the sales up to period `end`, and of the plan after it."""
    yield from stopped(observed, end)
    yield from unfamiliar(observed.panel, observed.encoding, slice(end + 1 - observed.panel.start, None))
    yield from watch_sales(observed, end)


def watch_sales(observed: Observed, end: int) -> Findings:
    panel = observed.panel
    last = end - panel.start
    if last < 2 * panel.cadence.cycle + 1:
        return
    recent = slice(max(last - panel.cadence.window, 0), last + 1)
    yield from _newly_missing(observed, recent)
    yield from _cut_short(observed, recent)
    yield from _unusual_sales(observed, recent)
    known = panel.listed[: last + 1] & (panel.open[: last + 1] != 0)
    if (hidden := (panel.sold_out[: last + 1] & known).sum() / max(known.sum(), 1)) > _MOSTLY_HIDDEN:
        yield Finding("hidden-tail", f"{hidden:.0%} of {_products(panel)}")


def watch_service(observed: Observed, design: Design, targets: Floats, arrivals: Integers) -> Findings:
    """Of the latest of these rows. Stores run short on the same days, so noise is judged period by period."""
    panel, rows, cover = observed.panel, arrivals[-DRIFT_PERIODS:], design.window.cover
    design, excess = design.by_arrival(rows), design.arriving(rows)(targets) - observed.totals(cover)[rows]
    scored = ~np.isnan(excess) & np.isnan(design.settled) & (design.maturity == 1)
    busy, count = scored.any(axis=1), len(panel.series)
    if busy.sum() < DRIFT_PERIODS // 2:
        return
    aim, half_unit = (
        float(design.levels[scored].mean()),
        np.maximum(design.step, 10.0**-observed.decimals) / 2,
    )
    steady = Measure("drifting series", 0, _MANY_DRIFTING * count, is_summed=True)
    # Whole units meet demand exactly on many days, so service is too high only if it is so without those.
    for side, met in ((-1, excess >= -half_unit), (1, excess >= half_unit)):
        shares = (met & scored)[busy].sum(axis=1) / scored[busy].sum(axis=1)
        if (drift := side * (shares.mean() - aim)) <= _LEAST_DRIFT:
            continue
        noise = max(shares.std(ddof=1), np.sqrt(aim * (1 - aim) / scored.sum() * len(shares)))
        if drift > _SURE_DRIFT * noise * np.sqrt(cover.mean() / len(shares)):
            subject = f"{_products(panel)} met {shares.mean():.0%} for an aim of {aim:.0%}"
            yield Finding("service-drift", subject, tuple(panel.series), replace(steady, tonight=count))
            return
    yield Finding("service-drift", "", measure=steady)


def watch_targets(observed: Observed, design: Design, targets: Floats, held: Flags) -> Findings:
    """Of the design's last orders, beside the past outcomes."""
    panel, target = observed.panel, targets[-1]
    outcome = observed.totals(design.window.cover)[: design.origins[-1] + 1]
    recent = outcome[-max(panel.cadence.window, panel.cadence.year + 2) - 1 :]
    is_judged = ((recent > 0).sum(axis=0) >= _FEWEST_SALES) & np.isnan(design.settled[-1])
    most, least = np.fmax.reduce(recent, axis=0), np.fmin.reduce(recent, axis=0)
    is_far = (target > 2 * most + _SLACK) | (target < least / _FAR)
    for series in compress(panel.series, (is_judged & is_far) | held[-1]):
        yield Finding("unusual-order", str(series), (series,))


def is_stopped(observed: Observed, end: int) -> Flags:
    """The series with no row, of sales or of a plan, for a long time, unless their season is due."""
    panel = observed.panel
    lately = slice(max(end - panel.cadence.stale + 1 - panel.start, 0), None)
    is_due: Flags = np.any(observed.in_season[end + 1 - panel.start :], axis=0)
    return ~(panel.listed[lately] | ~np.isnan(panel.demand[lately])).any(axis=0) & ~is_due


def stopped(observed: Observed, end: int) -> Findings:
    for index in np.flatnonzero(is_stopped(observed, end) & ~np.isnan(observed.panel.demand).all(axis=0)):
        yield Finding("stopped", str(observed.panel.series[index]))


def missing_stores(observed: Observed, last: int, within: int | None = None) -> Iterator[int]:
    """The series that nearly always report, and have not in the last one to `within` rows up to `last`."""
    panel, longest = observed.panel, within or observed.panel.cadence.stale - 1
    if not np.isnan(panel.demand[last]).any():
        return
    known = ~np.isnan(panel.demand[: last + 1]) | panel.sold_out[: last + 1]
    silent = np.argmax(known[::-1], axis=0)
    expected = ~observed.closures.expected[: last + 1]
    for index in np.flatnonzero((silent > 0) & (silent <= longest) & expected[last]):
        before = slice(max(last - silent[index] - 27, 0), last - silent[index] + 1)
        if known[before, index].sum() >= _NEARLY_ALWAYS * expected[before, index].sum():
            yield int(index)


def _newly_missing(observed: Observed, recent: slice) -> Findings:
    panel, is_due = observed.panel, ~observed.closures.expected[recent]
    is_absent = np.isnan(panel.demand[recent]) & ~panel.sold_out[recent] & is_due
    if not is_absent.any():
        return
    is_regular = is_absent.sum(axis=0) <= (1 - _NEARLY_ALWAYS) * is_due.sum(axis=0)
    earlier = (is_absent[1:] & ~is_absent[:-1] & is_regular)[:-1].sum(axis=1).astype(float)
    missing = [panel.series[index] for index in missing_stores(observed, recent.stop - 1, _NEWLY_MISSING)]
    measure = Measure("missing series", len(missing), 0, earlier, is_summed=True)
    yield Finding("store-missing", "", measure=measure)
    yield from (Finding("store-missing", str(series), (series,), measure) for series in missing)


def _cut_short(observed: Observed, recent: slice) -> Findings:
    """Slow sellers show it only in the range's total, and a single product only on its own."""
    panel = observed.panel
    counted = ~(np.isnan(panel.demand[recent]) | observed.closures.expected[recent] | panel.sold_out[recent])
    sold, expected = (
        np.where(counted, each[recent], 0).sum(axis=1) for each in (panel.demand, observed.expected)
    )
    shares = ratio(sold, expected)
    earlier = shares[:-1][~np.isnan(shares[:-1])]
    if len(earlier) < _FEWEST_PERIODS:
        return
    usual = _median(earlier)
    scatter = max(1.5 * _median(np.abs(earlier - usual)), 1e-3)
    is_low, lacking = shares < _CUT_SHORT * usual, np.nan_to_num(expected - sold)
    drops = np.where(is_low, (usual - shares) / scatter, 0.0)
    subject, series = "", tuple(panel.series) if is_low[-1] else ()
    if is_low[-1]:
        date = panel.calendar.label(panel.start + recent.stop - 1)
        subject = f"{shares[-1]:.0%} for {_products(panel)} on {date}"
    total = (1 - _CUT_SHORT) * np.nan_to_num(expected[-1])
    for measure in (
        Measure("a product's drop", drops[-1], _BEYOND_CHANCE, drops[:-1]),
        Measure("the range's drop", lacking[-1], total, lacking[:-1], is_summed=True),
    ):
        yield Finding("cut-short", subject, series, measure)


def _unusual_sales(observed: Observed, recent: slice) -> Findings:
    """Each series' highest and lowest sales, beside its next most extreme and beside the forecast."""
    panel, is_told = observed.panel, observed.weight[recent] > 0.5
    sales, expected = panel.demand[recent], observed.expected[recent]
    lately = slice(-1 - panel.cadence.cycle, None)  # whatever their weight, so that a stop is news only once
    is_told[lately] = ~np.isnan(sales[lately])
    columns = np.flatnonzero((is_told[:-1] & (sales[:-1] > 0)).sum(axis=0) >= _FEWEST_SALES)
    if not len(columns):
        return
    could_sell = is_told & ~observed.closures.expected[recent] & ~panel.sold_out[recent]
    for name, sign, counted in (("high sales", 1, is_told), ("low sales", -1, could_sell)):
        signed, each = np.where(counted, sign * sales, -np.inf)[:, columns], np.arange(len(columns))
        rows = signed.argmax(axis=0)
        extreme = sales[rows, columns]
        signed[rows, each] = sign * expected[rows, columns]
        usual = sign * np.fmax.reduce(signed, axis=0)
        sizes = ratio(extreme - _SLACK, usual, 0.0) if sign > 0 else ratio(usual, extreme + _SLACK, 0.0)
        by_night = np.zeros(len(signed))
        np.fmax.at(by_night, rows, sizes)
        yield Finding("unusual-sales", "", measure=Measure(name, 0, _FAR, by_night[:-1]))
        for k in np.flatnonzero((rows == len(signed) - 1) & (sizes > _FAR)):
            series = panel.series[columns[k]]
            subject = f"{series} ({extreme[k]:,.0f}, usually {expected[-1, columns[k]]:,.0f})"
            yield Finding("unusual-sales", subject, (series,), Measure(name, sizes[k], _FAR))


def _median(values: Floats) -> float:
    """numpy's takes ten times as long over so few."""
    ordered = np.sort(values)
    return float(ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2


def _products(panel: Panel) -> str:
    first, *others = panel.products
    if others:
        return f"the products fitted with {first}"
    return f"product {first}" if first else "all stores"
