"""Whether orders met demand as often as their costs call for."""

import math
from collections.abc import Sequence

import numpy as np

from newsfuse.domain.cadence import CADENCES
from newsfuse.model.contents import Model
from newsfuse.report.interval import block_length, relative_error, student_score
from newsfuse.report.plain import Json
from newsfuse.report.totals import by_period
from newsfuse.rules.scoring.scorecard import Scorecard

# A gap within this share of the intended stock-outs (2 points at an aim of 90%) costs next to nothing.
_HARMLESS = 0.2


def service_figures(model: Model, cards: Sequence[Scorecard], service: float, exact: float) -> Json:
    counts = np.concatenate([card.methods[model.options.method].orders for card in cards])
    aim = float(np.average(np.concatenate([card.aims for card in cards]), weights=counts))
    tolerance = max(_noise(model, cards, aim), _HARMLESS * min(aim, 1 - aim))
    verdict = judge(service, aim, tolerance, exact)
    return {
        "service_aim": aim,
        "service_tolerance": tolerance,
        "service_verdict": verdict,
        "service_on_aim": verdict in ("on-aim", "whole-units"),
    }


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


def _noise(model: Model, cards: Sequence[Scorecard], aim: float) -> float:
    """Stores run out together, so the noise is measured across dates."""
    cover, periods = model.options.cover, [card.periods for card in cards]
    orders = by_period(periods, [card.orders_by_period for card in cards])
    met = by_period(periods, [card.methods[model.options.method].met_by_period for card in cards])
    met, scored = met[orders > 0], orders[orders > 0]
    length = block_length(len(scored), CADENCES[model.calendar.unit].cycle, cover)
    if length is None or not met.any():  # too few dates to measure it: count each as one observation
        return _binomial_margin(aim, np.count_nonzero(orders) / cover)
    error = relative_error(met, scored, length) * met.sum() / scored.sum()
    margin = student_score(len(scored) / length - 1) * error
    return max(margin, _binomial_margin(aim, float(orders.sum()) / cover))


def _binomial_margin(chance: float, trials: float) -> float:
    return min(student_score(math.inf) * math.sqrt(chance * (1 - chance) / trials), 1.0)
