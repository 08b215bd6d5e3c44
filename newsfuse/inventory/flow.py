"""A shelf run along paths of demand. Arrays are (periods, paths), and period 0 follows the last sales.

The oldest units sell first, so a path's whole state is one number: how many units have gone, sold or expired.
"""

from typing import NamedTuple

import numpy as np

from newsfuse.domain.arrays import Floats
from newsfuse.running.compiling import compiled, helper

PUNCTUAL = np.zeros((2, 0, 0))


class Flow(NamedTuple):
    lost: Floats
    left: Floats  # after the period's sales, and before anything expires
    expired: Floats


class Lots(NamedTuple):
    """Running totals of the units that are known of, by period, if all come when they are due."""

    arrived: Floats
    lapsed: Floats  # whose last sale is over at the period's end
    behind: Floats = PUNCTUAL  # (2, periods, paths): what delays take off each of those totals


@helper
def sell(demand: float, arrived: float, lapsed: float, gone: float) -> tuple[float, float]:
    """One period of oldest-first stock: the units that sell, and those that then expire."""
    sold = min(demand, arrived - gone)
    return sold, max(lapsed - gone - sold, 0.0)


def follow(demand: Floats, lots: Lots) -> Flow:
    """With no further order."""
    return Flow(*_follow(demand, *lots))


@compiled(_nrt=True)
def _follow(demand: Floats, arrived: Floats, lapsed: Floats, behind: Floats) -> Floats:
    periods, paths = demand.shape
    flow, gone, none = np.empty((3, periods, paths)), np.zeros(paths), np.zeros(paths)
    for t in range(periods):
        late, fresh = (behind[0, t], behind[1, t]) if behind.size else (none, none)
        for n in range(paths):
            there = arrived[t] - late[n]
            sold, expired = sell(demand[t, n], there, lapsed[t] - fresh[n], gone[n])
            flow[0, t, n], flow[1, t, n], flow[2, t, n] = demand[t, n] - sold, there - gone[n] - sold, expired
            gone[n] += sold + expired
    return flow
