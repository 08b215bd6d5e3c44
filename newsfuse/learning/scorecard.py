"""What orders cost against the demand that came, boiled down to what a report needs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from newsfuse.demand.outlook import Outlook
from newsfuse.history.panel import Series
from newsfuse.history.running_sums import Floats, ratio, rounded, window_sum
from newsfuse.learning.costs import Costs, cost_of
from newsfuse.learning.design import Design, State
from newsfuse.learning.distribution import LEVELS
from newsfuse.learning.rule_of_thumb import rule_of_thumb
from newsfuse.learning.training import service_levels

THUMB = "rule of thumb"
CHART_PERIODS = 56
# Multiples of the odds b / h at which the trade-off between service and leftovers is shown.
ODDS = (1 / 8, 1 / 4, 1 / 2, 1, 2, 4, 8)

# held-out: every choice behind an order came from earlier periods. optimistic: the history was too short for
# that, and the rules were scored on the periods that they were fitted to. backtest: periods after the fit.
Kind = Literal["held-out", "optimistic", "backtest"]


@dataclass(frozen=True)
class Tally:
    """Sums over the scored orders, for each series; the last two run over periods instead."""

    orders: Floats
    cost: Floats
    met: Floats  # orders that met demand
    short: Floats  # units
    leftover: Floats  # units
    cost_by_period: Floats
    met_by_period: Floats


@dataclass(frozen=True)
class Scorecard:
    """Of one rule. Orders for days that were closed, as expected, are not scored."""

    kind: Kind
    series: tuple[Series, ...]
    periods: NDArray[np.int64]
    orders_by_period: Floats
    demand: Floats  # units, for each series
    aims: Floats  # the service level that each series' costs call for
    sold_out: int  # scored orders whose demand is an estimate
    methods: dict[str, Tally]  # fused, separate, pooled and the rule of thumb, on the same orders
    trade_off: tuple[Tally, ...]  # the method in use at each of ODDS, costed at the real b and h
    chart_demand: Floats  # (the last periods, series); NaN where not scored
    chart_orders: Floats
    planner: Tally | None = None  # the planner's own orders, where the file has them,
    beside_planner: Tally | None = None  # and the method in use on those same orders


class Scorer:
    """Scores targets for some rows of a design."""

    def __init__(
        self,
        outlook: Outlook,
        design: Design,
        costs: Sequence[Costs],
        decimals: NDArray[np.int64],
        rows: NDArray,
    ) -> None:
        self._outlook, self._design, self._costs, self._rows = outlook, design, costs, rows
        self._decimals = decimals
        outcome = design.outcome[rows]
        was_closed = (design.state[rows] == State.CLOSED) & (outcome == 0)
        self._scored = outlook.panel.listed[rows] & ~np.isnan(outcome) & ~was_closed
        self._demand = np.where(self._scored, outcome, 0.0)
        spread = ratio((design.spread[rows] * self._scored).sum(axis=0), self._scored.sum(axis=0), 1.0)
        self.aims = service_levels(costs, spread)
        self.order_count = float(self._scored.sum())

    def cost_by_period(self, targets: Floats) -> Floats:
        """Targets may have further axes in front."""
        return (cost_of(self._costs, self._demand, self._rounded(targets)) * self._scored).sum(axis=-1)

    def scorecard(
        self, kind: Kind, targets: dict[str, Floats], method: str, ladder: Floats, past_orders: Floats | None
    ) -> Scorecard:
        panel, rows, cover = self._outlook.panel, self._rows, self._design.step.cover
        thumb = rule_of_thumb(self._outlook, self._design, self.aims)[rows]
        planned = None if past_orders is None else window_sum(past_orders, cover)[rows]
        return Scorecard(
            kind=kind,
            series=panel.series,
            periods=panel.periods[rows],
            orders_by_period=self._scored.sum(axis=1).astype(float),
            demand=self._demand.sum(axis=0),
            aims=self.aims,
            sold_out=int(((window_sum(panel.sold_out, cover)[rows] > 0) & self._scored).sum()),
            methods={name: self._tally(values) for name, values in {**targets, THUMB: thumb}.items()},
            trade_off=tuple(self._tally(self._at_odds(targets[method], ladder, odds)) for odds in ODDS),
            chart_demand=np.where(self._scored, self._demand, np.nan)[-CHART_PERIODS:],
            chart_orders=np.where(self._scored, self._rounded(targets[method]), np.nan)[-CHART_PERIODS:],
            planner=None if planned is None else self._tally(planned),
            beside_planner=None
            if planned is None
            else self._tally(np.where(np.isnan(planned), np.nan, targets[method])),
        )

    def _rounded(self, targets: Floats) -> Floats:
        return rounded(targets, self._decimals)

    def _tally(self, targets: Floats) -> Tally:
        scored = self._scored & ~np.isnan(targets)
        demand, orders = np.where(scored, self._demand, 0.0), np.where(scored, self._rounded(targets), 0.0)
        cost, excess = cost_of(self._costs, demand, orders), orders - demand
        is_met = scored & (excess > -1e-9)
        parts = (scored, cost, is_met, np.maximum(-excess, 0), np.maximum(excess, 0))
        count, total, met, short, leftover = (part.sum(axis=0, dtype=float) for part in parts)
        return Tally(count, total, met, short, leftover, cost.sum(axis=1), is_met.sum(axis=1, dtype=float))

    def _at_odds(self, targets: Floats, ladder: Floats, odds: float) -> Floats:
        levels = odds * self.aims / (odds * self.aims + 1 - self.aims)
        rungs = np.interp(levels, LEVELS, ladder) - np.interp(self.aims, LEVELS, ladder)
        ruled = np.isnan(self._design.settled[self._rows])
        return np.maximum(targets + ruled * rungs * self._design.spread[self._rows], 0)
