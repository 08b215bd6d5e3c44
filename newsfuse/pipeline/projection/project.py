"""Run the coming nights in each future, and take the mean.

Every night's orders are placed as `predict` places them. The forecasts are made anew each week from the
future's own sales, so the orders follow a future whose demand drifts, as the real ones would.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from newsfuse.domain.arrays import Floats
from newsfuse.domain.cadence import CADENCES
from newsfuse.domain.calendar import Calendar
from newsfuse.domain.series import Series
from newsfuse.domain.terms import Terms
from newsfuse.domain.wording import amount, percent
from newsfuse.inventory.demand_paths import whole
from newsfuse.inventory.lines import LineBatch, lines_of
from newsfuse.model.contents import Model
from newsfuse.notices import Notice, counted, warning
from newsfuse.pipeline.prediction import predict_targets, reach_of
from newsfuse.pipeline.projection.futures import draw_futures, sales_until
from newsfuse.pipeline.projection.shifted import ShiftedForecast
from newsfuse.pipeline.scenario import Scenario
from newsfuse.pipeline.simulation.chain import ChainRecord, SimulatedChain
from newsfuse.running.workers import Progress, Workers

MOST_FUTURES = 100
_USUAL_FUTURES = range(2, 17)
_USUAL_ORDERS = 30_000  # that are placed in all futures together
_ORDERS_FOR_A_NIGHT = 10  # what a night costs beside its orders


@dataclass(frozen=True)
class Projection:
    """Arrays are (periods, series), and means over the futures."""

    calendar: Calendar
    periods: range
    series: list[Series]
    terms: list[Terms]
    futures: int
    demand: Floats  # of customers
    order: Floats  # what arrives of the orders that are not yet placed
    shipped: Floats
    lost: Floats
    expired: Floats
    on_hand: Floats
    fees: Floats

    @cached_property
    def has_costs(self) -> bool:
        return any(terms.unit_cost is not None for terms in self.terms)

    def summary(self) -> Notice:
        bought = [
            0.0 if terms.supplied_by else terms.value(1.0) if self.has_costs else 1.0 for terms in self.terms
        ]
        total, fees, demand = amount(self.order.sum(axis=0) @ bought), self.fees.sum(), self.demand.sum()
        message = (
            f"Until {self.calendar.label(self.periods[-1])}, expect to buy "
            + (f"goods for {total}" if self.has_costs else f"{total} units")
            + f", to pay {amount(fees)} in delivery fees" * bool(fees)
            + f" and to meet {percent(1 - self.lost.sum() / demand if demand else 1.0)} of demand. "
            f"That is the mean of {counted(self.futures, 'future')}. For steadier rows, give more --futures."
        )
        return Notice("projected", message)


def about_opening(scenario: Scenario) -> list[Notice]:
    message = "Every shelf starts empty, so the first purchases and lost sales are too high. Give --stock."
    return [] if scenario.stock.counts_stock else [warning("no-stock", message)]


def usual_futures(terms: Sequence[Terms], periods: int) -> int:
    """Fewer for a larger range, whose totals are steadier."""
    orders = periods * (_ORDERS_FOR_A_NIGHT + sum(1 / each.usual_cover for each in terms))
    return min(max(round(_USUAL_ORDERS / orders), _USUAL_FUTURES[0]), _USUAL_FUTURES[-1])


def project_nights(
    scenario: Scenario, futures: int | None, workers: Workers, progress: Progress
) -> Projection:
    periods, series = scenario.periods, scenario.network.places(scenario.prediction.series)
    terms = scenario.network.terms_of(series)
    opening = [scenario.stock.of(*each) for each in zip(series, terms, strict=True)]
    count, drawn = futures or usual_futures(terms, len(periods)), dict[Series, Floats]()
    for batch in scenario.prediction.batches:
        drawn |= draw_futures(batch.forecast, len(periods), count)
    sales, demand = _on_sale(scenario, drawn, series)
    sums = np.zeros((7, len(periods), len(series)))
    for future in range(count):
        chain = SimulatedChain(series, terms, opening, periods, seed=future)
        own = {each: units[future] for each, units in sales.items()}
        for done in _run(scenario, chain, own, demand[future], workers):
            progress("Projecting", future * len(periods) + done, count * len(periods))
        sums += _flows(chain.record)
    return Projection(scenario.model.calendar, periods, series, terms, count, *(sums / count))


def _flows(record: ChainRecord) -> list[Floats]:
    demand = record.sold + record.lost
    return [demand, record.ordered, record.shipped, record.lost, record.expired, record.on_hand, record.fees]


def _on_sale(
    scenario: Scenario, drawn: Mapping[Series, Floats], series: Sequence[Series]
) -> tuple[dict[Series, Floats], Floats]:
    """What the forecasts will learn from, and what the shelves will meet as (futures, periods, series).

    The planner's factors and last dates act on the shelves alone, since the orders apply them again.
    """
    model, periods = scenario.model, np.array(scenario.periods)
    units = {
        each: 10.0**-decimals
        for batch in scenario.prediction.batches
        for each, decimals in zip(batch.forecast.series, batch.forecast.decimals.tolist(), strict=True)
    }
    sales, demand = {}, np.zeros((*next(iter(drawn.values())).shape, len(series)))
    for index, each in enumerate(series):
        if (futures := drawn.get(each)) is not None:
            terms = model.items.terms(each, model.options)
            has_begun = periods >= (-math.inf if terms.start is None else terms.start)
            sales[each] = np.where(has_begun, futures, np.nan)
            if (factors := scenario.overrides.factors(each, scenario.periods)) is not None:
                futures = whole((futures / units[each] * factors).T).T * units[each]
            demand[..., index] = (
                futures * has_begun * (periods <= (math.inf if terms.end is None else terms.end))
            )
    return sales, demand


def _run(
    scenario: Scenario,
    chain: SimulatedChain,
    sales: Mapping[Series, Floats],
    demand: Floats,
    workers: Workers,
) -> Iterator[int]:
    """One future. After each period it yields how many have passed."""
    model, prediction = scenario.model, scenario.prediction
    week = CADENCES[model.calendar.unit].cycle
    for passed, period in enumerate(scenario.periods):
        if passed and not passed % week:
            newer = sales_until(period - 1, sales, scenario.prediction.inputs, model, scenario.newer)
            prediction = predict_targets(model, newer, scenario.plan, period - 1, True, workers, nights=week)
        if chain.may_order(period - 1).any():
            reach = reach_of(model, True, period - 1)
            batches = (_later(batch, passed % week, reach, model) for batch in prediction.batches)
            chain.order(
                batches, scenario.network, workers, scenario.budget, scenario.supply, scenario.overrides
            )
        chain.pass_period(demand[passed])
        yield passed + 1


def _later(batch: LineBatch, nights: int, reach: int, model: Model) -> LineBatch:
    forecast = ShiftedForecast(batch.forecast, nights, reach)
    terms = model.items.terms_of(forecast.series, model.options)
    return LineBatch(batch.position, forecast, [*lines_of(forecast, terms, model.options.horizon, True)])
