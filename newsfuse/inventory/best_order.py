"""The best order for one item whose deliveries are free: the cheapest, or the least that keeps a promise."""

import math
from functools import lru_cache
from itertools import islice, takewhile

import numpy as np

from newsfuse.domain.arrays import Floats, Integers, Singles
from newsfuse.domain.calendar import Calendar
from newsfuse.domain.terms import Terms
from newsfuse.inventory import delays
from newsfuse.inventory.expected_cost import tiers_of
from newsfuse.inventory.flow import follow
from newsfuse.inventory.order_problem import LONGEST_LIFE, OrderProblem
from newsfuse.inventory.packs import SLACK, Packing
from newsfuse.inventory.rollout import Rollout, best_order

LATER_DELIVERIES = 2
_LATER_WITH_PACKS = 3  # more, since a pack's timing carries on from one order to the next
_MOST_CROSSING = 12  # further deliveries that are played out while this one may be late
SLOW_PACK = 3  # deliveries; a pack that lasts longer is weighed by itself
RISK_AT_MOST = 4.0  # times the promised one, in the last periods of a pack
_RISK_ON_AVERAGE = 0.6  # of the promised one, over a pack's life


def promised(problem: OrderProblem, packing: Packing, keeps: bool) -> float:
    """The least order that keeps the service level.

    A pack that outlasts many deliveries gives them all a full shelf, so the last ones may be riskier.
    """
    risk, order = 1 - problem.costs.shelf.promise, packing.at_least(problem.cost.best)
    if not (keeps and order == packing.lot > problem.unit) or _may_expire(problem, order):
        return order
    needs, demand = problem.needs, problem.demand[problem.window].sum()
    is_short, behind = needs > 0, needs + problem.flow.lost[: problem.window.start].sum(axis=0)
    # An empty shelf sells nothing, and so stays empty for longer than its share of the pack.
    pace = 1 - needs[is_short].sum() / max(demand, SLACK)
    is_safe = behind[is_short].sum() / len(behind) < _RISK_ON_AVERAGE * risk * order * pace
    return 0.0 if is_safe and is_short.mean() <= min(RISK_AT_MOST * risk, 0.5) else order


