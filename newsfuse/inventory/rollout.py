"""The cost of an order, found by running the shelf on along each path while a simple rule orders after it.

That rule tops up the stock that mean demand would leave, to a margin that is tuned on the same paths. Amounts
are whole units, which single precision holds exactly and runs twice as fast.
"""

from typing import NamedTuple

import numpy as np

from newsfuse.domain.arrays import Floats, Integers, Singles
from newsfuse.inventory.delays import hold_back
from newsfuse.inventory.flow import sell
from newsfuse.running.compiling import compiled

_MARGIN_STEP = 0.2  # in deviations
_ZERO = np.float32(0)


class Rollout(NamedTuple):
    """Period 0 follows the last sales. Those from the last of `arrivals` on only use up stock."""

    demand: Singles  # (periods, paths)
    arrived: Singles  # as in `Lots`
    lapsed: Singles
    behind: Singles
    delays: Integers  # (orders, paths); no rows if all come on time
    arrivals: Integers  # of this order, of those that follow, and of the first that is left out
    last_sales: Integers  # of each of those orders
    lead: int
    pack: float
    lot: float  # the least that can be ordered
    most: float
    deviation: float  # of this order's need
    shortage: Floats  # (2, tiers): where each starts, and how much steeper it is
    holding: Floats
    waste: float
    is_nightly: bool


class _Workspace(NamedTuple):
    """What all the runs of one search share."""

    demand_before: Floats  # the mean demand of all the periods before each
    came: Integers  # for each period, the number of orders that are due by then
    lapsed: Integers  # and of those whose last sale is over
    ordered: Singles  # (orders + 1, paths): the units of the first so many orders
    rows: Singles  # (6, paths) of scratch


@compiled(_nrt=True)
def best_order(rollout: Rollout, guess: float, margin: float, ceiling: float) -> float:
    """The cheapest allowed order up to `ceiling`, sought outwards from the allowed order `guess`."""
    work, credit = _workspace(rollout), 0.0
    if len(rollout.demand) > rollout.arrivals[-1]:
        _, waste, sold = _simulate(rollout, work, max(guess, rollout.lot), margin, 0.0)
        credit = waste / max(sold, 1e-9)
    # With large packs each candidate leads to later orders of another size, and so needs its own margin.
    is_lumpy = rollout.lot > rollout.deviation / 2
    best, (cost, margin) = guess, _tuned(rollout, work, guess, margin, credit)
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
                    own, own_margin = _tuned(rollout, work, order, margin, credit)
                else:
                    own, own_margin = _simulate(rollout, work, order, margin, credit)[0], margin
                if own < cost - 1e-9 * abs(cost):
                    best, cost, margin = order, own, own_margin
        if best == before:
            step /= 2
    return best


@compiled(_nrt=True, fastmath=True)
def _workspace(rollout: Rollout) -> _Workspace:
    (periods, paths), orders = rollout.demand.shape, len(rollout.last_sales)
    before, came, lapsed = np.zeros(periods + 1), np.zeros(periods, np.int64), np.zeros(periods, np.int64)
    for t in range(periods):
        before[t + 1] = before[t] + _beyond(rollout.demand[t], _ZERO) / paths
        for k in range(orders):
            came[t] += rollout.arrivals[k] <= t
            lapsed[t] += rollout.last_sales[k] <= t
    return _Workspace(
        before, came, lapsed, np.zeros((orders + 1, paths), np.float32), np.zeros((6, paths), np.float32)
    )


@compiled(_nrt=True)
def _tuned(
    rollout: Rollout, work: _Workspace, order: float, margin: float, credit: float
) -> tuple[float, float]:
    """The cost of the order under the best margin near this one, and that margin."""
    cost, step = (
        _simulate(rollout, work, order, margin, credit)[0],
        max(_MARGIN_STEP * rollout.deviation, 0.5),
    )
    if len(rollout.arrivals) == 2:
        return cost, margin
    if rollout.lot > 2 * rollout.deviation:  # a later pack may not pay at all
        demand = work.demand_before[rollout.arrivals[1]] - work.demand_before[rollout.arrivals[0]]
        for share in (0.25, 0.5, 1.0):
            other = -share * min(rollout.lot, demand)
            own = _simulate(rollout, work, order, other, credit)[0]
            cost, margin = (own, other) if own < cost else (cost, margin)
    # Whole packs make the cost a staircase, so the search goes on past steps that gain nothing.
    patience = 1 + 3 * (rollout.lot > rollout.deviation / 2)
    for direction in (-step, step):
        start, misses = margin, 0
        while misses < patience:
            other = margin + (misses + 1) * direction
            own = _simulate(rollout, work, order, other, credit)[0]
            cost, margin, misses = (own, other, 0) if own < cost else (cost, margin, misses + 1)
        if margin != start and patience == 1:
            break
    return cost, margin


