"""A shelf run along paths of demand. Arrays are (periods, paths), and period 0 follows the last sales.

The oldest units sell first, so a path's whole state is one number: how many units have gone, sold or expired.
"""

from typing import NamedTuple

import numpy as np

from newsfuse.domain.arrays import Floats
from newsfuse.running.compiling import compiled


class Flow(NamedTuple):
    lost: Floats
    left: Floats  # after the period's sales, and before anything expires
    expired: Floats


class Lots(NamedTuple):
    """Running totals of the units that are known of, by period."""

    arrived: Floats
    lapsed: Floats  # whose last sale is over at the period's end


def follow(demand: Floats, lots: Lots) -> Flow:
    """With no further order."""
    return Flow(*_follow(demand, lots.arrived, lots.lapsed))


@compiled(_nrt=True)
def _follow(demand: Floats, arrived: Floats, lapsed: Floats) -> Floats:
    periods, paths = demand.shape
    flow, gone = np.empty((3, periods, paths)), np.zeros(paths)
    for t in range(periods):
        for n in range(paths):
            held = arrived[t] - gone[n]
            sold = min(demand[t, n], held)
            expired = max(lapsed[t] - gone[n] - sold, 0.0)
            flow[0, t, n], flow[1, t, n], flow[2, t, n] = demand[t, n] - sold, held - sold, expired
            gone[n] += sold + expired
    return flow
