"""The sales of the whole range, kept compressed by product and opened a few products at a time."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress, groupby
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from newsfuse.domain.arrays import Floats
from newsfuse.domain.calendar import Calendar
from newsfuse.domain.series import Series
from newsfuse.history.packing import Packed, PackedPanel
from newsfuse.history.panel import Panel, side_by_side
from newsfuse.history.spreading import panels_of
from newsfuse.notices import Notice
from newsfuse.reading import Sales
from newsfuse.running.stash import Stash

FEWEST_STORES = 3  # a product sold in fewer is fused with other such products
LARGEST_GROUP = 200  # series of such products


@dataclass(frozen=True)
class Entry:
    """Of one product: all that is known without opening its history."""

    start: int
    series: tuple[Series, ...]
    known: np.ndarray  # by period, a bit for each series that has a demand
    place: int  # among the ledger's pages

    def rows(self, start: int, stop: int) -> slice:
        return slice(*(max(period - self.start, 0) for period in (start, stop)))


class Page(NamedTuple):
    """Of one product, or of several that have few stores, since opening a page has a price of its own."""

    history: PackedPanel
    ordered: Packed | None  # by the planner


@dataclass(frozen=True)
class Ledger:
    calendar: Calendar
    memory: dict[str, Any]  # how the sales were read
    notices: tuple[Notice, ...] = ()
    attributes: pd.DataFrame = field(default_factory=pd.DataFrame)
    entries: dict[str, Entry] = field(default_factory=dict)
    pages: Stash[Page] = field(default_factory=Stash)

    @classmethod
    def of(cls, parts: Iterable[Sales]) -> Self:
        """Each part holds whole products, and is let go before the next is read."""
        entries, pages, attributes = dict[str, Entry](), Stash[Page](), []
        for sales in parts:
            entries |= _entered(panels_of(sales, _products_by_page), pages)
            attributes.append(sales.attributes)
            read = sales.calendar, sales.memory, sales.notices
            del sales
        return cls(*read, pd.concat(attributes, ignore_index=True), entries, pages)

    def with_panels(self, panels: Iterable[Panel]) -> Self:
        """These in place of its own; each holds whole products, one after another."""
        pages = Stash[Page]()
        return replace(self, entries=_entered(((panel, None) for panel in panels), pages), pages=pages)

    @property
    def products(self) -> list[str]:
        return list(self.entries)

    @cached_property
    def series(self) -> list[Series]:
        return [series for entry in self.entries.values() for series in entry.series]

    @property
    def stores(self) -> list[str]:
        return list(dict.fromkeys(series.store for series in self.series))

    @cached_property
    def first(self) -> int:
        return min(entry.start for entry in self.entries.values())

    @property
    def cells(self) -> int:
        return sum(len(entry.known) * len(entry.series) for entry in self.entries.values())

    def end(self, until: int | None = None) -> int | None:
        """The last period with known demand, up to `until`."""
        periods = np.array(self._periods_known)
        periods = periods if until is None else periods[periods <= until]
        return int(periods.max()) if len(periods) else None

    @cached_property
    def _periods_known(self) -> list[int]:
        last = max((entry.start + len(entry.known) for entry in self.entries.values()), default=None)
        if last is None:
            return []
        is_known = np.zeros(last - self.first, dtype=bool)
        for entry in self.entries.values():
            is_known[entry.start - self.first :][: len(entry.known)] |= entry.known.any(axis=1)
        return (self.first + np.flatnonzero(is_known)).tolist()

    def stores_by_product(self, start: int, end: int) -> dict[str, int]:
        """For each product with sales from period `start` to `end`, the number of stores that have them."""
        counts = {
            product: int(
                np.bitwise_count(np.bitwise_or.reduce(entry.known[entry.rows(start, end + 1)])).sum()
            )
            for product, entry in self.entries.items()
        }
        return {product: count for product, count in counts.items() if count}

    def panel(self, products: Sequence[str], start: int, stop: int) -> Panel | None:
        """From the products' first row at or after `start` to their last before `stop`, if they have any."""
        panels = list(self._panels(products, start, stop))
        return side_by_side(panels) if panels else None

    def past_orders(self, series: Sequence[Series], start: int, stop: int) -> Floats | None:
        """What the planner ordered, as (periods, series)."""
        places = (self.entries[each.product].place for each in series if each.product in self.entries)
        pages = (self.pages[place] for place in dict.fromkeys(places))
        panels = [
            replace(p.history.unpacked(), demand=p.ordered.open(), columns={}) for p in pages if p.ordered
        ]
        return side_by_side(panels).reframed(start, stop, series).demand if panels else None

    def _panels(self, products: Sequence[str], start: int, stop: int) -> Iterator[Panel]:
        wanted = (self.entries[product] for product in products if product in self.entries)
        for place, entries in groupby(wanted, key=lambda entry: entry.place):
            page = self.pages[place].history.unpacked()
            own = [series for entry in entries for series in entry.series]
            whole = page.reframed(page.start, page.start + len(page), own)
            rows = slice(*(max(period - whole.start, 0) for period in (start, stop)))
            periods = whole.periods[rows][whole.listed[rows].any(axis=1)]
            if len(periods):
                series = list(compress(whole.series, whole.listed[rows].any(axis=0)))
                yield whole.reframed(int(periods[0]), int(periods[-1]) + 1, series)


def _products_by_page(stores: list[int]) -> Iterator[int]:
    for is_small, run in groupby(stores, key=lambda count: count < FEWEST_STORES):
        count, most = len(list(run)), LARGEST_GROUP if is_small else 1
        yield from (min(most, count - first) for first in range(0, count, most))


def _entered(panels: Iterable[tuple[Panel, Floats | None]], pages: Stash[Page]) -> dict[str, Entry]:
    entries = {}
    for panel, ordered in panels:
        is_known, stop = ~np.isnan(panel.demand), 0
        for product, run in groupby(panel.series, key=lambda series: series.product):
            series = tuple(run)
            own = slice(stop, stop := stop + len(series))
            if len(panel.products) == 1 or panel.listed[:, own].any():
                known = np.packbits(is_known[:, own], axis=1)
                entries[product] = Entry(panel.start, series, known, len(pages))
        pages.append(Page(PackedPanel.of(panel), None if ordered is None else Packed.of(ordered)))
    return entries


def fitted_together(stores: dict[str, int]) -> list[tuple[str, ...]]:
    """Products alone or, where they have few stores, together."""
    groups: list[tuple[str, ...]] = []
    small: list[str] = []
    size = 0
    for product, count in stores.items():
        if count >= FEWEST_STORES:
            groups.append((product,))
            continue
        if size >= LARGEST_GROUP:
            groups.append(tuple(small))
            small, size = [], 0
        small.append(product)
        size += count
    return [*groups, tuple(small)] if small else groups
