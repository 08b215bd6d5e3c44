"""Run the coming nights in each future, and take the mean.

Every night's orders are placed as `predict` places them. The forecasts are made anew each week from the
future's own sales, so the orders follow a future whose demand drifts, as the real ones would.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from newsfuse.coordination.placing import PLACING_PACE
from newsfuse.domain.arrays import Floats
from newsfuse.domain.cadence import CADENCES
from newsfuse.domain.calendar import Calendar
from newsfuse.domain.series import Series
from newsfuse.domain.terms import Terms
from newsfuse.domain.wording import amount, percent
from newsfuse.errors import NewsfuseError
from newsfuse.inventory.lines import LineBatch
from newsfuse.model.contents import Model
from newsfuse.notices import Notice, counted, warning
from newsfuse.pipeline.prediction import predict_targets, reach_of
from newsfuse.pipeline.projection.futures import Future, draw_futures, sales_until
from newsfuse.pipeline.projection.shifted import ShiftedForecast
from newsfuse.pipeline.scenario import Scenario
from newsfuse.pipeline.simulation.chain import SimulatedChain
from newsfuse.running.workers import Crash, Progress, Workers, worth_processes

MOST_FUTURES = 100
_MOST_USUAL_FUTURES = 16
_USUAL_ORDERS = 30_000  # that are placed in all futures together
_ORDERS_FOR_A_BATCH = 4  # what a batch's forecasts cost in a night, beside its orders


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
        served = percent(1 - self.lost.sum() / demand if demand else 1.0)
        message = (
            f"Until {self.calendar.label(self.periods[-1])}, expect to buy "
            + (f"goods for {total}" if self.has_costs else f"{total} units")
            + f", to pay {amount(fees)} in delivery fees" * bool(fees)
            + f" and to sell {served} of the units asked for. "
            f"That comes from {counted(self.futures, 'future')}; for steadier rows, give more --futures."
        )
        return Notice("projected", message)


def about_opening(scenario: Scenario) -> list[Notice]:
    message = "Every shelf starts empty, so the first purchases and lost sales are too high. Give --stock."
    return [] if scenario.stock.counts_stock else [warning("no-stock", message)]


def usual_futures(scenario: Scenario) -> int:
    """Fewer for a larger range, whose totals are steadier."""
    prediction = scenario.prediction
    orders = sum(1 / terms.usual_cover for terms in scenario.network.terms_of(prediction.series))
    orders += _ORDERS_FOR_A_BATCH * len(prediction.batches)
    return min(math.ceil(_USUAL_ORDERS / orders / len(scenario.periods)), _MOST_USUAL_FUTURES)


def project_nights(scenario: Scenario, count: int, workers: Workers, progress: Progress) -> Projection:
    """The workers share each night of a large range, and otherwise take a future each."""
    periods, series = scenario.periods, scenario.network.places(scenario.prediction.series)
    futures, sums = draw_futures(scenario, series, count), np.zeros((7, len(periods), len(series)))

    def tell(done: int) -> None:
        progress("Projecting", done, count * len(periods))

    tell(0)
    if count == 1 or worth_processes(PLACING_PACE * len(series)):
        for future in futures:
            sums += _run(future, scenario, workers, tell)
    else:
        run = partial(_run, scenario=scenario)
        for done, flows in enumerate(workers.for_python().stream(run, futures, count, ""), 1):
            if isinstance(flows, Crash):
                raise NewsfuseError(f"The orders could not be projected: {flows.reason}")
            sums += flows
            tell(done * len(periods))
    terms = scenario.network.terms_of(series)
    return Projection(scenario.model.calendar, periods, series, terms, count, *(sums / count))


def _run(
    future: Future,
    scenario: Scenario,
    workers: Workers | None = None,
    tell: Callable[[int], None] | None = None,
) -> Floats:
    """The arrays of a `Projection` for one future. `tell` hears the periods done in all futures."""
    model, network, workers = scenario.model, scenario.network, workers or Workers()
    series = network.places(scenario.prediction.series)
    terms = network.terms_of(series)
    opening = [scenario.stock.of(*each) for each in zip(series, terms, strict=True)]
    chain = SimulatedChain(series, terms, opening, scenario.periods, seed=future.number)
    prediction, week = scenario.prediction, CADENCES[model.calendar.unit].cycle
    for row, period in enumerate(scenario.periods):
        night, age = period - 1, row % week
        if row and not age:
            newer = sales_until(night, future.sales, scenario)
            prediction = predict_targets(
                model, newer, scenario.plan, night, True, workers, week, prediction.kept
            )
        if chain.may_order(night).any():
            reach = reach_of(model, True, night)
            batches = (_later(batch, age, reach, model) for batch in prediction.batches)
            chain.order(batches, network, workers, scenario.budget, scenario.supply, scenario.overrides)
        chain.pass_period(future.demand[row])
        if tell:
            tell(future.number * len(scenario.periods) + row + 1)
    own = chain.record
    return np.array(
        [own.sold + own.lost, own.ordered, own.shipped, own.lost, own.expired, own.on_hand, own.fees]
    )


def _later(batch: LineBatch, nights: int, reach: int, model: Model) -> LineBatch:
    forecast = ShiftedForecast(batch.forecast, nights, reach)
    terms = model.items.terms_of(forecast.series, model.options)
    return LineBatch.of(batch.position, forecast, terms, model.options.horizon, True)
