"""The amounts that can be ordered, and the cheapest of them."""

import math
from dataclasses import dataclass

import numpy as np

from newsfuse.inventory.expected_cost import ExpectedCost

SLACK = 1e-9  # so that 0.3 is three packs of 0.1


@dataclass(frozen=True)
class Packing:
    """An order is nothing, or a whole number of packs from `least` to `most` units."""

    pack: float
    least: float = 0.0
    most: float = math.inf

    @property
    def fewest_packs(self) -> int:
        return max(math.ceil(self.least / self.pack - SLACK), 1)

    @property
    def lot(self) -> float:
        """The least that can be ordered, other than nothing."""
        return self.fewest_packs * self.pack

    @property
    def most_packs(self) -> float:
        return self.most if math.isinf(self.most) else math.floor(self.most / self.pack + SLACK)

    def at_least(self, units: float) -> float:
        """The least allowed order that has so many units, or failing that the largest."""
        if units <= SLACK or (most := self.most_packs) < (fewest := self.fewest_packs):
            return 0.0
        packs = units if math.isinf(units) else math.ceil(units / self.pack - SLACK)
        return float(min(max(packs, fewest), most) * self.pack)

    def best_packs(self, cost: ExpectedCost) -> int:
        """The cost is convex, so only nothing and the allowed neighbours of its minimum can win."""
        fewest, most, best = self.fewest_packs, self.most_packs, cost.best / self.pack
        if most < fewest or best <= 0:
            return 0
        if fewest <= best <= most and best.is_integer():
            return int(best)
        allowed = (min(max(packs, fewest), most) for packs in (math.floor(best), math.floor(best) + 1))
        candidates = np.array([0, *allowed])
        return int(candidates[np.argmin(cost(candidates * self.pack))])


def fits_some_order(pack: float | None, least: float | None, most: float | None) -> bool:
    """A maximum of 0 is no contradiction: it blocks the item."""
    packing = Packing(pack or SLACK, least or 0.0)
    return not most or packing.lot <= most + 10 * SLACK
