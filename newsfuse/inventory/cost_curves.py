"""The expected cost of every order of one item, for each length of time that the order may have to last.

With no further order, let U(t) be the demand that the stock in hand leaves unmet from the arrival to period
t. An order of q units sells min(q, U(t)) by then and has (q - U(t))+ left. Shortage, holding and waste are
therefore all sums of hinges (q - v)+, and one histogram of the v gives them for every q at once.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from newsfuse.domain.arrays import Floats, Integers, Singles
from newsfuse.running.compiling import compiled, helper

NOW, WAITING = 0, 1  # the two futures: the order arrives with this delivery, or with the next
NEVER = 1 << 40  # the last sale of goods that keep
_MAY_EXPIRE, _WILL_EXPIRE = 0.05, 0.95  # shares of a pack
_SAFETY = 2.0  # deviations of a cycle's demand; stock beyond that is left over, and not safety stock


class CycleInputs(NamedTuple):
    """Period 0 follows the last sales. A cycle runs from this delivery until the following order arrives."""

    lost: Floats  # (periods, paths), without the order
    left: Floats  # after anything expires
    units: Floats  # the orders to be costed, rising from 0
    own: float  # the order that is best if every delivery is free
    arrivals: Integers  # in each future
    last_sales: Integers
    ends: Integers  # of the cycles
    delays: Integers  # (2, paths): of this order, and of the following one
    is_charged: Integers  # for each period, 1 if holding is
    shortage: Floats  # (2, tiers): where each starts, and how much steeper it is
    holding: Floats
    waste: float
    rate: float  # of demand
    deviation: float  # of one period's demand
    promise: float
    display: float


@dataclass(frozen=True)
class CostCurves:
    """Convex and piecewise linear in the order. The leading axes are the future and the cycle."""

    units: Floats  # where the segments start and end
    pack: float  # the first segment is the least order, and the others are bought by the pack
    base: Floats  # the cost of ordering nothing
    slopes: Singles
    wanted: Floats  # the order to place if no terms bind
    limits: Floats  # for each future, the largest order of which no pack may expire, and of which none will
    outcome: Singles  # by order: the mean stock that it adds until the next delivery, and last what expires
    is_promised: bool
    strain: float  # the risk in waiting, as a multiple of what a promise or a display allows; else NaN
    losing: float  # the shortage cost of waiting
    stake: float  # and what it would be with an empty shelf

    def of_cycle(self, cycle: int) -> "CostCurves":
        """With that cycle alone, and only the future in which the order is placed now."""
        own = {
            name: getattr(self, name)[NOW, cycle][None, None].copy() for name in ("base", "slopes", "wanted")
        }
        return replace(self, **own)

    def shift(self, old: float, new: float) -> Floats:
        """What a change of the order does to `outcome`."""
        weights = np.zeros(len(self.units))
        for order, sign in ((old, -1), (new, 1)):
            k = min(max(int(self.units.searchsorted(order)), 1), len(weights) - 1)
            share = (order - self.units[k - 1]) / (self.units[k] - self.units[k - 1])
            weights[k - 1] += sign * (1 - share)
            weights[k] += sign * share
        return self.outcome @ weights


class _Means(NamedTuple):
    """Over the paths of one future. Tables are by cycle and order."""

    cost: Floats  # of shortage and holding
    unsold: Floats  # of the order, at the cycle's end
    met: Floats  # the chance that the order meets all demand
    spoilt: Floats
    stock: Floats  # by period
    lost: Floats  # without the order, for each cycle
    left: Floats
    kept: Floats  # the stock on which holding is charged, summed over the cycle


@compiled(_nrt=True)
def cycle_costs(inputs: CycleInputs) -> tuple[Floats, Singles, Floats, Floats, Singles]:
    """The arrays of `CostCurves`, from `base` to `outcome`."""
    units, cycles = inputs.units, len(inputs.ends)
    base, wanted, limits = np.zeros((2, cycles)), np.zeros((2, cycles)), np.zeros((2, 2))
    slopes = np.zeros((2, cycles, len(units) - 1), np.float32)
    outcome = np.zeros((inputs.arrivals[WAITING] - inputs.arrivals[NOW] + 1, len(units)), np.float32)
    for future in range(1 + (cycles > 1)):
        means = _means(inputs, future)
        limits[future, 0] = _largest(units, means.spoilt, _MAY_EXPIRE)
        limits[future, 1] = _largest(units, means.spoilt, _WILL_EXPIRE)
        for cycle in range(cycles):
            base[future, cycle], wanted[future, cycle] = _curve(
                inputs, means, future, cycle, slopes[future, cycle]
            )
        for j in range(len(units) * (future == NOW)):
            outcome[-1, j] = means.spoilt[j] * (inputs.last_sales[NOW] < inputs.arrivals[WAITING])
            for t in range(len(outcome) - 1):
                outcome[t, j] = means.stock[t, j]
    return base, slopes, wanted, limits, outcome


@compiled(_nrt=True)
def _curve(inputs: CycleInputs, means: _Means, future: int, c: int, slopes: Singles) -> tuple[float, float]:
    """Fills in the slopes, and returns the cost of no order and the order that is wanted."""
    units, first = inputs.units, inputs.arrivals[NOW]
    length = inputs.ends[c] - first
    # Each sale is one unit fewer to hold for the rest of a long-lasting pack's life.
    credit = inputs.holding[1, 0] * max(units[1] - inputs.rate * length, 0.0) / (2 * inputs.rate)
    is_longer, slope, best = inputs.ends[c] > inputs.arrivals[WAITING], -np.inf, 0
    for j in range(len(slopes)):
        width = units[j + 1] - units[j]
        sold = width - (means.unsold[c, j + 1] - means.unsold[c, j])
        rise = (
            means.cost[c, j + 1] - means.cost[c, j] + inputs.waste * (means.spoilt[j + 1] - means.spoilt[j])
        )
        slopes[j] = slope = max(slope, (rise - credit * sold) / width)
        is_bare = inputs.display > 0 and means.left[c] - means.lost[c] + units[j] < inputs.display
        pays = slope < 0 or means.met[c, j] < inputs.promise - 1e-9 or is_bare
        if (is_longer and pays) or (future == NOW and units[j] < inputs.own - 1e-9):
            best = j + 1
    # What a top-up leaves far beyond the cycle is held until a later order would have brought it.
    usual = _SAFETY * inputs.deviation * np.sqrt(length) + inputs.rate * length / 2 + units[1] / 2
    for j in range(best, len(slopes)):
        excess = means.left[c] + (means.unsold[c, j] + means.unsold[c, j + 1]) / 2 - usual
        slopes[j] += inputs.holding[1, 0] * max(excess, 0.0) / inputs.rate
    # Stock beyond the usual is held however long the cycle is, and so must not count for a longer one.
    holding = inputs.holding[1, 0] * min(
        means.kept[c], usual * inputs.is_charged[first : inputs.ends[c]].sum()
    )
    return means.cost[c, 0] + holding + credit * means.lost[c], units[best]


@compiled(_nrt=True)
def _means(inputs: CycleInputs, future: int) -> _Means:
    units, ends, first = inputs.units, inputs.ends, inputs.arrivals[NOW]
    (periods, paths), cycles, size = inputs.lost.shape, len(ends), len(units) + 1
    held, short, unsold = (
        np.zeros((cycles, size, 2)),
        np.zeros((cycles, size, 2)),
        np.zeros((cycles, size, 2)),
    )
    spoilt, stock = np.zeros((1, size, 2)), np.zeros((inputs.arrivals[WAITING] - first, size, 2))
    lost, left, kept, unstocked = np.zeros(cycles), np.zeros(cycles), np.zeros(cycles), np.zeros(cycles)
    for n in range(paths):
        arrival, last_sale = inputs.arrivals[future], inputs.last_sales[future]
        arrival, last_sale = arrival + inputs.delays[0, n], last_sale + inputs.delays[0, n]
        unmet, total, charged, at, c = 0.0, 0.0, 0.0, 0, 0
        for t in range(first, periods):
            total, charged = total + inputs.lost[t, n], charged + inputs.left[t, n] * inputs.is_charged[t]
            if arrival <= t <= last_sale:
                unmet += inputs.lost[t, n]
                at = _locate(units, unmet, at)
            if arrival <= t < last_sale and c < cycles:
                if t - first < len(stock):
                    _add_hinge(stock, t - first, at, unmet, 1.0)
                for k in range(inputs.holding.shape[1] * inputs.is_charged[t]):
                    hinge = unmet + max(inputs.holding[0, k] - inputs.left[t, n], 0.0)
                    _add_hinge(held, c, _locate(units, hinge, at), hinge, inputs.holding[1, k])
            while c < cycles and t + 1 >= min(ends[c] + inputs.delays[1, n], periods):
                for k in range(inputs.shortage.shape[1]):
                    beyond = max(total - inputs.shortage[0, k], 0.0)
                    hinge = min(unmet, beyond)
                    _add_hinge(short, c, _locate(units, hinge, at), hinge, inputs.shortage[1, k])
                    unstocked[c] += inputs.shortage[1, k] * beyond / paths
                _add_hinge(unsold, c, at, unmet, 1.0)
                kept[c] += charged / paths
                lost[c], left[c], c = lost[c] + total / paths, left[c] + inputs.left[t, n] / paths, c + 1
        if last_sale < NEVER:  # beyond the paths, mean demand sells it after the older stock
            unmet += max(inputs.rate * (last_sale + 1 - periods) - inputs.left[periods - 1, n], 0.0)
            _add_hinge(spoilt, 0, _locate(units, unmet, at), unmet, 1.0)
    cost, holding, stake = _summed(short, units, paths), _summed(held, units, paths), inputs.shortage[1].sum()
    for j in range(len(units)):
        so_far = 0.0
        for c in range(cycles):
            so_far += holding[c, j]
            cost[c, j] += unstocked[c] - stake * units[j] + so_far
    expired, added = _summed(spoilt, units, paths)[0], _summed(stock, units, paths)
    return _Means(cost, _summed(unsold, units, paths), unsold[:, :, 0], expired, added, lost, left, kept)


@helper
def _locate(units: Floats, value: float, at: int) -> int:
    """The first of the units that is at least the value, sought from a position nearby."""
    while at < len(units) and units[at] < value - 1e-9:
        at += 1
    while at > 0 and units[at - 1] >= value - 1e-9:
        at -= 1
    return at


@helper
def _add_hinge(histograms: Floats, row: int, at: int, value: float, weight: float) -> None:
    histograms[row, at, 0] += weight
    histograms[row, at, 1] += weight * value


@compiled(_nrt=True)
def _summed(histograms: Floats, units: Floats, paths: int) -> Floats:
    """The mean of each row's hinges at each order. The histograms become running means."""
    means = np.empty((len(histograms), len(units)))
    for row in range(len(histograms)):
        weight = value = 0.0
        for j in range(len(units)):
            histograms[row, j, 0] = weight = weight + histograms[row, j, 0] / paths
            histograms[row, j, 1] = value = value + histograms[row, j, 1] / paths
            means[row, j] = weight * units[j] - value
    return means


@helper
def _largest(units: Floats, spoilt: Floats, share: float) -> float:
    """The largest order of which no segment has more than this share expire."""
    for j in range(len(units) - 1):
        if spoilt[j + 1] - spoilt[j] > share * (units[j + 1] - units[j]):
            return units[j]
    return units[-1]
