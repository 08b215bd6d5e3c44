"""One item's side of a delivery that is decided as a whole: its cost curves, from its order problem."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from newsfuse.domain.arrays import Floats, Integers
from newsfuse.domain.cadence import CADENCES
from newsfuse.domain.calendar import Unit
from newsfuse.domain.suppliers import DeliveryTerms
from newsfuse.domain.terms import Terms
from newsfuse.inventory import delays
from newsfuse.inventory.cost_curves import NEVER, NOW, CostCurves, CycleInputs, cycle_costs
from newsfuse.inventory.expected_cost import tiers_of
from newsfuse.inventory.order_problem import LONGEST_LIFE, OrderProblem
from newsfuse.inventory.packs import SLACK, Packing

_SEGMENTS = 40  # of equal length, up to the largest demand of the longest cycle
_TOP_UP_SEGMENTS = 8  # beyond it
_BAND = np.array([-1, 0, 0.7, 1.3, 1.9, 2.6])[:, None]  # in deviations
_LEAST_HOLDING = 1e-6  # of the shortage cost, so that free stock still goes to what sells soonest


class Cycles(NamedTuple):
    """The periods in which the following order may arrive, and what else one delivery's lines share."""

    ends: tuple[int, ...]
    cover: int  # periods until the next chance of a delivery
    terms: DeliveryTerms
    unit: Unit  # of the periods


def cost_curves(problem: OrderProblem, packing: Packing, own: float, cycles: Cycles) -> CostCurves | None:
    """None if the item cannot be ordered. `own` is its best order if every delivery is free."""
    terms, now, delivery, costs = problem.terms, problem.now, problem.delivery, problem.costs.shelf
    ends = _own_ends(problem, cycles) - now
    arrivals = np.array([delivery.start, delivery.stop]) - now
    last_sales = [int(min(terms.last_sale(each) - now, NEVER)) for each in (delivery.start, delivery.stop)]
    followed = last_sales[1] + 1 if last_sales[1] < arrivals[1] + LONGEST_LIFE else 0
    periods = int(max(ends[-1], followed)) + problem.longest_delay
    flow = problem.flow_over(periods)
    stops = np.minimum(ends, last_sales[0] + 1).clip(arrivals[0] + 1) + problem.longest_delay
    needs = flow.lost[arrivals[0] : stops[-1]].cumsum(axis=0)[stops - 1 - arrivals[0]] + terms.shelf_min
    units = _orders(packing, own, needs, _room(terms, problem.rate * CADENCES[cycles.unit].year))
    if len(units) < 2:
        return None
    holding = tiers_of(problem.holding).copy()
    holding[1, 0] = max(holding[1, 0], _LEAST_HOLDING * problem.costs.shortage.slopes[0])
    inputs = CycleInputs(
        lost=flow.lost,
        left=flow.left - flow.expired,
        units=units,
        own=own,
        arrivals=arrivals,
        last_sales=np.array(last_sales),
        ends=ends,
        delays=_delays(terms.delays if problem.is_late else (1.0,), int(arrivals[0]), flow.lost.shape[1]),
        is_charged=_charged(problem, periods),
        shortage=tiers_of(problem.costs.shortage),
        holding=holding,
        waste=float(costs.waste),
        rate=problem.rate,
        deviation=float(problem.demand[arrivals[0]].std()),
        promise=float(costs.promise),
        display=float(terms.shelf_min),
    )
    short, demand = np.maximum(problem.punctual_cost.needs, 0), problem.demand[problem.window]
    losing, stake = (
        problem.costs.shortage.slopes[0] * float(each.sum()) / len(short) for each in (short, demand)
    )
    base, slopes, wanted, limits, outcome = cycle_costs(inputs)
    curves = base - _unavoidable(inputs), slopes, wanted, limits, outcome
    return CostCurves(units, packing.pack, *curves, bool(costs.promise), _strain(problem), losing, stake)


def _unavoidable(inputs: CycleInputs) -> float:
    """The shortage while this delivery is late. Left in, it would favour long cycles as a fee does."""
    own, following = inputs.delays
    if not own.any():
        return 0.0
    first, periods = inputs.arrivals[NOW], np.arange(len(inputs.lost))[:, None]
    is_before = (first <= periods) & (periods < np.minimum(first + own, inputs.ends[0] + following))
    starts, steeper = inputs.shortage
    return float(((inputs.lost * is_before).sum(axis=0)[:, None] - starts).clip(0).mean(axis=0) @ steeper)


def _own_ends(problem: OrderProblem, cycles: Cycles) -> Integers:
    """An item that is delivered less often than the others must last until a delivery of its own."""
    if len(problem.delivery) == cycles.cover:
        return np.array(cycles.ends)
    stops = np.array([each.stop for each in problem.schedule(cycles.ends[-1])])
    return stops[np.searchsorted(stops, cycles.ends)]


def _charged(problem: OrderProblem, periods: int) -> Integers:
    if problem.costs.shelf.is_nightly or (problem.terms.cover == 1 and not problem.terms.delivery_days):
        return np.ones(periods, np.int64)
    last = [each.stop - 1 - problem.now for each in problem.schedule(problem.now + periods)]
    return np.isin(np.arange(periods), last).astype(np.int64)


@lru_cache(maxsize=256)
def _delays(chances: tuple[float, ...], due: int, paths: int) -> Integers:
    return np.array([delays.drawn(chances, due + later, paths) for later in (0, 1)])


def _room(terms: Terms, most: float) -> float:
    """The units with which this item alone would reach all that the supplier asks for."""
    delivery = terms.delivery
    value = max(delivery.min_value, delivery.free_from if delivery.free_from < math.inf else 0.0)
    asked = ((value, terms.unit_cost), (delivery.min_load, terms.unit_load))
    return min(max(total / each if each else 0.0 for total, each in asked), most)


def _orders(packing: Packing, own: float, needs: Floats, room: float) -> Floats:
    """The allowed orders at which the costs are worked out. `needs` are by cycle and path."""
    pack, fewest, need = packing.pack, packing.fewest_packs, max(float(needs[-1].max()), own, packing.lot)
    top, last = (round(packing.at_least(units) / pack) for units in (need, max(need, room)))
    if not last:
        return np.zeros(1)
    step = -(-top // _SEGMENTS)
    packs = {0, round(own / pack), top, *range(fewest, top, step)}
    if step > 1:  # steady demand has its best orders in bands that are narrower than the steps
        means, deviations = needs.mean(axis=1) / pack, needs.std(axis=1) / pack
        bands = (means + _BAND * deviations)[:, deviations < 2 * step]
        packs.update(np.ceil(bands - SLACK).clip(fewest, top).astype(int).ravel().tolist())
    if last > top:
        packs.update(round(top * (last / top) ** (k / _TOP_UP_SEGMENTS)) for k in range(_TOP_UP_SEGMENTS + 1))
    return np.array(sorted(packs), float) * pack


def _strain(problem: OrderProblem) -> float:
    if promise := problem.costs.shelf.promise:
        return float((problem.needs > 0).mean()) / (1 - promise)
    if display := problem.terms.shelf_min:
        return float((problem.needs > -display).mean()) / 0.5
    return math.nan
