"""Choose whole packs of many items at the least cost, between a minimum and a capacity.

Each item's cost is convex, so its packs form segments of rising cost, and the next pack goes where it costs
least for the value that it adds or the room that it takes. Where that finds nothing, HiGHS searches.
"""

import math
from typing import NamedTuple

import numpy as np

from newsfuse.coordination.integer_program import Rows, minimise
from newsfuse.domain.arrays import Floats, Integers
from newsfuse.running.compiling import compiled, helper

PROMISED, ORDINARY, MAY_EXPIRE = range(3)  # the ranks, which count before any cost
_SLACK = 1e-7  # less than the terms allow for rounding errors
_NODES, _GAP = 200, 0.01


class Segments(NamedTuple):
    """Those of one item follow each other. An amount of them is a number of steps for each."""

    owner: Integers
    step: Floats  # units: a pack, or the least order
    steps: Floats  # that may be taken
    wanted: Floats  # the steps that are taken if nothing binds
    cost: Floats  # of a unit
    rank: Integers

    def total(self, taken: Floats, per_unit: Floats) -> float:
        return float((taken * self.step) @ per_unit)

    def orders(self, taken: Floats, items: int) -> Floats:
        return np.bincount(self.owner, taken * self.step, items).astype(float)


class Bound(NamedTuple):
    per_unit: Floats  # for each segment
    amount: float


def select(segments: Segments, minimums: list[Bound], capacity: Bound) -> Floats | None:
    """The steps to take, or None if no choice meets the bounds."""
    if capacity.amount < -_SLACK:
        return None
    minimums = [each for each in minimums if each.amount > _SLACK]
    if any(_most(segments, each.per_unit, capacity) < each.amount - _SLACK for each in minimums):
        return None
    taken, room = fitted(segments, capacity), capacity.per_unit * segments.step
    for per_unit, amount in minimums:
        if (lacking := amount - segments.total(taken, per_unit)) > _SLACK:
            order, free = _ranked(segments, per_unit), capacity.amount - float(taken @ room)
            taken = _top_up(segments, order, taken, per_unit * segments.step, lacking, room, free)
            if not len(taken):
                return searched(segments, minimums, capacity, _NODES, _GAP)
    return taken


def fitted(segments: Segments, capacity: Bound) -> Floats:
    """What is wanted, as far as it fits."""
    if segments.total(segments.wanted, capacity.per_unit) <= capacity.amount + _SLACK:
        return segments.wanted
    order = _ranked(segments, capacity.per_unit)
    return _fill(segments, order, capacity.per_unit * segments.step, max(capacity.amount, 0.0))


def _ranked(segments: Segments, per_unit: Floats) -> Integers:
    ratio = np.divide(segments.cost, per_unit, out=np.full(len(per_unit), -np.inf), where=per_unit > 0)
    return np.lexsort((ratio, segments.rank))


def _most(segments: Segments, per_unit: Floats, capacity: Bound) -> float:
    """An upper bound on the amount that fits."""
    whole = segments.total(segments.steps, per_unit)
    if math.isinf(capacity.amount) or not len(per_unit) or not capacity.per_unit.all():
        return whole
    return min(whole, capacity.amount * float((per_unit / capacity.per_unit).max()))


@helper
def _is_open(segments: Segments, taken: Floats, k: int) -> bool:
    """Whether all of the item's earlier packs are taken."""
    return k == 0 or segments.owner[k - 1] != segments.owner[k] or taken[k - 1] == segments.steps[k - 1] > 0


@compiled(_nrt=True)
def _fill(segments: Segments, order: Integers, room: Floats, free: float) -> Floats:
    taken = np.zeros(len(order))
    for k in order:
        if _is_open(segments, taken, k):
            taken[k] = min(segments.wanted[k], np.floor((free + _SLACK) / room[k]) if room[k] else np.inf)
            free -= taken[k] * room[k]
    return taken


@compiled(_nrt=True)
def _top_up(
    segments: Segments,
    order: Integers,
    before: Floats,
    adds: Floats,
    lacking: float,
    room: Floats,
    free: float,
) -> Floats:
    """Empty if it fails. A step that reaches the minimum is held in reserve while smaller ones are tried."""
    taken, cost, best, last = before.copy(), 0.0, np.inf, -1
    for position, k in enumerate(order):
        if last >= 0 and segments.rank[k] > max(segments.rank[order[last]], ORDINARY):
            break
        if adds[k] and _is_open(segments, taken, k):
            fits = np.floor((free + _SLACK) / room[k]) if room[k] else np.inf
            most, each = min(segments.steps[k] - taken[k], fits), segments.cost[k] * segments.step[k]
            steps = max(min(most, np.ceil((lacking - _SLACK) / adds[k]) - 1), 0.0)
            taken[k] += steps
            cost, lacking, free = cost + steps * each, lacking - steps * adds[k], free - steps * room[k]
            if steps < most and cost + each < best:
                best, last = cost + each, position
    if last < 0:
        return taken[:0]
    for k in order[last + 1 :]:
        taken[k] = before[k]
    taken[order[last]] += 1
    return taken


def searched(
    segments: Segments, minimums: list[Bound], capacity: Bound, nodes: int, gap: float
) -> Floats | None:
    """As an integer program. None if it finds nothing that meets the bounds."""
    count, bounds = len(segments.owner), [*minimums, capacity]
    first = np.searchsorted(segments.owner, segments.owner)
    later = np.flatnonzero(first != np.arange(count))  # they need their item's least order
    links = len(bounds) + np.arange(len(later))
    rows = Rows(
        row=np.concatenate([np.arange(len(bounds)).repeat(count), links, links]),
        column=np.concatenate([np.tile(np.arange(count), len(bounds)), later, first[later]]),
        entry=np.concatenate(
            [*(each.per_unit * segments.step for each in bounds), np.ones(len(later)), -segments.steps[later]]
        ),
        low=np.array([*(each.amount for each in minimums), *[-np.inf] * (1 + len(later))]),
        high=np.array([*[np.inf] * len(minimums), capacity.amount, *[0.0] * len(later)]),
    )
    priority = 2 * np.abs(segments.cost).max() * (segments.rank - ORDINARY)
    found = minimise((segments.cost + priority) * segments.step, segments.steps, rows, nodes, gap)
    if found is None:
        return None
    taken = _in_turn(segments, found.round(), first)
    is_enough = all(segments.total(taken, each.per_unit) >= each.amount - _SLACK for each in minimums)
    return (
        taken if is_enough and segments.total(taken, capacity.per_unit) <= capacity.amount + _SLACK else None
    )


def _in_turn(segments: Segments, taken: Floats, first: Integers) -> Floats:
    """The same orders, with each item's earlier segments filled first."""
    lengths = segments.steps * segments.step
    before = lengths.cumsum() - lengths
    units = segments.orders(taken, 0)[segments.owner] - (before - before[first])
    return (units / segments.step).round().clip(0, segments.steps)
