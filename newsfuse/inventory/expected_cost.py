"""The expected cost of an order, against equally likely amounts that may be needed."""

import math
from dataclasses import dataclass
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


@dataclass(frozen=True)
class ExpectedCost:
    """Convex and piecewise linear in the order."""

    needs: Floats
    costs: Costs

    @property
    def stake(self) -> float:
        return self.costs.shortage.slopes[-1]

    @cached_property
    def kinks(self) -> Floats:
        return np.sort(self.needs if self.costs.is_linear else self._kinks, axis=None)

    @cached_property
    def best(self) -> float:
        """The least order beyond which the cost no longer falls."""
        count, costs = len(self.needs), self.costs
        if costs.is_linear:
            b, h = costs.shortage.slopes[0], costs.leftover.slopes[0]
            return float(self.kinks[min(math.ceil((1 - 1e-12) * count * b / (b + h)), count) - 1])
        _, above, below = kinks_of(costs)
        risen = np.repeat(above + below, count)[np.argsort(self._kinks, axis=None)].cumsum()
        return float(self.kinks[np.argmax(risen >= (1 - 1e-12) * count * above.sum())])

    def __call__(self, orders: ArrayLike) -> Floats:
        _, above, below = kinks_of(self.costs)
        gaps = self._kinks - np.asarray(orders, dtype=float)[..., None, None]
        short = np.maximum(gaps, 0).sum(axis=-1)
        return (short @ above + (short - gaps.sum(axis=-1)) @ below) / len(self.needs)

    @property
    def _kinks(self) -> Floats:
        return np.add.outer(kinks_of(self.costs)[0], self.needs)
