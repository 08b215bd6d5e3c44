"""A network run by fixed levels through one long stretch of demand, with lost sales.

Each night every place looks at its stock and open orders. A warehouse takes its own delivery in the morning
and then ships as much as it has; what it cannot ship is asked for again the next night.
"""

from typing import NamedTuple

import numpy as np

from newsfuse.domain.arrays import Flags, Floats, Integers
from newsfuse.inventory.flow import sell
from newsfuse.running.compiling import compiled, helper

# Amounts are whole numbers of the least unit, and costs are for one such unit.
TERMS = np.dtype(
    [(name, np.int64) for name in ("source", "lead", "life")]
    + [(name, np.float64) for name in ("pack", "most", "fee", "free_from", "waste")]
    + [("is_nightly", np.bool_)],
    align=True,
)
# Below `low`, a place orders up to `high` but at least `least`, rounded up to packs.
RULE = np.dtype([(name, np.float64) for name in ("low", "high", "least")])
_STOCK = np.dtype([(name, np.float64) for name in ("held", "fresh", "position", "unmet", "left")])
_SUMS = ("shortage", "running_cost", "lost", "expired", "held", "misses", "arrivals", "safety")
TOTALS = np.dtype([(name, np.float64) for name in _SUMS])


class Network(NamedTuple):
    """Place 0 buys from outside. Its calendar, of which `demand` holds many runs, repeats."""

    terms: np.ndarray  # a record of TERMS for each place
    shortage: Floats  # (places, 2, tiers): where each tier starts, and how much steeper it is
    holding: Floats
    demand: Floats  # (periods, places)
    delays: Integers  # (periods, places), of an order that is placed then
    reviews: Flags  # (calendar, places): an order may be placed on the eve of this period
    closes: Flags  # (calendar, places): the last period before a delivery is due
    turns: Integers  # (calendar, places): the order in which places are served, sources first


@compiled(_nrt=True)
def simulate(network: Network, rules: np.ndarray) -> np.ndarray:
    """A record of TOTALS for each place. `running_cost` is the cost of holding, waste and fees."""
    periods, places = network.demand.shape
    arriving, last = np.zeros((periods + 1, places)), periods
    stocks, totals = np.zeros(places, _STOCK), np.zeros(places, TOTALS)
    for i in range(places):
        arriving[0, i] = stocks[i].position = _opening(network.terms[i], rules[i])
    day = 0
    for t in range(periods):
        for turn in range(places):
            i = network.turns[day, turn]
            terms, stock = network.terms[i], stocks[i]
            if network.reviews[day, i] and stock.position < rules[i].low:
                order = _ordered(terms, rules[i], stock, stocks)
                arriving[min(t + terms.lead - 1 + network.delays[t, i], last), i] += order
                totals[i].running_cost += terms.fee * (0 < order < terms.free_from)
            stock.held += arriving[t, i]
            stock.fresh += arriving[t, i]
        for i in range(places):
            terms, stock, total = network.terms[i], stocks[i], totals[i]
            total.arrivals += arriving[t, i] > 0
            total.safety += stock.left * (arriving[t, i] > 0)
            lapsing = arriving[t + 1 - terms.life, i] if t + 1 >= terms.life else 0.0
            lost, expired = _sell(stock, network.demand[t, i], lapsing)
            total.lost += lost
            total.expired += expired
            total.held += stock.held
            total.running_cost += terms.waste * expired
            if terms.is_nightly or network.closes[day, i]:
                total.running_cost += _tiered(network.holding, i, stock.held)
            if network.closes[day, i]:
                total.shortage += _tiered(network.shortage, i, stock.unmet)
                total.misses += stock.unmet > 0
                stock.unmet = 0.0
        day = day + 1 if day + 1 < len(network.turns) else 0
    for i in range(places):  # the opening stock that was used up pays its share of a fee too
        size = max(rules[i].high - rules[i].low + 1, rules[i].least)
        used = (_opening(network.terms[i], rules[i]) - stocks[i].position) / size
        totals[i].running_cost += network.terms[i].fee * used * (size < network.terms[i].free_from)
    return totals


@helper
def _opening(terms: np.record, rule: np.record) -> float:
    """No more than could be on order at once, or high levels would gain stock that no order can bring."""
    return min(max(rule.high, rule.low - 1 + rule.least), terms.most * terms.lead) if rule.low > 0 else 0.0


@helper
def _ordered(terms: np.record, rule: np.record, stock: np.record, stocks: np.ndarray) -> float:
    """Places an order, and gives its size."""
    packs = np.ceil(max(rule.high - stock.position, rule.least) / terms.pack - 1e-9)
    order = min(packs * terms.pack, terms.most)
    if terms.source >= 0:
        source = stocks[terms.source]
        order = min(order, np.floor(source.held / terms.pack + 1e-9) * terms.pack)
        source.held -= order
        source.position -= order
    stock.position += order
    return order


@helper
def _sell(stock: np.record, demand: float, lapsing: float) -> tuple[float, float]:
    """The units lost and expired. No more can stay than are still fresh."""
    stock.fresh -= lapsing
    sold, expired = sell(demand, stock.held, stock.held - stock.fresh, 0.0)
    stock.left = stock.held - sold
    stock.held = stock.left - expired
    stock.position -= sold + expired
    stock.unmet += demand - sold
    return demand - sold, expired


@helper
def _tiered(tiers: Floats, place: int, units: float) -> float:
    cost = 0.0
    for k in range(tiers.shape[2]):
        cost += tiers[place, 1, k] * max(units - tiers[place, 0, k], 0.0)
    return cost
