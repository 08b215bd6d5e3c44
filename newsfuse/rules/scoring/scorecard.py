"""What orders cost against the demand that came, boiled down to what a report needs."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray

from newsfuse.domain.arrays import Flags, Floats, Integers, ratio, rounded
from newsfuse.domain.costs import Costs, cost_of, service_levels
from newsfuse.domain.series import Series
from newsfuse.forecasting.observed import Observed
from newsfuse.forecasting.structural import State
from newsfuse.history.packing import Packed
from newsfuse.history.running_sums import window_sum
from newsfuse.rules.design import Design
from newsfuse.rules.scoring.rule_of_thumb import rule_of_thumb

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
    chart: Packed  # (demand and orders, the last periods, series); NaN where not scored
    planner: Tally | None = None  # the planner's own orders, where the file has them,
    beside_planner: Tally | None = None  # and the method in use on those same orders
    rungs: dict[str, Floats] = field(default_factory=dict)  # cost by period, as ever more is borrowed


@dataclass(frozen=True)
class Scorer:
    """Scores targets for the orders that arrive in some rows."""

    _observed: Observed
    _design: Design  # by arrival, like the next two
    _scored: Flags
    _demand: Floats
    _costs: Sequence[Costs]
    _rows: Integers
    aims: Floats

    @classmethod
    def of(cls, observed: Observed, design: Design, costs: Sequence[Costs], rows: Integers) -> Self:
        design, outcome = design.by_arrival(rows), observed.totals(design.window.cover)[rows]
        was_closed = (design.state == State.CLOSED) & (outcome == 0)
        scored = observed.panel.listed[rows] & ~np.isnan(outcome) & ~was_closed
        spread = ratio((design.total.spread * scored).sum(axis=0), scored.sum(axis=0), 1.0)
        return cls(
            observed,
            design,
            scored,
            np.where(scored, outcome, 0.0),
            costs,
            rows,
            service_levels(costs, spread),
        )

    @property
    def order_count(self) -> float:
        return float(self._scored.sum())

    def cost_by_period(self, targets: Floats) -> Floats:
        """Targets may have further axes in front."""
        return (cost_of(self._costs, self._demand, self._rounded(targets)) * self._scored).sum(axis=-1)

    def scorecard(
        self,
        kind: Kind,
        targets: dict[str, Floats],
        method: str,
        past_orders: Floats | None,
        rungs: dict[str, Floats],
    ) -> Scorecard:
        panel, rows, cover = self._observed.panel, self._rows, self._design.window.cover
        thumb = rule_of_thumb(self._observed, rows, self._design.window, self.aims) * (
            self._design.state != State.CLOSED
        )
        planned = None if past_orders is None else window_sum(past_orders, cover)[rows]
        beside = None if planned is None else np.where(np.isnan(planned), np.nan, targets[method])
        chart = (
            np.where(self._scored, part, np.nan) for part in (self._demand, self._rounded(targets[method]))
        )
        return Scorecard(
            kind=kind,
            series=panel.series,
            periods=panel.periods[rows],
            orders_by_period=self._scored.sum(axis=1).astype(float),
            demand=self._demand.sum(axis=0),
            aims=self.aims,
            sold_out=int(((window_sum(panel.sold_out, cover)[rows] > 0) & self._scored).sum()),
            methods={name: self._tally(values) for name, values in {**targets, THUMB: thumb}.items()},
            trade_off=tuple(map(self._tally, self._at_odds(targets[method]))),
            chart=Packed.of(np.array([part[-CHART_PERIODS:] for part in chart])),
            planner=None if planned is None else self._tally(planned),
            beside_planner=None if beside is None else self._tally(beside),
            rungs={name: self.cost_by_period(values) for name, values in rungs.items()},
        )

    def _rounded(self, targets: Floats) -> Floats:
        return rounded(targets, self._observed.decimals)

    def _tally(self, targets: Floats) -> Tally:
        scored = self._scored & ~np.isnan(targets)
        demand, orders = np.where(scored, self._demand, 0.0), np.where(scored, self._rounded(targets), 0.0)
        cost, excess = cost_of(self._costs, demand, orders), orders - demand
        is_met = scored & (excess > -1e-9)
        parts = (scored, cost, is_met, np.maximum(-excess, 0), np.maximum(excess, 0))
        count, total, met, short, leftover = (part.sum(axis=0, dtype=float) for part in parts)
        return Tally(count, total, met, short, leftover, cost.sum(axis=1), is_met.sum(axis=1, dtype=float))

    def _at_odds(self, targets: Floats) -> Floats:
        design, odds = self._design, np.array(ODDS)[:, None, None]
        levels = odds * self.aims / (odds * self.aims + 1 - self.aims)
        quantiles = design.total.quantile(levels, design.distribution, design.step)
        return np.maximum(targets + np.isnan(design.settled) * (quantiles - quantiles[ODDS.index(1)]), 0)
