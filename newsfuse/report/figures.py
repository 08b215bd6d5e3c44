"""The content of report.json."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from newsfuse.notices import Notice
from newsfuse.rules.model import Model
from newsfuse.rules.scorecard import Scorecard, Tally


def build_report(model: Model, scorecards: Sequence[Scorecard], notices: Sequence[Notice]) -> dict[str, Any]:
    method = model.options.method
    counts = np.concatenate([card.methods[method].orders for card in scorecards])
    periods = np.concatenate([card.periods[card.orders_by_period > 0] for card in scorecards])
    report = {"method": method, "orders": int(counts.sum()), "notices": [asdict(each) for each in notices]}
    if not counts.any():
        return report
    methods = {name: _means([card.methods[name] for card in scorecards]) for name in scorecards[0].methods}
    aim = float(np.average(np.concatenate([card.aims for card in scorecards]), weights=counts))
    theirs = [card.planner for card in scorecards if card.planner and card.planner.orders.any()]
    ours = [card.beside_planner for card in scorecards if card.beside_planner]
    compared = int(sum(tally.orders.sum() for tally in theirs))
    return report | {
        "kind": max(scorecards, key=lambda card: card.orders_by_period.sum()).kind,
        "first": model.calendar.label(periods.min()),
        "last": model.calendar.label(periods.max()),
        "methods": methods,
        "service_aim": aim,
        "service_on_aim": abs(methods[method]["service"] - aim) < 0.03,
        "planner": {"orders": compared, "theirs": _means(theirs), "ours": _means(ours)} if theirs else None,
    }


def _means(tallies: Sequence[Tally]) -> dict[str, float]:
    orders = sum(tally.orders.sum() for tally in tallies)
    return {
        "cost": float(sum(tally.cost.sum() for tally in tallies) / orders),
        "service": float(sum(tally.met.sum() for tally in tallies) / orders),
    }
