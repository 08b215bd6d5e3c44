"""Yearly patterns as a model keeps them, and as a panel's regressors see them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from newsfuse.domain.arrays import Flags, Floats
from newsfuse.history.packing import Packed
from newsfuse.history.panel import Panel

RESTING, SELLING = -1, 1


class Yearly(NamedTuple):
    """In log demand, by period and series. Each level adds to the wider ones."""

    range_season: Floats
    group_season: Floats
    product_season: Floats
    seen_once: Floats
    seen_again: Floats
    known: Floats  # from 0 to 1: how well the effect of this occasion is known
    store_season: Floats
    store_event: Floats
    habit: Floats  # RESTING or SELLING where earlier years agree that the series was out of season or in it

    @property
    def rested(self) -> Flags:
        return self.habit == RESTING


@dataclass(frozen=True)
class Seasons:
    """They reach well past the sales that they were learned from. The first and last row hold beyond."""

    start: int
    products: Packed  # (the first six fields of Yearly, periods, products)
    stores: Packed  # (the other three, periods, series)


def yearly_of(seasons: Seasons | None, panel: Panel) -> Yearly:
    """A series that has joined since has its product's patterns."""
    if seasons is None:
        return Yearly(*np.zeros((len(Yearly._fields), len(panel), 1)))
    products, known = seasons.products.open(), seasons.stores.open()
    rows = np.clip(panel.periods - seasons.start, 0, products.shape[1] - 1)
    stores = np.zeros((len(known), len(panel), len(panel.series)), np.float32)
    if known.size:
        stores[:, :, : known.shape[2]] = known[:, rows]
    products = products[:, rows].astype(np.float32)
    is_inside = panel.periods - seasons.start == rows
    products[3:, ~is_inside], stores[1:, ~is_inside] = 0, 0
    return Yearly(*(products if len(panel.products) == 1 else products[:, :, panel.member]), *stores)
