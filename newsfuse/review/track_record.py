"""How the orders since the rules' last test turned out, beside what that test promised."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from newsfuse.domain.arrays import Floats, rounded
from newsfuse.domain.costs import cost_of
from newsfuse.domain.wording import amount, percent
from newsfuse.model.contents import Model, Validation
from newsfuse.notices import Notice, counted, warning
from newsfuse.rules.order_forecast import OrderForecast

_BEYOND_CHANCE = 3.0  # standard errors
_SERVICE_MATTERS, _COST_MATTERS = 0.03, 0.15  # a smaller drift is not worth a warning, however sure
_FEWEST_TESTED = 8  # periods; fewer do not show how much one differs from the next
_SUMS = ["period", "orders", "met", "cost", "promised_met", "promised_cost"]


@dataclass(frozen=True)
class Comparison:
    actual: float
    promised: float
    has_drifted: bool


@dataclass(frozen=True)
class TrackRecord:
    first: str
    last: str
    orders: int
    service: Comparison  # the share of orders that met demand
    cost: Comparison  # per order

    @property
    def has_drifted(self) -> bool:
        return self.service.has_drifted or self.cost.has_drifted

    def notice(self) -> Notice:
        dates = f"of {self.last}" if self.first == self.last else f"from {self.first} to {self.last}"
        message = (
            f"The {counted(self.orders, 'order')} {dates} met demand {percent(self.service.actual)} of the "
            f"time and cost {amount(self.cost.actual)} each. The report promised "
            f"{percent(self.service.promised)} and {amount(self.cost.promised)}."
        )
        if not self.has_drifted:
            return Notice("track-record", message)
        advice = "Run `newsfuse fit` without --reuse, and look for a change that the sales do not record."
        return warning("track-drift", f"{message} That is worse by more than chance. {advice}")


def track_record(model: Model, forecasts: Iterable[OrderForecast]) -> TrackRecord | None:
    """None until an order that the test did not see has met its demand."""
    method, lately, tested, cover = model.options.method, [], [], 1
    for forecast in forecasts:
        rule = model.rule_of.get(forecast.series[0].product)
        if rule and len(forecast.recent.targets) and (test := rule.validation).through < forecast.end:
            lately.append(_lately(forecast, test, method))
            tested.append(_tested(test, method))
            cover = max(cover, model.items.terms(forecast.series[0], model.options).window[1])
    if not lately or (now := _by_period(lately)).empty:
        return None
    then, total = _by_period(tested), now.sum()
    met, cost, promised_met, promised_cost = (float(total[name] / total["orders"]) for name in _SUMS[2:])
    coin = math.sqrt(promised_met * (1 - promised_met) * cover / total["orders"])
    met_noise = max(_noise(then, "met", len(now), cover), coin)
    # Costs are skewed, so they are compared as a ratio.
    cost_noise = _noise(then, "cost", len(now), cover) / max(then["cost"].sum() / then["orders"].sum(), 1e-9)
    rise = math.log((cost + 1e-9) / (promised_cost + 1e-9))
    # Drift is judged for tonight's mix of stores and products; the promise that is shown is the report's.
    is_short = promised_met - met > max(_SERVICE_MATTERS, _BEYOND_CHANCE * met_noise)
    is_dear = rise > max(math.log1p(_COST_MATTERS), _BEYOND_CHANCE * cost_noise)
    stated = (then.sum() / then["orders"].sum()).to_dict()
    return TrackRecord(
        first=model.calendar.label(int(now.index[0])),
        last=model.calendar.label(int(now.index[-1])),
        orders=int(total["orders"]),
        service=Comparison(met, float(stated["met"]), is_short and met < stated["met"]),
        cost=Comparison(cost, float(stated["cost"]), is_dear and cost > stated["cost"]),
    )


def _lately(forecast: OrderForecast, test: Validation, method: str) -> Floats:
    """`_SUMS` for each recent period, over the series that the test has a promise for."""
    recent, tally = forecast.recent, test.scorecard.methods[method]
    tested = {series: k for k, series in enumerate(test.scorecard.series) if tally.orders[k]}
    position = np.array([tested.get(series, -1) for series in forecast.series])
    periods = forecast.end + 1 + np.arange(-len(recent.targets), 0)
    orders = rounded(recent.targets, forecast.decimals)
    scored = ~np.isnan(orders + recent.outcomes) & (position >= 0) & (periods > test.through)[:, None]
    orders, demand = np.where(scored, orders, 0.0), np.where(scored, recent.outcomes, 0.0)
    promised = (part[position] / np.maximum(tally.orders[position], 1) for part in (tally.met, tally.cost))
    sums = (scored, orders > demand - 1e-9, cost_of(forecast.costs, demand, orders), *promised)
    return np.column_stack([periods, *((part * scored).sum(axis=1) for part in sums)])


def _tested(test: Validation, method: str) -> Floats:
    card, tally = test.scorecard, test.scorecard.methods[method]
    return np.column_stack([card.periods, card.orders_by_period, tally.met_by_period, tally.cost_by_period])


def _by_period(parts: list[Floats]) -> pd.DataFrame:
    sums = pd.DataFrame(np.vstack(parts), columns=_SUMS[: parts[0].shape[1]]).groupby("period").sum()
    return sums[sums["orders"] > 0]


def _noise(tested: pd.DataFrame, name: str, periods: int, cover: int) -> float:
    """The standard error of the gap between the test's mean per order and that of some later periods.

    Stores run short on the same days, so it is judged from period to period. Orders less than a cover apart
    share their demand, and count as one.
    """
    if len(tested) < _FEWEST_TESTED:
        return math.inf
    excess = tested[name] - tested["orders"] * tested[name].sum() / tested["orders"].sum()
    scatter = excess.std() / tested["orders"].mean()
    return float(scatter * math.sqrt(min(cover / periods, 1) + cover / len(tested)))
