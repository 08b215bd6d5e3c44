"""The content of report.json. docs/report.md describes each key, and scripts rely on them."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict

import numpy as np

from newsfuse.model.contents import Model
from newsfuse.notices import Notice
from newsfuse.report.breakdown import breakdown
from newsfuse.report.interval import CONFIDENCE
from newsfuse.report.merging import merged
from newsfuse.report.plain import Json
from newsfuse.report.service import exact_share, service_figures
from newsfuse.report.sharing import rule_figures
from newsfuse.report.totals import borrowing, method_figures, planner_figures, savings, trade_off
from newsfuse.rules.scoring.scorecard import Scorecard
from newsfuse.running.stash import Stash

FORMAT = 1


def build_report(model: Model, scorecards: Iterable[Scorecard], notices: Sequence[Notice]) -> Json:
    """Of a large chain, its `series` only stand in for a list."""
    cards = Stash(card for card in scorecards if card.orders_by_period.any())
    totals = merged(cards, model.options.method)
    rules = [rule_figures(model, rule) for rule in model.rules]
    return {
        "format": FORMAT,
        **_setting(model),
        **_scope(model, totals),
        **(_results(model, totals, exact_share(cards)) if cards else _no_results()),
        "notices": [asdict(notice) for notice in notices],
        "rules": rules,
        **breakdown(model, cards, rules),
    }


def _setting(model: Model) -> Json:
    return {
        "method": model.options.method,
        "options": asdict(model.options),
        "costs": [
            {**row.key._asdict(), "b": row.b, "h": row.h} for row in model.costs.rows if row.b or row.h
        ],
        "period_unit": "period" if model.calendar.numbered else model.calendar.unit,
        "fitted_through": model.calendar.label(model.end),
        "confidence": CONFIDENCE,
    }


def _scope(model: Model, cards: Sequence[Scorecard]) -> Json:
    kinds: Counter[str] = Counter()
    for card in cards:
        kinds[card.kind] += int(card.orders_by_period.sum())
    periods = {
        period for card in cards for period in card.periods[np.nonzero(card.orders_by_period)].tolist()
    }
    through = min((each.validated_through for each in model.headings), default=model.end)
    is_stale = through < model.end and "backtest" not in kinds
    return {
        # On a tie, the more cautious name.
        "kind": max(kinds, key=lambda kind: (kinds[kind], kind == "optimistic"), default=None),
        "orders": kinds.total(),
        "optimistic_orders": kinds["optimistic"],
        "sold_out_orders": sum(card.sold_out for card in cards),
        "periods": len(periods),
        "first": model.calendar.label(min(periods)) if periods else None,
        "last": model.calendar.label(max(periods)) if periods else None,
        "earlier_validation": model.calendar.label(through) if is_stale else None,
    }


def _results(model: Model, cards: Sequence[Scorecard], exact: float) -> Json:
    methods = method_figures(cards)
    return {
        "methods": methods,
        "savings": savings(model, cards),
        "borrowing": borrowing(model, cards),
        **service_figures(model, cards, methods[model.options.method]["service"], exact),
        "planner": planner_figures(model, cards),
        "trade_off": trade_off(cards),
    }


def _no_results() -> Json:
    unknown = ("service_aim", "service_tolerance", "service_verdict", "service_on_aim", "planner")
    return {"methods": {}, "savings": {}, "borrowing": {}, **dict.fromkeys(unknown), "trade_off": []}
