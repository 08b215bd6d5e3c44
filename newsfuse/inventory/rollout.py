"""The cost of an order, found by running the shelf on along each path while a simple rule orders after it.

That rule tops up the stock that mean demand would leave, to a margin that is tuned on the same paths.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from newsfuse.domain.arrays import Floats
from newsfuse.inventory.delays import hold_back
from newsfuse.inventory.flow import sell
from newsfuse.running.compiling import compiled

_MARGIN_STEP = 0.2  # in deviations


class Rollout(NamedTuple):
    """Period 0 follows the last sales. Those from the last of `arrivals` on only use up stock."""

    demand: Floats  # (periods, paths)
    mean: Floats
    arrived: Floats  # as in `Lots`
    lapsed: Floats
    behind: Floats
    delays: NDArray[np.int64]  # (orders, paths); no rows if all come on time
    arrivals: NDArray[np.int64]  # of this order, of those that follow, and of the first that is left out
    last_sales: NDArray[np.int64]  # of each of those orders
    lead: int
    pack: float
    lot: float  # the least that can be ordered
    most: float
    deviation: float  # of this order's need
    shortage: Floats  # (2, tiers): where each starts, and how much steeper it is
    holding: Floats
    waste: float
    is_nightly: bool


@compiled(_nrt=True)
def best_order(rollout: Rollout, guess: float, margin: float, ceiling: float) -> float:
    """The cheapest allowed order up to `ceiling`, sought outwards from the allowed order `guess`."""
    _, waste, sold = _simulate(rollout, max(guess, rollout.lot), margin, 0.0)
    credit = waste / max(sold, 1e-9)
    is_lumpy = (
        rollout.lot > rollout.deviation / 2
    )  # then each candidate leads to later orders of another size
    best, (cost, margin) = guess, _tuned(rollout, guess, margin, credit)
    step = rollout.pack * 2.0 ** np.floor(np.log2(max(rollout.deviation / 4 / rollout.pack, 1.0)))
    tried = [best]
    while step >= max(rollout.pack, rollout.deviation / 32):
        before = best
        for order in (
            best - step if best - step >= rollout.lot - 1e-9 else rollout.lot * (best > rollout.lot),
            max(best + step, rollout.lot),
        ):
            if order <= ceiling and order not in tried and best == before:
                tried.append(order)
                if is_lumpy:
                    own, own_margin = _tuned(rollout, order, margin, credit)
                else:
                    own, own_margin = _simulate(rollout, order, margin, credit)[0], margin
                if own < cost - 1e-9 * abs(cost):
                    best, cost, margin = order, own, own_margin
        if best == before:
            step /= 2
    return best


@compiled(_nrt=True)
def _tuned(rollout: Rollout, order: float, margin: float, credit: float) -> tuple[float, float]:
    """The cost of the order under the best margin near this one, and that margin."""
    cost, step = _simulate(rollout, order, margin, credit)[0], max(_MARGIN_STEP * rollout.deviation, 0.5)
    if len(rollout.arrivals) == 2:
        return cost, margin
    if rollout.lot > 2 * rollout.deviation:  # a later pack may not pay at all
        for share in (0.25, 0.5, 1.0):
            other = -share * min(rollout.lot, rollout.mean[rollout.arrivals[0] : rollout.arrivals[1]].sum())
            own = _simulate(rollout, order, other, credit)[0]
            cost, margin = (own, other) if own < cost else (cost, margin)
    # Whole packs make the cost a staircase, so the search goes on past steps that gain nothing.
    patience = 1 + 3 * (rollout.lot > rollout.deviation / 2)
    for direction in (-step, step):
        start, misses = margin, 0
        while misses < patience:
            other = margin + (misses + 1) * direction
            own = _simulate(rollout, order, other, credit)[0]
            cost, margin, misses = (own, other, 0) if own < cost else (cost, margin, misses + 1)
        if margin != start and patience == 1:
            break
    return cost, margin


@compiled(_nrt=True, fastmath=True)
def _simulate(rollout: Rollout, order: float, margin: float, credit: float) -> tuple[float, float, float]:
    """The total over all paths of the cost, of the part of it that is waste, and of the units sold.

    A unit that sells after the last delivery earns `credit`, the waste that a new unit would have brought.
    """
    periods, paths = rollout.demand.shape
    first, horizon = rollout.arrivals[0], rollout.arrivals[-1]
    arriving, lapsing = np.zeros((periods, paths)), np.zeros((periods + 1, paths))
    arriving[first], lapsing[rollout.last_sales[0]] = order, order
    came, lapsed, gone, lost = np.zeros(paths), np.zeros(paths), np.zeros(paths), np.zeros(paths)
    left = np.zeros(paths)
    cost = waste = sales = 0.0
    placed = served = 1
    behind, none, is_late = rollout.behind.copy(), np.zeros(paths), len(rollout.delays) > 0
    if is_late:
        hold_back(behind, arriving[first], first, rollout.last_sales[0], rollout.delays[0])
    for t in range(periods):
        while placed < len(rollout.last_sales) and rollout.arrivals[placed] - rollout.lead < t:
            _top_up(rollout, placed, t, margin, came, lapsed, gone, arriving, lapsing)
            if is_late:
                due = rollout.arrivals[placed]
                hold_back(behind, arriving[due], due, rollout.last_sales[placed], rollout.delays[placed])
            placed += 1
        late, fresh = (behind[0, t], behind[1, t]) if is_late else (none, none)
        sold_now = expired_now = 0.0
        for n in range(paths):
            came[n] += arriving[t, n]
            lapsed[n] += lapsing[t, n]
            there, over = rollout.arrived[t] + came[n] - late[n], rollout.lapsed[t] + lapsed[n] - fresh[n]
            sold, expired = sell(rollout.demand[t, n], there, over, gone[n])
            lost[n] += rollout.demand[t, n] - sold
            gone[n] += sold + expired
            left[n] = there - gone[n]
            sold_now += sold
            expired_now += expired
        if t < first:
            lost[:] = 0.0
            continue
        waste, sales = waste + rollout.waste * expired_now, sales + sold_now
        if t >= horizon:
            cost -= credit * sold_now
            continue
        ends_cover = t + 1 == rollout.arrivals[served]
        if ends_cover or rollout.is_nightly:
            cost += _tiered(rollout.holding, left)
        if ends_cover:
            cost += _tiered(rollout.shortage, lost)
            lost[:], served = 0.0, served + 1
    return cost + waste, waste, sales


@compiled(_nrt=True, fastmath=True)
def _top_up(
    rollout: Rollout,
    delivery: int,
    now: int,
    margin: float,
    came: Floats,
    lapsed: Floats,
    gone: Floats,
    arriving: Floats,
    lapsing: Floats,
) -> None:
    """Place a later order on each path, knowing only the path so far, and so not what will be late."""
    arrival, last_sale = rollout.arrivals[delivery], rollout.last_sales[delivery]
    stop = min(rollout.arrivals[delivery + 1], last_sale + 1)
    came, lapsed, gone, need = came.copy(), lapsed.copy(), gone.copy(), np.zeros(len(gone))
    for t in range(now, stop):
        counts, is_last = 1.0 * (t >= arrival), 1.0 * (t == stop - 1)
        for n in range(len(gone)):
            came[n] += arriving[t, n]
            lapsed[n] += lapsing[t, n]
            there = rollout.arrived[t] + came[n]
            sold, expired = sell(rollout.mean[t], there, rollout.lapsed[t] + lapsed[n], gone[n])
            need[n] += counts * (rollout.mean[t] - sold) - is_last * (there - gone[n] - sold)
            gone[n] += sold + expired
    own = rollout.mean[rollout.arrivals[0] : min(rollout.arrivals[1], rollout.last_sales[0] + 1)].sum()
    margin *= np.sqrt(rollout.mean[arrival:stop].sum() / max(own, 1e-9))
    for n in range(len(gone)):
        packs = np.ceil((need[n] + margin - 0.5) / rollout.pack)
        units = min(max(packs * rollout.pack, rollout.lot), rollout.most) * (packs > 0)
        arriving[arrival, n] += units
        lapsing[last_sale, n] += units


@compiled(_nrt=True, fastmath=True)
def _tiered(tiers: Floats, units: Floats) -> float:
    total = 0.0
    for k in range(tiers.shape[1]):
        for n in range(len(units)):
            total += tiers[1, k] * max(units[n] - tiers[0, k], 0.0)
    return total
