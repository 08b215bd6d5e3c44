"""Columns that give away the same period's demand, and would make a wonderful report and useless orders."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from newsfuse.reading import vocabulary as names
from newsfuse.reading.sales.rows import Rows
from newsfuse.reading.sheets.cells import Floats, Integers, Mask

Arrays = dict[str, np.ndarray]

_MOST_SERIES, _MOST_PERIODS = 100, 400  # judged on the earliest periods, so that later ones change nothing
_PROBED_PERIODS = 20
_FEWEST_ROWS = 12
_UNEXPLAINED = 0.25  # at most this share of the surprises in demand is left by a column that tracks it


class LeakGuard:
    """Tests columns against the demand, on some of the series of sorted rows."""

    def __init__(self, parts: Iterable[Rows], columns: list[str], season: int) -> None:
        self._parts, self._season = parts, season
        step, before = sum(rows.series_starts.sum() for rows in parts) // _MOST_SERIES + 1, 0
        self._stores = pd.Index(sorted({s for rows in parts for s in rows.table["store"].cat.categories}))
        samples = []
        for rows in parts:
            firsts = np.flatnonzero(rows.series_starts)
            is_chosen = (before + np.arange(len(firsts))) % step == 0
            chosen = np.flatnonzero(is_chosen.repeat(np.diff(firsts, append=len(rows))))
            samples.append(
                self._sample(rows, chosen, before + np.searchsorted(firsts, chosen, "right"), columns)
            )
            before += len(firsts)
        self._facts, self._numbers = (
            {name: np.concatenate([sample[name] for sample in alike]) for name in alike[0]}
            for alike in zip(*samples, strict=True)
        )
        self._sums: dict[int, Floats] = {}  # by period: each store's sales

    def _sample(
        self, rows: Rows, chosen: Integers, series: Integers, columns: list[str]
    ) -> tuple[Arrays, Arrays]:
        product, sold = rows.codes("product"), np.empty(len(chosen))
        for code in np.unique(product[chosen]):
            own = slice(np.searchsorted(product, code), np.searchsorted(product, code, "right"))
            at, first = product[chosen] == code, rows.period[own].min()
            sums = np.bincount(rows.period[own] - first, np.nan_to_num(rows.demand[own]))
            sold[at] = sums[rows.period[chosen[at]] - first]
        facts = {
            "series": series,
            "store": self._store_numbers(rows)[rows.codes("store")[chosen]],
            "period": rows.period[chosen],
            "demand": np.where(rows.table["open"].to_numpy()[chosen], rows.demand[chosen], np.nan),
            "of product": sold,
        }
        numbers = [*rows.values[columns].items(), *rows.table.filter(["ordered"]).items()]
        return facts, {str(name): c.to_numpy()[chosen] for name, c in numbers if c.dtype == float}

    def _store_numbers(self, rows: Rows) -> Integers:
        return np.asarray(self._stores.get_indexer(rows.table["store"].cat.categories))

    def reason(self, name: str) -> str | None:
        if name not in self._numbers:
            return "by its name" if _is_named_as_outcome(name) and not _may_be_event(name) else None
        values, period = self._numbers[name], self._facts["period"]
        usable = (self._facts["demand"] >= 0) & ~np.isnan(values)
        # A column may have joined the export late, with blanks or zeros before.
        begun = usable & (values != 0)
        start = period[begun].min() if begun.any() else period.min()
        usable &= (period >= start) & (period < start + _MOST_PERIODS)
        is_flag = set(np.unique(values[~np.isnan(values)])) == {0, 1}
        if _is_named_as_outcome(name) and not (is_flag and _may_be_event(name)):
            return "by its name"
        facts = {fact: column[usable] for fact, column in self._facts.items()}
        if usable.sum() < _FEWEST_ROWS or np.ptp(facts["demand"]) == 0:
            return None
        if self._is_total(values[usable], facts):
            return "it is a total of the sales"
        others = [numbers[usable] for other, numbers in self._numbers.items() if other != name]
        window = _Window(facts["series"], facts["period"], facts["demand"], others, self._season)
        return window.reason(values[usable], name)

    def _is_total(self, values: Floats, facts: Arrays) -> bool:
        """Of the whole chain, the store or the product."""
        periods = np.unique(facts["period"])[:_PROBED_PERIODS]
        probed = facts["period"] <= periods[-1]
        sums, at = self._store_sales(periods), np.searchsorted(periods, facts["period"][probed])
        totals = (sums.sum(axis=1)[at], sums[at, facts["store"][probed]], facts["of product"][probed])
        return any(_mostly(np.isclose(values[probed], total, rtol=0.005)[total > 0]) for total in totals)

    def _store_sales(self, periods: Integers) -> Floats:
        """Periods by stores."""
        new = np.setdiff1d(periods, list(self._sums))
        sums = np.zeros((len(new), len(self._stores)))
        for rows in self._parts if len(new) else ():
            at = np.flatnonzero((rows.period >= new[0]) & (rows.period <= new[-1]))
            at = at[np.isin(rows.period[at], new)]
            cells = np.searchsorted(new, rows.period[at]), self._store_numbers(rows)[rows.codes("store")[at]]
            np.add.at(sums, cells, np.nan_to_num(rows.demand[at]))
        self._sums.update(zip(new.tolist(), sums, strict=True))
        return np.array([self._sums[period] for period in periods.tolist()])


class _Window:
    """The rows on which one column is judged."""

    def __init__(
        self, series: Integers, period: Integers, demand: Floats, others: list[Floats], season: int
    ) -> None:
        self._series, self._period, self._demand = series, period, demand
        self._others, self._season = others, season

    def reason(self, values: Floats, name: str) -> str | None:
        if self._is_multiple(values):
            return "it is a multiple of the sales"
        if name in names.KNOWN_AHEAD:
            return None
        if self._is_remainder(values) or self._offsets_surprises(values):
            return "it is what the sales left over"
        return "it follows the sales too closely" if self._tracks_surprises(values) else None

    def _is_multiple(self, values: Floats) -> bool:
        """Revenue is sales times a price, be it fixed or another column."""
        sold = (self._demand > 0) & (values > 0)
        if not _mostly(~(values > 0)[self._demand == 0], fewest=0):
            return False
        changed = (np.diff(self._series[sold]) == 0) & ~np.isclose(_ratios(self._demand[sold]), 1, rtol=0.05)
        per_unit = values[sold] / self._demand[sold]
        prices = [np.ones(sold.sum()), *(other[sold] for other in self._others)]
        steps = (_ratios(per_unit / np.where(price > 0, price, np.nan))[changed] for price in prices)
        moves = ~np.isclose(_ratios(values[sold]), 1, rtol=0.01)[changed]
        return any(_mostly(np.isclose(step, 1, rtol=0.005) & moves, 0.7) for step in steps)

    def _is_remainder(self, values: Floats) -> bool:
        """Waste or closing stock: with the sales it makes up a delivery, or the stock of the day before."""
        left = (values > 0) & (self._demand > 0)
        before = values + self._demand
        if any(_mostly(np.isclose(before, other)[left]) for other in self._others):
            return True
        follows = left[1:] & (np.diff(self._series) == 0) & (np.diff(self._demand) != 0)
        return any(
            _mostly(np.isclose(before[1:], earlier[:-1])[follows], 0.6) for earlier in (before, values)
        )

    def _offsets_surprises(self, values: Floats) -> bool:
        """What is left of an unknown delivery is at times 0, and else falls by one for each unit sold."""
        if (values < 0).any() or not ((values == 0) & (self._demand > 0)).any():
            return False
        return self._cancels(self._demand, -values, values > 0, _UNEXPLAINED * 2)

    def _tracks_surprises(self, values: Floats) -> bool:
        """Customers rise and fall with the sales. Discounts and weather may too, but not in proportion."""
        usable = (values > 0) & (self._demand > 0)
        if usable.sum() < 0.8 * np.count_nonzero(self._demand) or len(np.unique(values[usable])) < 10:
            return False
        demand, column = (np.log(np.where(usable, of, 1)) for of in (self._demand, values))
        return self._cancels(demand, column, usable, _UNEXPLAINED)

    def _cancels(self, demand: Floats, column: Floats, usable: Mask, share: float) -> bool:
        """Whether the column leaves at most that share of the changes in demand between like weekdays."""
        groups = self._series[usable] * self._season + self._period[usable] % self._season
        before, after = (_changes(of[usable], groups) ** 2 for of in (demand, demand - column))
        # Medians, so that a forecast which knows only the few big events does not pass for the sales.
        return len(before) >= 2 * _FEWEST_ROWS and bool(np.median(after) < share * np.median(before))


def _is_named_as_outcome(name: str) -> bool:
    is_outcome = any(name in kind for kind in (names.AFTERWARDS, names.MONEY, names.DEMAND[0], names.ORDERS))
    return (
        bool(is_outcome or re.search(names.TOTAL, " ".join(names.words(name))))
        and name not in names.KNOWN_AHEAD
    )


def _may_be_event(name: str) -> bool:
    """A flag called `sale` or `customer day` announces something; one about stock or waste reports it."""
    return not re.search("stock|sold|oos|waste|left|bestand|abschrift|ausverkauft", names.folded(name))


def _mostly(holds: Mask, share: float = 0.9, fewest: int = _FEWEST_ROWS - 2) -> bool:
    return len(holds) >= fewest and holds.sum() >= share * len(holds)


def _ratios(values: Floats) -> Floats:
    return values[1:] / values[:-1]


def _changes(values: Floats, groups: Integers) -> Floats:
    order = np.argsort(groups, kind="stable")
    return np.diff(values[order])[np.diff(groups[order]) == 0]
