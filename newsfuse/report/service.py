"""Whether orders met demand as often as their costs call for."""

import math
from collections.abc import Sequence

import numpy as np

from newsfuse.domain.wording import percent
from newsfuse.notices import listing
from newsfuse.report.interval import block_length, relative_error, student_score
from newsfuse.report.plain import Json
from newsfuse.report.totals import Basis, by_period
from newsfuse.rules.scoring.scorecard import Scorecard

# A gap within this share of the intended stock-outs (2 points at an aim of 90%) costs next to nothing.
_HARMLESS = 0.2
_MOST_NAMED = 3
SERVICE_KEYS = ("service_aim", "service_margin", "service_tolerance", "service_verdict", "service_on_aim")


def service_figures(basis: Basis, cards: Sequence[Scorecard], service: float, exact: float) -> Json:
    counts = np.concatenate([card.methods[basis.method].orders for card in cards])
    aim = float(np.average(np.concatenate([card.aims for card in cards]), weights=counts))
    margin = _noise(basis, cards, aim)
    tolerance = max(margin, _HARMLESS * min(aim, 1 - aim))
    verdict = judge(service, aim, tolerance, exact)
    figures = aim, margin, tolerance, verdict, verdict in ("on-aim", "whole-units")
    return dict(zip(SERVICE_KEYS, figures, strict=True))


def missed_aim(report: Json) -> str:
    """What it means that service misses its aim, where it does so most, and what to do; or blank."""
    if report["service_verdict"] not in ("below", "above"):
        return ""
    is_below, aim = report["service_verdict"] == "below", report["service_aim"]
    service = report["methods"][report["method"]]["service"]
    meaning = (
        f"Orders ran out {percent(1 - service)} of the time where your costs call for {percent(1 - aim)}, so "
        f"{'more sales were lost' if is_below else 'more was left over'} than need be."
    )
    advice = (
        "Add what the sales do not record, such as promotions, prices and days that were closed or sold out, "
        f"and fit again. To order {'more' if is_below else 'less'} meanwhile, "
        f"{'raise' if is_below else 'lower'} the cost of a unit short (b) or the service level."
    )
    return " ".join(filter(None, [meaning, _widest_gaps(report, 1 if is_below else -1), advice]))


def _widest_gaps(report: Json, sign: int) -> str:
    key = "product" if len(report["products"]) > 1 else "store"
    rows = [row for row in report[f"{key}s"] if row["orders"]]
    gaps = {row[key]: sign * (row["service_aim"] - row["service"]) * row["orders"] for row in rows}
    widest = [name for name in sorted(gaps, key=lambda name: -gaps[name])[:_MOST_NAMED] if gaps[name] > 0]
    noun = key if len(widest) == 1 else f"{key}s"
    return f"The gap is widest for {noun} {listing(widest)}." if widest and len(rows) > 1 else ""


def judge(service: float, aim: float, tolerance: float, exact_share: float) -> str:
    """The best whole order meets demand at least as often as the aim, and one unit less would not.

    One unit less would lose the orders that equalled demand, so service may exceed the aim by their share.
    """
    if abs(service - aim) <= tolerance:
        return "on-aim"
    if service < aim:
        return "below"
    return "whole-units" if service - exact_share <= aim + tolerance else "above"


def exact_share(cards: Sequence[Scorecard]) -> float:
    """Of the latest orders, those that equalled demand."""
    charts = (card.chart.open() for card in cards)
    exact, scored = np.sum(
        [((orders == demand).sum(), np.isfinite(demand).sum()) for demand, orders in charts], 0
    )
    return float(exact / max(scored, 1))


def _noise(basis: Basis, cards: Sequence[Scorecard], aim: float) -> float:
    """Stores run out together, so the noise is measured across dates."""
    cover, periods = basis.cover, [card.periods for card in cards]
    orders = by_period(periods, [card.orders_by_period for card in cards])
    met = by_period(periods, [card.methods[basis.method].met_by_period for card in cards])
    met, scored = met[orders > 0], orders[orders > 0]
    length = block_length(len(scored), basis.cycle, cover)
    if length is None or not met.any():  # too few dates to measure it: count each as one observation
        return _binomial_margin(aim, np.count_nonzero(orders) / cover)
    error = relative_error(met, scored, length) * met.sum() / scored.sum()
    margin = student_score(len(scored) / length - 1) * error
    return max(margin, _binomial_margin(aim, float(orders.sum()) / cover))


def _binomial_margin(chance: float, trials: float) -> float:
    return min(student_score(math.inf) * math.sqrt(chance * (1 - chance) / trials), 1.0)
