"""What only the range shows: how a store or a group has lately surprised, and what its neighbours promote."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from newsfuse.domain.arrays import Floats, Integers, or_else
from newsfuse.forecasting.smoothing.results import FilterResults
from newsfuse.history.panel import Panel
from newsfuse.history.running_sums import decayed_mean, shift

OFFER, SELLERS = 0, 1


class Contribution(NamedTuple):
    """Of one panel, from its first period on."""

    start: int
    stores: list[str]  # of each series
    groups: Integers  # likewise
    sums: np.ndarray  # (sold, expected, offer and selling, periods, series)


@dataclass(frozen=True)
class Signals:
    """Sums over the range. The first axis is sold and expected, or for `offers` OFFER and SELLERS."""

    start: int
    stores: tuple[str, ...]
    by_store: Floats  # (2, periods, stores)
    by_group: Floats  # (2, periods, groups)
    offers: dict[int, Floats]  # for each group: (2, periods, stores)

    @classmethod
    def blank(cls, start: int, stop: int, stores: Collection[str], groups: int) -> Self:
        by_store, by_group = (np.zeros((2, stop - start, n)) for n in (len(stores), groups))
        return cls(start, tuple(stores), by_store, by_group, {})

    @property
    def stop(self) -> int:
        return self.start + self.by_store.shape[1]

    def add(self, part: Contribution) -> None:
        periods = self.by_store.shape[1]
        skipped, first = max(self.start - part.start, 0), max(part.start - self.start, 0)
        sums = part.sums[:, skipped : skipped + max(periods - first, 0)]
        rows, stores = slice(first, first + sums.shape[1]), self.positions(part.stores)
        for group in np.unique(part.groups).tolist():
            own = part.groups == group
            self.by_group[:, rows, group] += sums[:2, :, own].sum(axis=2, dtype=np.float64)
            offers = self.offers.setdefault(group, np.zeros_like(self.by_store))
            for total, values in ((self.by_store, sums[:2]), (offers, sums[2:])):
                if len(set(stores[own].tolist())) == own.sum():
                    total[:, rows, stores[own]] += values[:, :, own]
                else:
                    order = np.flatnonzero(own)[np.argsort(stores[own], kind="stable")]
                    places, starts = np.unique(stores[order], return_index=True)
                    total[:, rows, places] += np.add.reduceat(values[:, :, order], starts, 2, np.float64)

    def positions(self, stores: Sequence[str]) -> Integers:
        known = {store: position for position, store in enumerate(self.stores)}
        return np.array([known[store] for store in stores], dtype=np.int64)

    def for_groups(self, groups: Sequence[int]) -> Self:
        return replace(self, offers={group: self.offers[group] for group in groups if group in self.offers})


def contribution(
    results: FilterResults, groups: Integers, offer_effects: dict[str, float], since: int
) -> Contribution:
    panel, states, weight = results.panel, results.states, results.weight
    expected = weight * states.forecast
    sold = np.where(weight > 0, np.minimum(weight * states.winsorised, 3 * expected + 3), 0.0)
    sums = np.array([sold, expected, offers(results, offer_effects), results.seen > 0], dtype=np.float32)
    start, stores = max(since, panel.start), [series.store for series in panel.series]
    return Contribution(start, stores, groups[panel.member], sums[:, start - panel.start :].copy())


def offers(results: FilterResults, effects: dict[str, float]) -> Floats:
    """How far each series' covariates lift it above its usual, by their effects in the range at large."""
    panel: Panel = results.panel
    lift = np.zeros(panel.demand.shape)
    for position, regressor in enumerate(results.regressors.described):
        if regressor.name in effects and regressor.by_store:
            lift += effects[regressor.name] * results.regressors.own[:, :, position]
    lift[shift(results.seen, 1, 0) == 0] = np.nan
    return or_else(lift - shift(decayed_mean(lift, panel.cadence.slow), 1), 0.0)
