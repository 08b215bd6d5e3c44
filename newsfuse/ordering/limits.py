"""What the stock and supply files say about each order."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from newsfuse.errors import InputError
from newsfuse.history.panel import Series
from newsfuse.notices import Notice, listing, warning
from newsfuse.ordering.packs import SLACK, Packing
from newsfuse.periods import Calendar
from newsfuse.reading import Keyed
from newsfuse.reading.tables.matching import keys_for, mismatches, row_keys

_AMOUNTS = ("on_hand", "on_order")
_LIMITS = ("pack", "min_order", "max_order")


@dataclass(frozen=True)
class Limits:
    counts_stock: bool = False  # otherwise the goods are fresh, and nothing carries over
    stock: float = 0.0  # on hand and on order
    pack: float | None = None
    min_order: float = 0.0
    max_order: float = math.inf
    notes: tuple[str, ...] = ()


class Stock:
    """A row without a store or product gives the packs and limits of all that have no narrower row."""

    def __init__(self, file: Keyed | None, series: Sequence[Series]) -> None:
        self._file, self._rows = file, {}
        self.notices: list[Notice] = []
        if file is None:
            return
        self._rows = dict(zip(row_keys(file), file.table.to_dict("records"), strict=True))
        self._counts_stock = bool(file.table[list(_AMOUNTS)].notna().any(axis=None))
        self.notices = [*file.notices, *mismatches(file, series, "are ordered as if they had no stock")]
        self._refuse_shared_stock(file, series)

    def of(self, series: Series) -> Limits:
        if self._file is None:
            return Limits()
        rows = [self._rows[key] for key in dict.fromkeys(keys_for(series)) if key in self._rows]
        given = {
            name: row[name] for row in rows[::-1] for name in _AMOUNTS + _LIMITS if not math.isnan(row[name])
        }
        amounts = [given[name] for name in _AMOUNTS if name in given]
        is_blank = not rows or (self._counts_stock and not amounts)
        limits = Limits(
            self._counts_stock,
            sum(amounts),
            given.get("pack"),
            given.get("min_order", 0.0),
            given.get("max_order", math.inf),
            ("no stock given, so none was assumed",) if is_blank else (),
        )
        packing = Packing(limits.pack or SLACK, limits.min_order)
        if limits.max_order > 0 and packing.fewest_packs * packing.pack > limits.max_order + 10 * SLACK:
            raise InputError(
                f"{self._file.source}, {self._file.line_word} {listing(row['line'] for row in rows)}: no "
                f"order for {series} fits its pack, min_order and max_order together. Correct one of them."
            )
        return limits

    def _refuse_shared_stock(self, file: Keyed, series: Sequence[Series]) -> None:
        owners: dict[Series, Series] = {}
        for each in series:
            for key in dict.fromkeys(keys_for(each)):
                row = self._rows.get(key)
                if row and any(row[name] > 0 for name in _AMOUNTS) and owners.setdefault(key, each) != each:
                    raise InputError(
                        f"{file.source}, {file.line_word} {row['line']}: this stock would count for both "
                        f"{owners[key]} and {each}. Give it a store and a product."
                    )


class Supply:
    """For each delivery, or for the one of its date where the file has dates."""

    def __init__(
        self, file: Keyed | None, series: Sequence[Series], periods: set[int], calendar: Calendar
    ) -> None:
        self._available: dict[tuple[str, int | None], float] = {}
        self.notices: list[Notice] = []
        if file is None:
            return
        products = dict.fromkeys(each.product for each in series)
        for row in file.table.to_dict("records"):
            if not row.get("product") and len(products) > 1:
                raise InputError(
                    f"{file.source}, {file.line_word} {row['line']}: say which product this supply is of."
                )
            product = row.get("product") or next(iter(products), "")
            self._available[product, row.get("period")] = row["available"]
        self.notices = [*file.notices, *mismatches(file, series, "have no limit")]
        if "period" in file.table:
            dated = dict.fromkeys(product for product, _ in self._available if product in products)
            lacking = [
                " on ".join(filter(None, [product, calendar.label(period)]))
                for product in dated
                for period in sorted(periods)
                if (product, period) not in self._available
            ]
            if lacking:
                self.notices.append(
                    warning("no-row", f"{file.source} sets no limit for {listing(lacking, 20)}.")
                )

    def of(self, product: str, period: int) -> float:
        available = self._available.get((product, period), self._available.get((product, None), math.inf))
        return math.inf if math.isnan(available) else available