@compiled(_nrt=True, fastmath=True)
def _simulate(
    rollout: Rollout, work: _Workspace, order: float, margin: float, credit: float
) -> tuple[float, float, float]:
    """The total over all paths of the cost, of the part of it that is waste, and of the units sold.

    A unit that sells after the last delivery earns `credit`, the waste that a new unit would have brought.
    """
    first, horizon, is_late = rollout.arrivals[0], rollout.arrivals[-1], len(rollout.delays) > 0
    gone, lost, left, none = work.rows[0], work.rows[1], work.rows[2], work.ordered[0]
    behind = rollout.behind.copy() if is_late else rollout.behind
    gone[:], work.ordered[1] = 0, order
    if is_late:
        _delay(rollout, work, 0, behind)
    cost = waste = sales = 0.0
    placed = served = 1
    for t in range(len(rollout.demand)):
        while placed < len(rollout.last_sales) and rollout.arrivals[placed] - rollout.lead < t:
            _top_up(rollout, work, placed, t, margin)
            if is_late:
                _delay(rollout, work, placed, behind)
            placed += 1
        if t == first:
            lost[:] = 0
        late, fresh = (behind[0, t], behind[1, t]) if is_late else (none, none)
        came, lapsed, demand = work.ordered[work.came[t]], work.ordered[work.lapsed[t]], rollout.demand[t]
        known, over, sold_now, expired_now = rollout.arrived[t], rollout.lapsed[t], _ZERO, _ZERO
        for n in range(len(gone)):
            there = known + came[n] - late[n]
            sold, expired = sell(demand[n], there, over + lapsed[n] - fresh[n], gone[n])
            lost[n] += demand[n] - sold
            gone[n] += sold + expired
            left[n] = there - gone[n]
            sold_now += sold
            expired_now += expired
        if t < first:
            continue
        waste, sales = waste + rollout.waste * float(expired_now), sales + float(sold_now)
        if t >= horizon:
            cost -= credit * float(sold_now)
            continue
        ends_cover = t + 1 == rollout.arrivals[served]
        if ends_cover or rollout.is_nightly:
            cost += _tiered(rollout.holding, left)
        if ends_cover:
            cost += _tiered(rollout.shortage, lost)
            lost[:], served = 0, served + 1
    return cost + waste, waste, sales


@compiled(fastmath=True)
def _top_up(rollout: Rollout, work: _Workspace, delivery: int, now: int, margin: float) -> None:
    """Place a later order on each path, knowing only the path so far, and so not what will be late."""
    arrival, before, gone, need = rollout.arrivals[delivery], work.demand_before, work.rows[3], work.rows[4]
    stop, since = min(rollout.arrivals[delivery + 1], rollout.last_sales[delivery] + 1), now
    for n in range(len(gone)):
        gone[n], need[n] = work.rows[0, n], 0
    for t in range(now, stop):
        if t + 1 < stop and not _changes(rollout, work, t):
            continue  # such periods are run as one with the next
        came, lapsed = work.ordered[min(work.came[t], delivery)], work.ordered[min(work.lapsed[t], delivery)]
        known, over, demand = rollout.arrived[t], rollout.lapsed[t], np.float32(before[t + 1] - before[since])
        counts, is_last, since = np.float32(t >= arrival), np.float32(t == stop - 1), t + 1
        for n in range(len(gone)):
            sold, expired = sell(demand, known + came[n], over + lapsed[n], gone[n])
            need[n] += counts * (demand - sold) - is_last * (known + came[n] - gone[n] - sold)
            gone[n] += sold + expired
    own = before[min(rollout.arrivals[1], rollout.last_sales[0] + 1)] - before[rollout.arrivals[0]]
    extra = np.float32(margin * np.sqrt(max(before[stop] - before[arrival], 0.0) / max(own, 1e-9)) - 0.5)
    pack, lot, most = np.float32(rollout.pack), np.float32(rollout.lot), np.float32(rollout.most)
    earlier, ordered = work.ordered[delivery], work.ordered[delivery + 1]
    for n in range(len(gone)):
        packs = np.ceil((need[n] + extra) / pack)
        ordered[n] = earlier[n] + (min(max(packs * pack, lot), most) if packs > 0 else _ZERO)


@compiled()
def _changes(rollout: Rollout, work: _Workspace, t: int) -> bool:
    """Whether anything expires at the end of the period, or arrives after it."""
    expires = rollout.lapsed[t] > (t and rollout.lapsed[t - 1]) or work.lapsed[t] > (t and work.lapsed[t - 1])
    return bool(expires or rollout.arrived[t + 1] > rollout.arrived[t] or work.came[t + 1] > work.came[t])


@compiled()
def _delay(rollout: Rollout, work: _Workspace, k: int, behind: Singles) -> None:
    units = work.rows[5]
    for n in range(len(units)):
        units[n] = work.ordered[k + 1, n] - work.ordered[k, n]
    hold_back(behind, units, rollout.arrivals[k], rollout.last_sales[k], rollout.delays[k])


@compiled(fastmath=True)
def _tiered(tiers: Floats, units: Singles) -> float:
    total = 0.0
    for k in range(tiers.shape[1]):
        total += tiers[1, k] * _beyond(units, np.float32(tiers[0, k]))
    return total


@compiled(fastmath=True)
def _beyond(units: Singles, start: np.float32) -> float:
    total = _ZERO
    for n in range(len(units)):
        total += max(units[n] - start, _ZERO)
    return float(total)
