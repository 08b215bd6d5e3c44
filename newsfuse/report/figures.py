"""The content of report.json. docs/report.md describes each key, and scripts rely on them."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict

import numpy as np

from newsfuse.domain.cadence import CADENCES
from newsfuse.model.contents import Model
from newsfuse.notices import Notice
from newsfuse.report.breakdown import Sums, breakdown, series_rows
from newsfuse.report.interval import CONFIDENCE
from newsfuse.report.merging import merged
from newsfuse.report.plain import Json
from newsfuse.report.service import SERVICE_KEYS, exact_share, service_figures
from newsfuse.report.sharing import rule_figures
from newsfuse.report.shelves import RosterTerms, cost_rows, overlap, shelf_figures
from newsfuse.report.totals import (
    Basis,
    borrowing,
    method_figures,
    planner_figures,
    planner_had_stock,
    savings,
    trade_off,
)
from newsfuse.rules.scoring.scorecard import Scorecard
from newsfuse.running.stash import Stash

FORMAT = 1


def build_report(model: Model, scorecards: Iterable[Scorecard], notices: Sequence[Notice]) -> Json:
    """Of a large chain, its `series` only stand in for a list."""
    cards = Stash(card for card in scorecards if card.orders_by_period.any())
    totals = merged(cards, model.options.method)
    rules = [rule_figures(model, rule) for rule in model.rules]
    series = series_rows(model, cards)
    terms = RosterTerms.of(model, series.roster)
    return {
        "format": FORMAT,
        **_setting(model, terms),
        **_scope(model, totals),
        **(_results(model, totals, exact_share(cards), terms, series.sums) if cards else _no_results()),
        "notices": [asdict(notice) for notice in notices],
        "rules": rules,
        **breakdown(model, series, rules),
    }


def _setting(model: Model, terms: RosterTerms) -> Json:
    return {
        "method": model.options.method,
        "options": asdict(model.options),
        "costs": cost_rows(model, terms),
        "has_service_levels": any(row.promise for row in (*model.costs.rows, *model.costs.item_rows)),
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


def _results(model: Model, cards: Sequence[Scorecard], exact: float, terms: RosterTerms, sums: Sums) -> Json:
    methods, shelves = method_figures(cards), shelf_figures(model, terms, sums)
    basis = Basis(model.options.method, CADENCES[model.calendar.unit].cycle, overlap(terms, sums))
    planner = planner_figures(basis, cards)
    is_withheld = planner is not None and (shelves["need_simulation"] or planner_had_stock(cards))
    return {
        "methods": methods,
        "savings": savings(basis, cards),
        "borrowing": borrowing(basis, cards),
        **service_figures(basis, cards, methods[basis.method]["service"], exact),
        "shelves": shelves,
        "planner": None if is_withheld else planner,
        "planner_withheld": is_withheld,
        "trade_off": trade_off(cards),
    }


def _no_results() -> Json:
    unknown = dict.fromkeys((*SERVICE_KEYS, "shelves", "planner"))
    return {
        "methods": {},
        "savings": {},
        "borrowing": {},
        **unknown,
        "planner_withheld": False,
        "trade_off": [],
    }
