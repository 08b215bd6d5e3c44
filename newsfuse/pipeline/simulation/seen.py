"""The sales as a store would have recorded them, had its shelves held only the simulated stock."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from newsfuse.domain.arrays import Flags, Floats
from newsfuse.history.ledger import Ledger
from newsfuse.history.panel import Panel


class SeenSales:
    """Series are numbered as the ledger lists them."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._real = ledger, [page.history.unpacked() for page in ledger.pages]
        self._seen = [
            replace(each, demand=each.demand.copy(), sold_out=each.sold_out.copy()) for each in self._real
        ]

    def recorded(self, column: str, periods: range) -> Floats:
        """An array of the real sales' panels as (periods, series)."""
        framed = (replace(panel, columns={}).reframed(periods.start, periods.stop) for panel in self._real)
        return np.hstack([getattr(panel, column) for panel in framed], dtype=np.float64)

    def censor(self, period: int, sold: Floats, is_sold_out: Flags) -> None:
        first = 0
        for panel in self._seen:
            own, row = slice(first, first := first + len(panel.series)), period - panel.start
            if 0 <= row < len(panel):
                cut = is_sold_out[own] & ~np.isnan(panel.demand[row])
                panel.demand[row, cut], panel.sold_out[row, cut] = sold[own][cut], True

    def ledger(self, periods: range, end: int) -> Ledger | None:
        """Of these periods, as known after period `end`: the later ones are only a plan."""
        ledger = self._ledger.with_panels(self._known(periods, end))
        return ledger if ledger.entries else None

    def _known(self, periods: range, end: int) -> Iterator[Panel]:
        for whole in self._seen:
            panel = whole.reframed(max(periods.start, min(whole.start, periods.stop - 1)), periods.stop)
            is_past = (panel.periods <= end)[:, None]
            columns = {
                name: each
                if each.known_ahead
                else replace(each, values=np.where(is_past, each.values, np.nan))
                for name, each in panel.columns.items()
            }
            known = {"demand": np.where(is_past, panel.demand, np.nan), "sold_out": panel.sold_out & is_past}
            if panel.listed.any():
                yield replace(panel, columns=columns, **known)  # type: ignore[arg-type]
