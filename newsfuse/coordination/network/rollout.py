"""A warehouse and its outlets, run along joint paths of demand.

Each outlet orders up to a level, from the stock that mean demand would leave at the arrival. A warehouse
that is short lowers all levels by the same number of deviations (the fair share of Eppen and Schrage 1981).
What it fails to ship is asked again, less what the outlet has lost in the meantime.
"""

from typing import NamedTuple

import numpy as np

from newsfuse.domain.arrays import Flags, Floats, Integers
from newsfuse.inventory.flow import sell
from newsfuse.running.compiling import REORDERED, compiled, helper

AMPLE = 1e18  # a supply without limit
_BISECTIONS = 7
_SLACK = 1e-9


class Outlets(NamedTuple):
    """Arrays are (outlets, periods), and period 0 follows the last sales. A shipment leaves in a period."""

    demand: Floats  # (outlets, periods, paths)
    mean: Floats
    arrived: Floats  # running totals of the stock and the open orders, as in `Lots`
    lapsed: Floats
    arrival: Integers  # of the period's shipment; -1 if there is none
    stop: Integers  # the period after the last one that it is for
    safety: Floats  # the stock that should be left then
    spread: Floats  # of demand until then
    come: Integers  # the shipments of the periods before this number have arrived
    old: Integers  # and those before this number are past their last sale
    ends_cover: Flags
    packing: Floats  # (outlets, 3): the pack, the least order and the largest
    shortage: Floats  # (outlets, 2, tiers): where each starts, and how much steeper it is
    holding: Floats  # (outlets,), for each period
    waste: Floats
    own_demand: Floats  # (periods, paths), of the warehouse's own customers
    own_shortage: float
    unit: float


class Course(NamedTuple):
    """At the warehouse, as (periods, paths)."""

    asked: Floats
    served: Floats
    left: Floats
    expired: Floats
    cost: float  # the mean, of the outlets and of the warehouse's own lost sales


def roll_out(outlets: Outlets, given: Floats, supply: Floats, lapsed: Floats) -> Course:
    """Over the periods of `supply`, the running total of the warehouse's stock as (periods, paths).

    `given` is (outlets, periods): the orders that are already decided, and NaN for the others.
    """
    course, cost = _roll_out(outlets, given, supply, lapsed)
    asked, served, left, expired = course
    return Course(asked, served, left, expired, cost)


@compiled(_nrt=True, fastmath=REORDERED)
def _roll_out(outlets: Outlets, given: Floats, supply: Floats, lapsed: Floats) -> tuple[Floats, float]:
    (periods, paths), count = supply.shape, len(given)
    course, taken, cost = np.zeros((4, periods, paths)), np.zeros(paths), 0.0
    sent = np.empty((count, periods + 1, paths))  # running totals
    sent[:, 0] = 0.0
    gone, lost = np.zeros((count, paths)), np.zeros((count, paths))
    needs, asks, scratch = np.empty((count, paths)), np.empty((count, paths)), np.empty(paths)
    asking = np.empty(count, np.int64)
    for t in range(periods):
        asked, served, own = course[0, t], course[1, t], outlets.own_demand[t]
        for i in range(count):
            _ask(outlets, i, t, given[i, t], sent[i], gone[i], scratch, needs[i], asks[i])
            for n in range(paths):
                asked[n] += asks[i, n]
        # Orders that are not decided yet would leave room for the warehouse's own customers.
        reserves = 1.0 * np.isnan(given[:, t]).all()
        for n in range(paths):
            stock = max(supply[t, n] - taken[n], 0.0)
            free, shipped = max(stock - reserves * own[n], 0.0), asked[n]
            if shipped > free + _SLACK:
                shipped = _ration(outlets, t, n, free, needs, asks, asking)
            sold = min(own[n], max(stock - shipped, 0.0))
            cost += outlets.own_shortage * (own[n] - sold)
            asked[n], served[n] = asked[n] + own[n], shipped + sold
            _, expired = sell(served[n], supply[t, n], lapsed[t], taken[n])
            taken[n] += served[n] + expired
            course[2, t, n], course[3, t, n] = stock - served[n] - expired, expired
        for i in range(count):
            for n in range(paths):
                sent[i, t + 1, n] = sent[i, t, n] + asks[i, n]
            cost += _pass_period(outlets, i, t, sent[i], gone[i], lost[i])
    return course, cost / paths


