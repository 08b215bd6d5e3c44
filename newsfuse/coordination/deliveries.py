"""What one supplier brings one place in one period."""

from dataclasses import dataclass
from typing import NamedTuple

from newsfuse.domain.suppliers import DeliveryTerms
from newsfuse.inventory.lines import Line


class DeliveryKey(NamedTuple):
    supplier: str
    store: str
    period: int

    @classmethod
    def of(cls, line: Line) -> "DeliveryKey":
        return cls(line.supplier, line.series.store, line.period)


@dataclass(frozen=True)
class Delivery:
    """As it was decided, where the supplier's terms bear on the delivery as a whole."""

    terms: DeliveryTerms
    is_ordered: bool
    value: float  # without the fee
    load: float
    lasts: int  # periods until the following order is expected to arrive
    note: str  # why it waits, or which of the terms shaped it
    booked: float = 0.0  # the load of open orders for the same date, where there is a truck

    @property
    def fee(self) -> float:
        return self.terms.fee(self.value) if self.is_ordered else 0.0
