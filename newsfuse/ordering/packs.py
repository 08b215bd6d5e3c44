"""The amounts that can be ordered, and the cheapest of them."""

import math
from dataclasses import dataclass

import numpy as np

from newsfuse.ordering.expected_cost import ExpectedCost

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

    def best_packs(self, cost: ExpectedCost) -> int:
        """The cost is convex, so only nothing and the allowed neighbours of its minimum can win."""
        most_packs = np.floor(self.most / self.pack + SLACK)
        if most_packs < self.fewest_packs:
            return 0
        below = math.floor(cost.best / self.pack)
        candidates = np.append(0, np.clip([below, below + 1], self.fewest_packs, most_packs))
        return int(candidates[np.argmin(cost(candidates * self.pack))])
