"""One order in the making."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from newsfuse.demand.outlook import SCATTER_POWER
from newsfuse.history.panel import Series
from newsfuse.history.running_sums import Floats, rounded
from newsfuse.learning.costs import Costs
from newsfuse.learning.design import Cover, State
from newsfuse.ordering.expected_cost import ExpectedCost
from newsfuse.ordering.targets import Forecast, is_stopped
from newsfuse.ordering.watch import missing_stores


@dataclass
class Line:
    series: Series
    period: int
    target: float
    decimals: int
    costs: Costs
    is_closed: bool
    ladder: Floats
    spread: float  # 0 where demand is taken as certain
    expected: float
    before: float  # expected to sell between the last sales and the arrival
    notes: list[str]
    # The steps from the target to the order, in units.
    adjustments: dict[str, float] = field(default_factory=dict)

    @property
    def order(self) -> float:
        return round(self.target + sum(self.adjustments.values()), 9) + 0.0  # never minus zero

    def move_to(self, order: float, reason: str, note: str = "") -> None:
        if abs(order - self.order) > 1e-9:
            self.adjustments[reason] = order - self.order
            self.notes += [note] if note else []

    def demand(self) -> Floats:
        """Equally likely demands over the cover, rising, and placed so that the target is the best order."""
        scatter = self.spread * self.ladder
        anchored = self.target + scatter - ExpectedCost(scatter, self.costs).best
        return rounded(np.maximum(anchored, 0), self.decimals)

    def demand_before(self) -> Floats:
        """Likewise for the wait until the arrival."""
        spread = self.spread * (self.before / self.expected) ** SCATTER_POWER if self.expected > 0 else 0.0
        return np.maximum(self.before + spread * (self.ladder - self.ladder.mean()), 0)


def lines_of(forecast: Forecast, targets: Floats, end: int) -> Iterator[tuple[int, Line]]:
    """The position and the order, placed after period `end`, of each series that still sells."""
    subject, design = forecast.subject, forecast.design
    period = end + design.step.lead
    row = period - subject.panel.start
    notes, before = forecast.notes([row])[0], Cover(forecast.outlook, design.step).before()[row]
    late = set(missing_stores(forecast.outlook, end - subject.panel.start))
    for index in np.flatnonzero(~is_stopped(subject.panel, end)).tolist():
        series = subject.panel.series[index]
        decimals = subject.decimals[series.product]
        is_ruled = np.isnan(design.settled[row, index])
        yield (
            index,
            Line(
                series=series,
                period=period,
                target=float(rounded(targets[row, index], decimals)),
                decimals=decimals,
                costs=subject.costs[index],
                is_closed=design.state[row, index] == State.CLOSED,
                ladder=forecast.rule.ladder,
                spread=float(design.spread[row, index]) if is_ruled else 0.0,
                expected=float(design.expected[row, index]),
                before=float(before[index]),
                notes=[
                    note for note in (notes[index], "its latest sales are missing" * (index in late)) if note
                ],
            ),
        )
