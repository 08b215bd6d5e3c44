"""A series' paths of demand, made to agree with its rule, its dates on sale and the planner's factors."""

from functools import lru_cache

import numpy as np

from newsfuse.domain.arrays import Floats
from newsfuse.domain.costs import Costs
from newsfuse.domain.terms import Terms
from newsfuse.inventory.expected_cost import kinks_of
from newsfuse.running.compiling import compiled

_GOLDEN = (5**0.5 - 1) / 2


def anchored(
    demand: Floats, shape: Floats, window: slice, target: float, costs: Costs, unit: float
) -> Floats:
    """From the window on, moved by the least that makes `target` the best stock for the window.

    `demand` is (periods, paths), and like `target` counted in `unit`s. Any increase is spread as `shape` is.
    """
    shifts, above, below = kinks_of(costs)
    start = window.start
    change = _least_change(
        demand[window].sum(axis=0), _dither(demand.shape[1]), target, shifts / unit, above, below
    )
    if change == 0:
        return demand
    shares = shape[start : len(demand)] / shape[window].sum()
    moved = demand[start:] * (1 + change) if change < 0 else demand[start:] + change * shares[:, None]
    return np.vstack([demand[:start], whole(moved)])


def on_sale(demand: Floats, factors: Floats | None, terms: Terms, now: int) -> Floats:
    """With the planner's factors, and none outside the dates on sale. Row 0 is period `now`."""
    if factors is not None:
        demand = whole(demand * factors[: len(demand), None])
    if terms.start is not None:
        demand[: max(terms.start - now, 0)] = 0
    if terms.end is not None:
        demand[max(terms.end + 1 - now, 0) :] = 0
    return demand


def whole(demand: Floats) -> Floats:
    """Rounded so that neither the mean of a period nor the total of a path drifts."""
    return _whole(demand, _dither(demand.shape[1]))


def extended(demand: Floats, periods: int, cycle: int) -> Floats:
    """Later periods repeat the last whole weeks, each time from another path."""
    if periods <= len(demand):
        return demand[:periods]
    block = demand[-(len(demand) // cycle * cycle or len(demand)) :][-4 * cycle :]
    longer, paths = np.empty((periods + len(block), *demand.shape[1:]), demand.dtype), demand.shape[-1]
    longer[: len(demand)] = demand
    for k, start in enumerate(range(len(demand), periods, len(block)), 1):
        turn, rows = paths - 37 * k % paths, longer[start : start + len(block)]
        rows[..., : paths - turn], rows[..., paths - turn :] = block[..., turn:], block[..., :turn]
    return longer[:periods]


@lru_cache(maxsize=4)
def _dither(paths: int) -> Floats:
    return (np.arange(1.0, paths + 1, dtype=np.float64) * _GOLDEN) % 1


@compiled(_nrt=True)
def _whole(demand: Floats, dither: Floats) -> Floats:
    units, fraction = np.empty(demand.shape), dither.copy()
    for t in range(len(demand)):
        for n in range(len(dither)):
            units[t, n] = np.floor(fraction[n] + demand[t, n])
            fraction[n] += demand[t, n] - units[t, n]
    return units


@compiled(_nrt=True)
def _least_change(
    totals: Floats, dither: Floats, target: float, shifts: Floats, above: Floats, below: Floats
) -> float:
    """Units to add to each total, or if negative the share to take off it."""
    # By loops, since compiled reductions would make every run load scipy's linear algebra.
    total_above = farthest = largest = 0.0
    for k in range(len(shifts)):
        total_above, farthest = total_above + above[k], max(farthest, abs(shifts[k]))
    for each in totals:
        largest = max(largest, each)

    def is_worth(unit: float, change: float) -> bool:
        """Whether the stock `unit` costs less than one unit fewer."""
        slope = 0.0
        for n in range(len(totals)):
            total = np.floor(totals[n] * (1 + min(change, 0.0)) + max(change, 0.0) + dither[n])
            for k in range(len(shifts)):
                needed = min(max(total + shifts[k] - unit + 1, 0.0), 1.0)
                slope += below[k] * (1 - needed) - above[k] * needed
        return slope < -1e-9 * total_above

    if target > 0 and not is_worth(target, 0.0):
        unit, near, far = target, 0.0, target + 1 + farthest
    elif is_worth(target + 1, 0.0):
        unit, near, far = target + 1, 0.0, -1.0
    else:
        return 0.0
    for _ in range(12 + int(np.log2(target + largest + 2))):
        middle = (near + far) / 2
        near, far = (near, middle) if is_worth(unit, middle) == (far > 0) else (middle, far)
    return far
