"""The whole chain's cost under each way of ordering, and what the method in use saves."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from newsfuse.domain.arrays import Floats
from newsfuse.domain.cadence import CADENCES
from newsfuse.model.contents import Model
from newsfuse.report.interval import ratio_interval
from newsfuse.report.plain import Json
from newsfuse.rules.scoring.borrowing import RUNGS
from newsfuse.rules.scoring.scorecard import ODDS, Scorecard, Tally


def method_figures(cards: Sequence[Scorecard]) -> dict[str, Json]:
    demand = _total([card.demand for card in cards]) / _total([card.orders_by_period for card in cards])
    methods = {name: _per_order([card.methods[name] for card in cards]) for name in cards[0].methods}
    for each in methods.values():
        each["ordered"] = max(demand + each["leftover"] - each["short"], 0.0)
    return methods


def trade_off(cards: Sequence[Scorecard]) -> list[Json]:
    return [{"odds": odds} | _per_order([card.trade_off[k] for card in cards]) for k, odds in enumerate(ODDS)]


def savings(model: Model, cards: Sequence[Scorecard]) -> dict[str, Json]:
    """Of the method in use against each of the others."""
    method = model.options.method
    ours = [card.methods[method] for card in cards]
    return {
        name: _saving(model, cards, ours, [card.methods[name] for card in cards])
        for name in cards[0].methods
        if name != method
    }


def borrowing(model: Model, cards: Sequence[Scorecard]) -> dict[str, Json]:
    """The cost at each level of borrowing, and what it saves against the level before."""
    cards = [card for card in cards if card.rungs]
    if not cards:
        return {}
    orders = _total([card.orders_by_period for card in cards])
    costs = {rung: [card.rungs[rung] for card in cards] for rung in RUNGS}
    saved = {rung: _saved(model, cards, costs[rung], costs[below], orders) for below, rung in pairwise(RUNGS)}
    return {rung: {"cost": _total(costs[rung]) / orders, "saving": saved.get(rung)} for rung in RUNGS}


def planner_figures(model: Model, cards: Sequence[Scorecard]) -> Json | None:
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
        "saving": _saving(model, cards, ours, theirs),
    }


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


def _saving(model: Model, cards: Sequence[Scorecard], ours: Sequence[Tally], theirs: Sequence[Tally]) -> Json:
    our_costs, their_costs = ([each.cost_by_period for each in side] for side in (ours, theirs))
    return _saved(model, cards, our_costs, their_costs, _total([tally.orders for tally in theirs]))


def _saved(
    model: Model, cards: Sequence[Scorecard], ours: Sequence[Floats], theirs: Sequence[Floats], orders: float
) -> Json:
    """From each card's cost by period."""
    periods = [card.periods for card in cards]
    our_cost, their_cost = by_period(periods, ours), by_period(periods, theirs)
    # Periods in which neither cost anything, such as closed days, are no evidence either way.
    telling = (our_cost > 0) | (their_cost > 0)
    our_cost, their_cost = our_cost[telling], their_cost[telling]
    saved, cycle = their_cost - our_cost, CADENCES[model.calendar.unit].cycle
    ratios = ratio_interval(our_cost, their_cost, cycle, model.options.cover) if _is_fair(cards) else None
    low, high = (1 - ratios[1], 1 - ratios[0]) if ratios else (None, None)
    return {
        "per_order": float(saved.sum() / orders),
        "share": float(saved.sum() / their_cost.sum()) if their_cost.any() else None,
        "low": low,
        "high": high,
        "verdict": _verdict(low, high) if saved.any() else "same",
    }


def _is_fair(cards: Sequence[Scorecard]) -> bool:
    """Resampling cannot see the bias of scoring rules on what they were fitted to."""
    optimistic = sum(card.orders_by_period.sum() for card in cards if card.kind == "optimistic")
    return bool(2 * optimistic < _total([card.orders_by_period for card in cards]))


def _verdict(low: float | None, high: float | None) -> str:
    if low is None or high is None:
        return "unknown"
    return "cheaper" if low > 0 else "dearer" if high < 0 else "noise"
