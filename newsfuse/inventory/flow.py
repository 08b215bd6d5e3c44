"""A shelf run along paths of demand. Arrays are (periods, paths), and period 0 follows the last sales.

The oldest units sell first, so a path's whole state is one number: how many units have gone, sold or expired.
"""

from typing import NamedTuple, TypeVar

import numpy as np

from newsfuse.domain.arrays import Floats
from newsfuse.running.compiling import REORDERED, compiled, helper

Amount = TypeVar("Amount", float, np.float32)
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
def sell(demand: Amount, arrived: Amount, lapsed: Amount, gone: Amount) -> tuple[Amount, Amount]:
    """One period of oldest-first stock: the units that sell, and those that then expire."""
    sold = min(demand, arrived - gone)
    return sold, max(lapsed - gone, sold) - sold


@compiled(_nrt=True)
def sell_each(demand: Floats, offered: Floats, lapsed: Floats) -> Floats:
    """The rows `sold` and `expired`, for shelves of which `lapsed` units are in their last period."""
    outcome = np.empty((2, len(demand)))
    for k in range(len(demand)):
        outcome[0, k], outcome[1, k] = sell(demand[k], offered[k], lapsed[k], 0.0)
    return outcome


def follow(demand: Floats, lots: Lots) -> Flow:
    """With no further order."""
    flow = _follow(demand, *lots)
    return Flow(flow[0], flow[1], flow[2])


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


@compiled(_nrt=True)
def running_totals(lots: Floats, periods: int) -> Floats:
    """`arrived` and `lapsed`, from a row for each lot: its units, its arrival and its last sale."""
    totals = np.zeros((2, periods))
    for k in range(len(lots)):
        for t in range(periods):
            totals[0, t] += lots[k, 0] * (t >= lots[k, 1])
            totals[1, t] += lots[k, 0] * (t >= max(lots[k, 1], lots[k, 2]))
    return totals


@compiled(_nrt=True)
def needs_in(lost: Floats, left: Floats, start: int, stop: int) -> Floats:
    """On each path, the order that would just meet demand. It is negative where stock is to spare."""
    short, spare = np.zeros(lost.shape[1]), left[start].copy()
    for t in range(start, stop):
        for n in range(len(short)):
            short[n], spare[n] = short[n] + lost[t, n], min(spare[n], left[t, n])
    for n in range(len(short)):
        short[n] = np.rint((short[n] - spare[n]) * 1e9) / 1e9
    return short


@compiled(_nrt=True, fastmath=REORDERED)
def summary(lost: Floats, left: Floats, expired: Floats, wait: int) -> tuple[float, float, Floats]:
    """The chance of a loss in the first `wait` periods, the mean units that expire, and the mean stock."""
    periods, paths = lost.shape
    stock, is_short, expiring = np.empty(periods), np.zeros(paths), 0.0
    for t in range(periods):
        there = spoilt = 0.0
        for n in range(paths):
            there, spoilt = there + left[t, n], spoilt + expired[t, n]
            is_short[n] = max(is_short[n], (t < wait) * (lost[t, n] > 1e-9))
        stock[t], expiring = max(there - spoilt, 0.0) / paths, expiring + spoilt / paths
    chance = 0.0
    for each in is_short:
        chance += each
    return chance / paths, expiring, stock
