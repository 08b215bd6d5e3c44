"""The whole chain's cost under each way of ordering, and what the method in use saves."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from newsfuse.domain.arrays import Floats
from newsfuse.report.interval import ratio_interval, saving
from newsfuse.report.plain import Json
from newsfuse.rules.scoring.borrowing import RUNGS
from newsfuse.rules.scoring.scorecard import ODDS, Scorecard, Tally

_MISCOUNTED = 0.02  # the share of orders by which a file's sold-out flags may be out


class Basis(NamedTuple):
    """What every comparison needs to know."""

    method: str  # in use
    cycle: int  # periods in a week, or 1
    cover: int  # orders less than this many periods apart share their demand


def method_figures(cards: Sequence[Scorecard]) -> dict[str, Json]:
    demand = _total([card.demand for card in cards]) / _total([card.orders_by_period for card in cards])
    methods = {name: _per_order([card.methods[name] for card in cards]) for name in cards[0].methods}
    for each in methods.values():
        each["ordered"] = max(demand + each["leftover"] - each["short"], 0.0)
    return methods


def trade_off(cards: Sequence[Scorecard]) -> list[Json]:
    return [{"odds": odds} | _per_order([card.trade_off[k] for card in cards]) for k, odds in enumerate(ODDS)]


def savings(basis: Basis, cards: Sequence[Scorecard]) -> dict[str, Json]:
    """Of the method in use against each of the others."""
    method = basis.method
    ours = [card.methods[method] for card in cards]
    return {
        name: _saving(basis, cards, ours, [card.methods[name] for card in cards])
        for name in cards[0].methods
        if name != method
    }


def borrowing(basis: Basis, cards: Sequence[Scorecard]) -> dict[str, Json]:
    """The cost at each level of borrowing, and what it saves against the level before."""
    cards = [card for card in cards if card.rungs]
    if not cards:
        return {}
    orders = _total([card.orders_by_period for card in cards])
    costs = {rung: [card.rungs[rung] for card in cards] for rung in RUNGS}
    saved = {rung: _saved(basis, cards, costs[rung], costs[below], orders) for below, rung in pairwise(RUNGS)}
    return {rung: {"cost": _total(costs[rung]) / orders, "saving": saved.get(rung)} for rung in RUNGS}


def planner_figures(basis: Basis, cards: Sequence[Scorecard]) -> Json | None:
    """The planner's own past orders, beside the method in use on those same orders."""
    compared = [
        (card, card.beside_planner, card.planner)
        for card in cards
        if card.planner and card.beside_planner and card.planner.orders.any()
    ]
    if not compared:
        return None
    cards, ours, theirs = zip(*compared, strict=True)
    return {
        "orders": int(_total([tally.orders for tally in theirs])),
        "theirs": _per_order(theirs),
        "ours": _per_order(ours),
        "saving": _saving(basis, cards, ours, theirs),
    }


def planner_had_stock(cards: Sequence[Scorecard]) -> bool:
    """Whether demand exceeded the planner's orders more often than the file says that shelves sold out."""
    compared = [(card, card.planner) for card in cards if card.planner and card.planner.orders.any()]
    orders, met = (_total([getattr(tally, name) for _, tally in compared]) for name in ("orders", "met"))
    sold_out = sum(card.sold_out for card, _ in compared)
    return sold_out > 0 and orders - met > sold_out + _MISCOUNTED * orders


def by_period(periods: Sequence[np.ndarray], values: Sequence[Floats]) -> Floats:
    """Sums for each period that occurs, in order of time. Scorecards overlap and interleave."""
    _, position = np.unique(np.concatenate(periods), return_inverse=True)
    return np.bincount(position, np.concatenate(values)).astype(float)


def _total(parts: Sequence[Floats]) -> float:
    return float(np.concatenate(parts).sum())


def _per_order(tallies: Sequence[Tally]) -> Json:
    orders = _total([tally.orders for tally in tallies])
    fields = {"cost": "cost", "service": "met", "short": "short", "leftover": "leftover"}
    return {key: _total([getattr(each, field) for each in tallies]) / orders for key, field in fields.items()}


def _saving(basis: Basis, cards: Sequence[Scorecard], ours: Sequence[Tally], theirs: Sequence[Tally]) -> Json:
    our_costs, their_costs = ([each.cost_by_period for each in side] for side in (ours, theirs))
    return _saved(basis, cards, our_costs, their_costs, _total([tally.orders for tally in theirs]))


def _saved(
    basis: Basis, cards: Sequence[Scorecard], ours: Sequence[Floats], theirs: Sequence[Floats], orders: float
) -> Json:
    """From each card's cost by period."""
    periods = [card.periods for card in cards]
    our_cost, their_cost = by_period(periods, ours), by_period(periods, theirs)
    # Periods in which neither cost anything, such as closed days, are no evidence either way.
    telling = (our_cost > 0) | (their_cost > 0)
    our_cost, their_cost = our_cost[telling], their_cost[telling]
    ratios = ratio_interval(our_cost, their_cost, basis.cycle, basis.cover) if _is_fair(cards) else None
    return {
        "per_order": float((their_cost - our_cost).sum() / orders),
        **saving(our_cost, their_cost, ratios),
    }


def _is_fair(cards: Sequence[Scorecard]) -> bool:
    """Resampling cannot see the bias of scoring rules on what they were fitted to."""
    optimistic = sum(card.orders_by_period.sum() for card in cards if card.kind == "optimistic")
    return bool(2 * optimistic < _total([card.orders_by_period for card in cards]))