@helper
def _ask(
    outlets: Outlets,
    i: int,
    now: int,
    given: float,
    sent: Floats,
    gone: Floats,
    foreseen: Floats,
    needs: Floats,
    asks: Floats,
) -> None:
    """One outlet's order on each path, knowing only the path so far."""
    arrival, stop, paths = outlets.arrival[i, now], outlets.stop[i, now], len(gone)
    if arrival < 0 or not np.isnan(given):
        for n in range(paths):
            needs[n] = asks[n] = 0.0 if np.isnan(given) else given
        return
    safety = outlets.safety[i, now] - outlets.unit / 2
    for n in range(paths):
        foreseen[n], needs[n] = gone[n], safety
    for t in range(now, stop):
        come, old = sent[min(outlets.come[i, t], now)], sent[min(outlets.old[i, t], now)]
        arrived, lapsed, mean = outlets.arrived[i, t], outlets.lapsed[i, t], outlets.mean[i, t]
        counts, is_last = 1.0 * (t >= arrival), 1.0 * (t == stop - 1)
        for n in range(paths):
            held = arrived + come[n] - foreseen[n]
            sold, expired = sell(mean, arrived + come[n], lapsed + old[n], foreseen[n])
            needs[n] += counts * (mean - sold) - is_last * (held - sold)
            foreseen[n] += sold + expired
    pack, least, most = outlets.packing[i, 0], outlets.packing[i, 1], outlets.packing[i, 2]
    for n in range(paths):
        asks[n] = _packed(needs[n], pack, least, most)


@helper
def _packed(need: float, pack: float, least: float, most: float) -> float:
    return min(max(np.ceil(need / pack - _SLACK) * pack, least), most) * (need > _SLACK)


@helper
def _ration(
    outlets: Outlets, t: int, n: int, stock: float, needs: Floats, asks: Floats, asking: Integers
) -> float:
    """Cuts the orders of one path to the stock, and returns their total."""
    count, low, high = 0, 0.0, 0.0
    for i in range(len(asks)):
        if asks[i, n] > 0:
            asking[count], count = i, count + 1
            high = max(high, needs[i, n] / outlets.spread[i, t])
    shipped = 0.0
    for _ in range(_BISECTIONS * (stock > 0)):
        middle, total = (low + high) / 2, 0.0
        for k in range(count):
            total += _lowered(outlets, asking[k], t, needs[asking[k], n], asks[asking[k], n], middle)
        if total <= stock + _SLACK:
            high, shipped = middle, total
        else:
            low = middle
    for k in range(count):
        i = asking[k]
        least, most = (
            _lowered(outlets, i, t, needs[i, n], asks[i, n], high),
            _lowered(outlets, i, t, needs[i, n], asks[i, n], low),
        )
        pack = outlets.packing[i, 0]
        more = min(most - least, np.floor((stock - shipped) / pack + _SLACK) * pack)
        asks[i, n], shipped = least + more, shipped + more
    return shipped


@helper
def _lowered(outlets: Outlets, i: int, t: int, need: float, ask: float, deviations: float) -> float:
    return _packed(
        need - deviations * outlets.spread[i, t], outlets.packing[i, 0], outlets.packing[i, 1], ask
    )


@helper
def _pass_period(outlets: Outlets, i: int, t: int, sent: Floats, gone: Floats, lost: Floats) -> float:
    """One outlet's period. Returns its cost, summed over the paths."""
    demand, come, old = outlets.demand[i, t], sent[outlets.come[i, t]], sent[outlets.old[i, t]]
    arrived, lapsed, holding, waste = (
        outlets.arrived[i, t],
        outlets.lapsed[i, t],
        outlets.holding[i],
        outlets.waste[i],
    )
    cost = 0.0
    for n in range(len(gone)):
        sold, expired = sell(demand[n], arrived + come[n], lapsed + old[n], gone[n])
        gone[n] += sold + expired
        lost[n] += demand[n] - sold
        cost += holding * (arrived + come[n] - gone[n]) + waste * expired
    if outlets.ends_cover[i, t] or t == len(sent) - 2:
        for k in range(outlets.shortage.shape[2]):
            start, steeper = outlets.shortage[i, 0, k], outlets.shortage[i, 1, k]
            for n in range(len(lost)):
                cost += steeper * max(lost[n] - start, 0.0)
        for n in range(len(lost)):
            lost[n] = 0.0
    return cost