def cheapest(problem: OrderProblem, packing: Packing) -> float:
    """Over all the periods that the order bears on."""
    terms, unit, cost = problem.terms, problem.unit, problem.cost
    largest = packing.at_least(float(cost.needs.max()))
    if not largest or not (ceiling := _ceiling(problem, packing, largest)):
        return 0.0
    life = terms.last_sale(problem.delivery.start) - problem.delivery.start + 1
    later, shortage = LATER_DELIVERIES * (terms.lead > 1), tiers_of(problem.costs.shortage)
    if is_fresh := life <= LONGEST_LIFE and _may_expire(problem, largest):
        later = math.ceil(life / terms.usual_cover) + LATER_DELIVERIES
        later += _LATER_WITH_PACKS * (packing.lot > unit)
    elif (
        packing.lot > max(SLOW_PACK * problem.rate * len(problem.delivery), unit)
        or problem.rate * life < packing.lot
    ):
        later, shortage = 0, shortage.copy()
        shortage[1, 0] += _worth_of_a_sale(problem, packing.lot, life)
    if problem.is_late:
        later += min(-(-problem.longest_delay // terms.usual_cover) + 1, _MOST_CROSSING)
    guess = min(packing.at_least(cost.best - packing.pack / 2), ceiling)
    mean = float(cost.needs.sum()) / len(cost.needs)
    deviation = math.sqrt(max(float(cost.needs @ cost.needs) / len(cost.needs) - mean**2, 0.0))
    rollout = _rollout(problem, packing, later, int(life) if is_fresh else 0, shortage, deviation)
    margin = (cost.best - mean) / unit
    return best_order(rollout, round(guess / unit, 6), margin, ceiling / unit + SLACK) * unit


def _ceiling(problem: OrderProblem, packing: Packing, largest: float) -> float:
    """No pack beyond this can save, before the next delivery, what it costs to hold until then.

    Whatever it would do afterwards, that delivery can do too. A sale is also credited with all the holding
    that it could save, so the bound errs on the side of the rollout.
    """
    holding, start = problem.holding, problem.delivery.start
    if not holding or problem.is_late or packing.most < math.inf:
        return largest
    nights = min(problem.delivery.stop, problem.terms.last_sale(start)) - start
    charges = nights if problem.costs.shelf.is_nightly else nights == len(problem.delivery)
    keeping = holding.slopes[0] * charges
    credit = holding.slopes[-1] * packing.lot / problem.rate if packing.lot > problem.unit else 0.0
    worth = problem.cost.stake + credit
    needs = problem.cost.kinks if problem.costs.is_linear else np.sort(problem.needs)
    # A pack pays only if this share of it sells, and no unit of it is likelier to than its first.
    share = keeping / (keeping + worth)
    ceiling = packing.at_least(float(needs[min(int((1 - share) * len(needs)), len(needs) - 1)]))
    if ceiling > problem.unit:
        step = packing.lot if ceiling == packing.lot else packing.pack
        sold = float((needs[needs.searchsorted(ceiling - step) :] - (ceiling - step)).clip(max=step).sum())
        ceiling -= step * (sold < share * step * len(needs))
    return ceiling


def _worth_of_a_sale(problem: OrderProblem, lot: float, life: float) -> float:
    """A unit sold is one fewer to hold for the rest of the pack's life, but brings its share of waste."""
    costs, rate, cover = problem.costs.shelf, problem.rate, len(problem.delivery)
    holding, sold = costs.holding.slopes[0] if costs.holding else 0.0, min(lot, rate * life)
    pace = rate * (1 if costs.is_nightly else cover)  # from one charge to the next
    charges = max(sold - max(rate * cover, problem.unit), 0) / pace
    return holding * charges / 2 - costs.waste * (lot - sold) / sold


def _may_expire(problem: OrderProblem, order: float) -> bool:
    periods = problem.terms.last_sale(problem.delivery.start) + 1 - problem.now
    if periods > problem.window.start + LONGEST_LIFE:
        return False
    flow = follow(problem.demand_over(int(periods)), problem.punctual_lots(int(periods), order))
    return bool(flow.expired[-1].sum() > 1e-3 * order * flow.expired.shape[1])


@lru_cache(maxsize=256)
def _timing(
    terms: Terms, calendar: Calendar, now: int, first: int, later: int, life: int
) -> tuple[int, Integers, Integers]:
    """The periods that a rollout runs for, with its `arrivals` and `last_sales`."""
    deliveries = list(takewhile(terms.selling, islice(terms.schedule(first, calendar), later + 1)))
    periods = max(deliveries[-1].stop, deliveries[-1].start + life) - now
    last_sales = [min(terms.last_sale(each.start) - now, periods) for each in deliveries]
    arrivals = np.array([*(each.start for each in deliveries), deliveries[-1].stop]) - now
    return periods, arrivals, np.array(last_sales, dtype=np.int64)


def _rollout(
    problem: OrderProblem, packing: Packing, later: int, life: int, shortage: Floats, deviation: float
) -> Rollout:
    """In whole units, so that one set of tolerances serves any product."""
    terms, costs, unit, paths = problem.terms, problem.costs.shelf, problem.unit, problem.demand.shape[1]
    periods, arrivals, last_sales = _timing(
        terms, problem.calendar, problem.now, problem.delivery.start, later, life
    )
    late = [delays.drawn(terms.delays, due, paths) for due in arrivals[:-1].tolist() * problem.is_late]

    def whole(amounts: Floats) -> Singles:
        return (amounts if unit == 1 else amounts / unit).astype(np.float32)

    def tiers(starts: Floats) -> Floats:
        return starts if starts.shape[1] == 1 else starts / np.array([[unit], [1.0]])

    arrived, lapsed, behind = map(whole, problem.lots(periods))
    return Rollout(
        demand=whole(problem.demand_over(periods)),
        arrived=arrived,
        lapsed=lapsed,
        behind=behind,
        delays=np.array(late, np.int64).reshape(len(late), paths),
        arrivals=arrivals,
        last_sales=last_sales,
        lead=terms.lead,
        pack=round(packing.pack / unit, 6),
        lot=round(packing.lot / unit, 6),
        most=float(min(packing.at_least(math.inf) / unit, 1e18)),
        deviation=deviation / unit,
        shortage=tiers(shortage),
        holding=tiers(tiers_of(problem.holding)),
        waste=float(costs.waste),
        is_nightly=costs.is_nightly,
    )
