"""Columns that give away the same period's demand, and would make a wonderful report and useless orders."""

import re
from functools import cached_property

import numpy as np
import pandas as pd

from newsfuse.reading import vocabulary as names
from newsfuse.reading.cells import Floats, Integers, Mask
from newsfuse.reading.rows import Rows

_MOST_SERIES, _MOST_PERIODS = 100, 400  # judged on the earliest periods, so that later ones change nothing
_FEWEST_ROWS = 12
_UNEXPLAINED = 0.25  # at most this share of the surprises in demand is left by a column that tracks it


class LeakGuard:
    """Tests columns against the demand of sorted rows."""

    def __init__(self, rows: Rows, season: int) -> None:
        self._rows, self._season = rows, season
        series = np.cumsum(rows.series_starts) - 1
        is_chosen = series % (series[-1] // _MOST_SERIES + 1) == 0
        is_early = rows.period < rows.period.min() + _MOST_PERIODS
        self._sample: Mask = is_chosen & is_early & (rows.demand >= 0) & rows.table["open"].to_numpy()
        self._series, self._period = series[self._sample], rows.period[self._sample]
        self._demand = rows.demand[self._sample]

    def reason(self, column: pd.Series) -> str | None:
        name = str(column.name)
        if column.dtype != float:
            return None
        values = column.to_numpy()[self._sample]
        if _is_named_as_outcome(name) and not (
            set(np.unique(values[~np.isnan(values)])) == {0, 1} and _may_be_event(name)
        ):
            return "by its name"
        if len(values) < _FEWEST_ROWS or np.ptp(self._demand) == 0:
            return None
        if self._is_total(values):
            return "it is a total of the sales"
        if self._is_multiple(values, name):
            return "it is a multiple of the sales"
        if name in names.KNOWN_AHEAD:
            return None
        if self._is_remainder(values, name):
            return "it is what the sales left over"
        return "it follows the sales too closely" if self._tracks_surprises(values) else None

    @cached_property
    def _numbers(self) -> dict[str, Floats]:
        columns = [*self._rows.values.items(), *self._rows.table.filter(["ordered"]).items()]
        return {
            str(name): column.to_numpy()[self._sample] for name, column in columns if column.dtype == float
        }

    @cached_property
    def _totals(self) -> list[Floats]:
        """The sales of the whole chain, store and product in each row's period."""
        rows = self._rows
        period, demand = rows.period - rows.period.min(), np.nan_to_num(rows.demand)
        early = period < _MOST_PERIODS
        keys = (rows.codes(key)[early].astype(np.int64) * _MOST_PERIODS for key in ("store", "product"))
        groups = (period[early] + offset for offset in (0, *keys))
        return [np.bincount(group, demand[early])[group[self._sample[early]]] for group in groups]

    def _others(self, name: str) -> list[Floats]:
        return [values for other, values in self._numbers.items() if other != name]

    def _is_total(self, values: Floats) -> bool:
        return any(_mostly(np.isclose(values, total, rtol=0.005)[total > 0]) for total in self._totals)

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
        """Waste or closing stock: with the sales it makes up a fixed delivery, another column or earlier stock."""
        left = (values > 0) & (self._demand > 0)
        before = values + self._demand
        if any(_mostly(np.isclose(before, other)[left]) for other in self._others(name)):
            return True
        follows = left[1:] & (np.diff(self._series) == 0) & (np.diff(self._demand) != 0)
        return any(
            _mostly(np.isclose(before[1:], earlier[:-1])[follows], 0.6) for earlier in (before, values)
        )

    def _tracks_surprises(self, values: Floats) -> bool:
        """Customers rise and fall in proportion to the sales, beyond what series and weekday explain.

        Flags, discounts and the weather may explain as much, but not in proportion.
        """
        usable = (values > 0) & (self._demand > 0)
        if (
            usable.sum() < max(3 * _FEWEST_ROWS, 0.8 * np.count_nonzero(self._demand))
            or len(np.unique(values[usable])) < 10
        ):
            return False
        groups = self._series[usable] * self._season + self._period[usable] % self._season
        demand, column = (_changes(np.log(of[usable]), groups) for of in (self._demand, values))
        # Medians, so that a forecast which knows only the few big events does not pass for the sales.
        return len(demand) >= 2 * _FEWEST_ROWS and bool(
            np.median((demand - column) ** 2) < _UNEXPLAINED * np.median(demand**2)
        )


def _is_named_as_outcome(name: str) -> bool:
    is_outcome = name in names.AFTERWARDS or name in names.MONEY or name in names.DEMAND[0]
    return (
        bool(is_outcome or re.search(names.TOTAL, " ".join(names.words(name))))
        and name not in names.KNOWN_AHEAD
    )


def _may_be_event(name: str) -> bool:
    """A flag called `sale` or `customer day` announces something; one about stock or waste reports it."""
    return not re.search("stock|sold|waste|left|bestand|abschrift", names.folded(name))


def _mostly(holds: Mask, share: float = 0.9, fewest: int = _FEWEST_ROWS - 2) -> bool:
    return len(holds) >= fewest and holds.sum() >= share * len(holds)


def _ratios(values: Floats) -> Floats:
    return values[1:] / values[:-1]


def _changes(values: Floats, groups: Integers) -> Floats:
    order = np.argsort(groups, kind="stable")
    return np.diff(values[order])[np.diff(groups[order]) == 0]
