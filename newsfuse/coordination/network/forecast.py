"""What a warehouse faces, in the shape in which orders, notes and pages read a store's forecast."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from newsfuse.coordination.network.outlets import Outlet
from newsfuse.domain.arrays import Floats, Integers, rounded
from newsfuse.domain.costs import Costs
from newsfuse.domain.series import Series
from newsfuse.history.panel import Panel
from newsfuse.inventory.expected_cost import ExpectedCost
from newsfuse.rules.batch import ProductBatch
from newsfuse.rules.explanation import Explainer
from newsfuse.rules.order_forecast import OrderForecast, Recent, Targets

ASKED, OWN_SALES, SAFETY = "what its stores will ask", "its own sales", "safety stock"


class WarehouseForecast(OrderForecast):
    """Of one series. Its past is the sum of its outlets' sales and its own."""

    def __init__(
        self, series: Series, demand: Floats, own_sales: Floats, costs: Costs, served: Sequence[Outlet]
    ) -> None:
        """`demand` is (periods, paths), and includes the own sales."""
        first, expected = served[0].forecast, demand.mean(axis=1, keepdims=True)
        self.series, self.calendar, self.end, self.costs = (series,), first.calendar, first.end, [costs]
        self.decimals, self.selling = np.array([max(each.decimals for each in served)]), np.ones(1, bool)
        self.expected, self.closed, self.sells = expected, np.zeros(expected.shape, bool), expected > 0
        self.cautions, self.findings = [set()], []
        self.panel, self.recent = _summed_panel(series, served), _summed_recent(served)
        self._demand, self._own_sales = demand.round(self.decimals[0]), own_sales

    def paths(self, index: int, periods: int | None = None) -> Floats:
        return self._demand[:periods].T

    def quantile(self, level: float) -> Floats:
        return rounded(np.quantile(self._demand, level, axis=1, keepdims=True), self.decimals)

    def targets(self, lead: Integers, cover: Integers) -> Targets:
        sums = self._demand[lead[0] - 1 : lead[0] - 1 + cover[0]].sum(axis=0)
        best = max(ExpectedCost(sums, self.costs[0]).best, 0.0)
        return Targets(np.array([best]), np.array([sums.mean()]), np.array([sums.std()]), [[]], [[]])

    def explainer(self, batch: ProductBatch) -> Explainer:
        return _WarehouseExplainer(self, self._own_sales)


class _WarehouseExplainer(Explainer):
    def __init__(self, forecast: WarehouseForecast, own_sales: Floats) -> None:
        self._forecast, self._own_sales = forecast, own_sales

    def parts(self, index: int, lead: int, cover: int) -> dict[str, Floats]:
        targets = self._forecast.targets(np.array([lead]), np.array([cover]))
        expected, own = targets.expected[0], self._own_sales[lead - 1 : lead - 1 + cover].sum()
        parts = {ASKED: expected - own, OWN_SALES: own, SAFETY: targets.value[0] - expected}
        return {name: np.array([0.0, units]) for name, units in parts.items() if units or name != OWN_SALES}


def _summed_panel(series: Series, served: Sequence[Outlet]) -> Panel:
    first = served[0].forecast.panel
    blank = replace(first, columns={}).reframed(first.start, first.start + len(first), [series])
    demand = _total([each.forecast.panel.demand[:, each.column] for each in served])
    return replace(blank, demand=demand, listed=~np.isnan(demand))


def _summed_recent(served: Sequence[Outlet]) -> Recent:
    sales = _total([each.forecast.recent.sales[:, each.column] for each in served])
    expected = _total([each.forecast.recent.expected[:, each.column] for each in served])
    unscored = np.empty((0, 1))
    return Recent(sales, expected, unscored, unscored, np.zeros(sales.shape, bool))


def _total(columns: list[Floats]) -> Floats:
    """As one column, which is unknown only where all are."""
    return np.where(np.isnan(columns).all(axis=0), np.nan, np.nansum(columns, axis=0))[:, None]
