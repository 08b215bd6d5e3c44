"""A forecast that serves the nights after the one on which it was made."""

from newsfuse.domain.arrays import Floats, Integers
from newsfuse.rules.order_forecast import OrderForecast, Targets


class ShiftedForecast(OrderForecast):
    """As seen `nights` later, with nothing learned in between. It serves ordering, and not `explain`."""

    _made: OrderForecast
    _rows: slice

    def __init__(self, made: OrderForecast, nights: int, reach: int) -> None:
        rows = slice(nights, nights + reach)
        coming = {name: getattr(made, name)[rows] for name in ("expected", "closed", "sells")}
        vars(self).update(vars(made) | coming, end=made.end + nights, _made=made, _rows=rows)

    def paths(self, index: int, periods: int | None = None) -> Floats:
        first, count = self._rows.start, len(self.expected[:periods])
        return self._made.paths(index, first + count)[:, first:]

    def targets(self, lead: Integers, cover: Integers) -> Targets:
        return self._made.targets(lead + self._rows.start, cover)
