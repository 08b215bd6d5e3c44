"""Columns that give away the same period's demand, and would make a wonderful report and useless orders."""

import re
from functools import cached_property

import numpy as np
import pandas as pd

from newsfuse.reading.columns import vocabulary as names
from newsfuse.reading.sales.rows import Rows
from newsfuse.reading.sheets.cells import Floats, Integers, Mask

_MOST_SERIES, _MOST_PERIODS = 100, 400  # judged on the earliest periods, so that later ones change nothing
_PROBED_PERIODS = 20
_FEWEST_ROWS = 12
_UNEXPLAINED = 0.25  # at most this share of the surprises in demand is left by a column that tracks it


class LeakGuard:
    """Tests columns against the demand of sorted rows."""

    def __init__(self, rows: Rows, season: int) -> None:
        self._rows, self._season = rows, season
        firsts = np.flatnonzero(rows.series_starts)
        is_chosen = np.arange(len(firsts)) % (len(firsts) // _MOST_SERIES + 1) == 0
        chosen = np.flatnonzero(np.repeat(is_chosen, np.diff(firsts, append=len(rows))))
        period = rows.period[chosen]
        is_traded = (rows.demand[chosen] >= 0) & rows.table["open"].to_numpy()[chosen]
        self._sample: Integers = chosen[is_traded & (period < period.min() + _MOST_PERIODS)]
        self._series, self._period = rows.series[self._sample].astype(np.int64), rows.period[self._sample]
        self._demand = rows.demand[self._sample]

    def reason(self, column: pd.Series) -> str | None:
        name = str(column.name)
        if column.dtype != float:
            return "by its name" if _is_named_as_outcome(name) and not _may_be_event(name) else None
        values = column.to_numpy()[self._sample]
        is_flag = set(np.unique(values[~np.isnan(values)])) == {0, 1}
        if _is_named_as_outcome(name) and not (is_flag and _may_be_event(name)):
            return "by its name"
        if len(values) < _FEWEST_ROWS or np.ptp(self._demand) == 0:
            return None
        if self._is_total(values):
            return "it is a total of the sales"
        if self._is_multiple(values, name):
            return "it is a multiple of the sales"
        if name in names.KNOWN_AHEAD:
            return None
        if self._is_remainder(values, name) or self._offsets_surprises(values):
            return "it is what the sales left over"
        return "it follows the sales too closely" if self._tracks_surprises(values) else None

    @cached_property
    def _numbers(self) -> dict[str, Floats]:
        columns = [*self._rows.values.items(), *self._rows.table.filter(["ordered"]).items()]
        return {
            str(name): column.to_numpy()[self._sample] for name, column in columns if column.dtype == float
        }

    @cached_property
    def _totals(self) -> tuple[Integers, list[Floats]]:
        """Some rows of the sample, and for each the sales of the whole chain, store and product."""
        rows, periods = self._rows, np.unique(self._period)
        probed = np.flatnonzero(np.isin(self._period, periods[:_PROBED_PERIODS]))
        early = np.flatnonzero(rows.period <= self._period[probed].max())
        table, at = rows.table.take(early), np.searchsorted(early, self._sample[probed])
        groups = (table.groupby(["period", *keys], observed=True) for keys in ([], ["store"], ["product"]))
        return probed, [group["demand"].transform("sum").to_numpy()[at] for group in groups]

    def _others(self, name: str) -> list[Floats]:
        return [values for other, values in self._numbers.items() if other != name]

    def _is_total(self, values: Floats) -> bool:
        probed, totals = self._totals
        return any(_mostly(np.isclose(values[probed], total, rtol=0.005)[total > 0]) for total in totals)

    def _is_multiple(self, values: Floats, name: str) -> bool:
        """Revenue is sales times a price, be it fixed or another column."""
        sold = (self._demand > 0) & (values > 0)
        if not _mostly(~(values > 0)[self._demand == 0], fewest=0):
            return False
        changed = (np.diff(self._series[sold]) == 0) & ~np.isclose(_ratios(self._demand[sold]), 1, rtol=0.05)
        per_unit = values[sold] / self._demand[sold]
        prices = [np.ones(sold.sum()), *(other[sold] for other in self._others(name))]
        steps = (_ratios(per_unit / np.where(price > 0, price, np.nan))[changed] for price in prices)
        moves = ~np.isclose(_ratios(values[sold]), 1, rtol=0.01)[changed]
        return any(_mostly(np.isclose(step, 1, rtol=0.005) & moves, 0.7) for step in steps)

    def _is_remainder(self, values: Floats, name: str) -> bool:
        """Waste or closing stock: with the sales it makes up a delivery, or the stock of the day before."""
        left = (values > 0) & (self._demand > 0)
        before = values + self._demand
        if any(_mostly(np.isclose(before, other)[left]) for other in self._others(name)):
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
