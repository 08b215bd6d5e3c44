"""What a supplier asks of each delivery to one place."""

import math
from dataclasses import dataclass, fields

_SLACK = 1e-6  # sums of prices and loads carry rounding errors


@dataclass(frozen=True)
class DeliveryTerms:
    """The defaults ask nothing."""

    order_cost: float = 0.0
    free_from: float = math.inf
    min_value: float = 0.0
    min_load: float = 0.0
    max_load: float = math.inf
    closed: tuple[tuple[int, int], ...] = ()  # the first and last period of each closure, in order

    @property
    def is_joint(self) -> bool:
        """Whether the best order of one item depends on what else is in the delivery."""
        return self.rewards_size or self.max_load < math.inf

    @property
    def rewards_size(self) -> bool:
        """Whether it may pay to order more than is needed until the next delivery."""
        return bool(self.order_cost or self.min_value or self.min_load)

    def fee(self, value: float) -> float:
        """Of a delivery that is not empty."""
        return self.order_cost if value < self.free_from - _SLACK else 0.0

    def allows(self, value: float, load: float) -> bool:
        """Of a delivery that is not empty."""
        return value >= self.min_value - _SLACK and self.min_load - _SLACK <= load <= self.max_load + _SLACK

    def is_closed(self, period: int) -> bool:
        return any(first <= period <= last for first, last in self.closed)


NO_TERMS = DeliveryTerms()
DELIVERY_COLUMNS = tuple(each.name for each in fields(DeliveryTerms))


@dataclass(frozen=True)
class SupplierRow:
    """A blank store stands for all of them, and None leaves a cell to that row."""

    supplier: str
    store: str = ""
    lead: int | None = None
    delivery_days: tuple[int, ...] | None = None
    order_cost: float | None = None
    free_from: float | None = None
    min_value: float | None = None
    min_load: float | None = None
    max_load: float | None = None
    closed: tuple[tuple[int, int], ...] | None = None

    @property
    def key(self) -> tuple[str, str]:
        return self.supplier, self.store
