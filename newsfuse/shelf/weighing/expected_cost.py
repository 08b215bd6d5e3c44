"""The expected cost of an order, against equally likely amounts that may be needed."""

import numpy as np
from numpy.typing import ArrayLike

from newsfuse.fusion.costs import cost_rows
from newsfuse.history.running_sums import Floats
from newsfuse.learning.costs import Costs


class ExpectedCost:
    """Convex and piecewise linear in the order."""

    def __init__(self, needs: Floats, costs: Costs) -> None:
        self.needs, self._costs, self.stake = needs, costs, costs.shortage.slopes[-1]
        shifts, above, below = cost_rows(costs.shortage, costs.leftover)
        kinks = np.add.outer(shifts, needs).ravel()
        order = np.argsort(kinks, kind="stable")
        self.kinks = kinks[order]
        slope_after = np.cumsum(np.repeat(above + below, len(needs))[order]) / len(needs) - above.sum()
        self.best = float(self.kinks[np.argmax(slope_after >= -1e-12 * above.sum())])

    def __call__(self, orders: ArrayLike) -> Floats:
        return self._costs(self.needs, np.asarray(orders, dtype=float)[..., None]).mean(axis=-1)
