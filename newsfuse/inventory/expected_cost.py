"""The expected cost of an order, against equally likely amounts that may be needed."""

import math
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from newsfuse.domain.arrays import Floats
from newsfuse.domain.costs import Costs
from newsfuse.fusion.costs import PiecewiseCost, cost_rows


@lru_cache(maxsize=4096)
def kinks_of(costs: Costs) -> tuple[Floats, Floats, Floats]:
    """Where the cost of an order bends, as shifts from the need, and its slopes above and below each."""
    return cost_rows(costs.shortage, costs.leftover)


@lru_cache(maxsize=4096)
def tiers_of(cost: PiecewiseCost | None) -> Floats:
    """(2, tiers): where each starts, and how much steeper it is."""
    return np.array([cost.starts, cost.increments], float) if cost else np.zeros((2, 1))


class ExpectedCost:
    """Convex and piecewise linear in the order."""

    def __init__(self, needs: Floats, costs: Costs) -> None:
        self.stake = costs.shortage.slopes[-1]
        shifts, above, below = kinks_of(costs)
        self._kinks = np.add.outer(shifts, needs)
        self._above, self._below = above / len(needs), below / len(needs)

    @cached_property
    def kinks(self) -> Floats:
        return np.sort(self._kinks, axis=None)

    @cached_property
    def best(self) -> float:
        """The least order beyond which the cost no longer falls."""
        count, steps = self._kinks.shape[1], self._above + self._below
        falling = (1 - 1e-12) * count * self._above.sum()
        if len(steps) == 1:
            return float(self.kinks[min(math.ceil(falling / steps[0]), count) - 1])
        risen = np.repeat(steps, count)[np.argsort(self._kinks, axis=None)].cumsum()
        return float(self.kinks[np.argmax(risen >= falling)])

    def __call__(self, orders: ArrayLike) -> Floats:
        gaps = self._kinks - np.asarray(orders, dtype=float)[..., None, None]
        short = np.maximum(gaps, 0).sum(axis=-1)
        return short @ self._above + (short - gaps.sum(axis=-1)) @ self._below
