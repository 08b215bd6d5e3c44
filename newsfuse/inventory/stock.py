"""What the stock and open-orders files say about each store and product."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from newsfuse.domain.calendar import Calendar
from newsfuse.domain.series import Series, keys_for
from newsfuse.domain.terms import Terms
from newsfuse.errors import InputError
from newsfuse.inventory.open_orders import about_overdue
from newsfuse.inventory.packs import Packing, fits_some_order
from newsfuse.inventory.rows_by_key import RowsByKey
from newsfuse.notices import Notice, listing
from newsfuse.reading import Keyed
from newsfuse.reading.tables.lots import LIMITS
from newsfuse.reading.tables.matching import mismatches, row_keys
from newsfuse.reading.tables.unmatched import notices_of


class Lot(NamedTuple):
    units: float
    arrival: int  # the first period in which it can be sold
    last_sale: float  # infinite if it keeps


@dataclass(frozen=True)
class Position:
    """One store's stock of one product, and the limits on its order."""

    counts_stock: bool = False  # otherwise each delivery starts from an empty shelf
    held: tuple[Lot, ...] = ()
    coming: tuple[Lot, ...] = ()
    negative: float = 0.0  # a count below zero, which was taken as none
    overdue: float = 0.0  # units that should have come by now
    late: tuple[Lot, ...] = ()  # those of them that the record of delays still expects, by their due period
    undated: float = 0.0  # units on order that have no date; they are the last of `coming`
    pack: float | None = None
    min_order: float | None = None
    max_order: float | None = None
    notes: tuple[str, ...] = ()

    @property
    def lots(self) -> tuple[Lot, ...]:
        return self.held + self.late + self.coming

    @property
    def dated(self) -> list[tuple[float, int]]:
        """The units and due period of each order that is to come on a known date."""
        return [lot[:2] for lot in self.coming[: -1 if self.undated else None]]

    def stocked(
        self, held: Iterable[Lot], open_orders: Iterable[tuple[float, int]], end: int, terms: Terms
    ) -> "Position":
        """As of the end of period `end`. An open order is its units and the period in which it is due."""
        lots = [Lot(units, due, terms.last_sale(due)) for units, due in open_orders]
        overdue = [lot for lot in lots if lot.arrival <= end]
        late = tuple(lot for lot in overdue if terms.may_still_come(lot.arrival, end))
        units, notes = sum(lot.units for lot in overdue), []
        if late:
            notes.append(f"{sum(lot.units for lot in late):.10g} overdue, and expected to come still")
        if len(late) < len(overdue):
            notes.append(f"{units - sum(lot.units for lot in late):.10g} overdue, so not counted")
        return replace(
            self,
            counts_stock=True,
            held=tuple(held),
            coming=tuple(lot for lot in lots if lot.arrival > end),
            overdue=units,
            late=late,
            notes=(*self.notes, *notes),
        )

    def packing(self, decimals: int) -> Packing:
        most = math.inf if self.max_order is None else self.max_order
        return Packing(self.pack or 10.0**-decimals, self.min_order or 0.0, most)


class _Row(NamedTuple):
    line: int
    on_hand: float  # NaN is blank, here and below
    on_order: float
    expires: float
    negative: float
    pack: float
    min_order: float
    max_order: float


class _OpenOrder(NamedTuple):
    line: int
    quantity: float
    period: float


@dataclass(frozen=True)
class Stock:
    """As of the end of period `end`. A row without a store or product gives packs and limits to many."""

    file: Keyed | None
    rows: RowsByKey[_Row]
    open_orders: RowsByKey[_OpenOrder]
    counts_stock: bool
    end: int
    calendar: Calendar
    notices: list[Notice]

    @classmethod
    def of_files(
        cls,
        file: Keyed | None,
        open_orders: Keyed | None,
        series: Sequence[Series],
        end: int,
        calendar: Calendar,
        terms_of: Callable[[Series], Terms],
    ) -> "Stock":
        rows, coming = RowsByKey.of(file, _Row), RowsByKey.of(open_orders, _OpenOrder)
        counts_stock, notices = open_orders is not None, []
        if file is not None:
            _refuse_shared(file, series, ["on_hand", "on_order"], "stock")
            counts_stock |= bool(file.table[["on_hand", "on_order"]].notna().any(axis=None))
            notices += [*file.notices, *mismatches(file, series, "are ordered as if they had no stock")]
        if open_orders is not None:
            _refuse_shared(open_orders, series, ["quantity"], "order")
            notices += [
                *notices_of(open_orders, series),
                *about_overdue(open_orders, end, calendar, terms_of),
            ]
        return cls(file, rows, coming, counts_stock, end, calendar, notices)

    def lacks(self, series: Series) -> bool:
        """Whether there is a stock file without a row for it."""
        return self.file is not None and not self.rows.get(keys_for(series))

    def of(self, series: Series, terms: Terms) -> Position:
        keys = dict.fromkeys(keys_for(series))
        rows, limits = self.rows.get(keys), {name: getattr(terms, name) for name in LIMITS}
        for row in reversed(rows):
            limits.update((name, cell) for name in LIMITS if (cell := getattr(row, name)) >= 0)
        if self.file is not None and not fits_some_order(*limits.values()):
            raise InputError(
                f"{self.file.source}, {self.file.line_word} {listing(row.line for row in rows)}: no "
                f"order for {series} fits its pack, min_order and max_order together. Correct one of them."
            )
        is_given = any(row.on_hand >= 0 or row.on_order >= 0 for row in rows)
        is_blank = not is_given if self.counts_stock else self.file is not None and not rows
        notes = ["no stock given, so none was assumed"] * (is_blank and terms.shelf_life != 1)
        if not self.counts_stock:
            return Position(**limits, notes=tuple(notes))
        held = [self._held(row.on_hand, row.expires, terms) for row in rows if row.on_hand > 0]
        due = [(row.quantity, int(row.period)) for row in self.open_orders.get(keys) if row.quantity > 0]
        # The stock file's on_order is a total, of which the open orders give the dates.
        undated = sum(row.on_order for row in rows if row.on_order > 0) - sum(units for units, _ in due)
        undated *= undated > 1e-9
        due += [(undated, self.end + 1)] * bool(undated)
        if expired := sum(lot.units for lot in held if lot.last_sale <= self.end):
            fate = "is left" if terms.is_disabled else "expired, so not counted"
            notes.append(f"{expired:.10g} of the stock {fate}")
        position = Position(
            negative=sum(row.negative for row in rows), undated=undated, notes=tuple(notes), **limits
        )
        return position.stocked((lot for lot in held if lot.last_sale > self.end), due, self.end, terms)

    def _held(self, units: float, expires: float, terms: Terms) -> Lot:
        """Stock without a date is taken to have come with the latest delivery, and to be still on sale."""
        now = self.end + 1
        if not math.isnan(expires):
            return Lot(units, now, min(expires, terms.last_sale(now)))
        came = terms.latest_arrival(self.end, self.calendar)
        return Lot(units, now, max(terms.last_sale(came), min(now, terms.last_sale(self.end))))


def _refuse_shared(file: Keyed, series: Sequence[Series], amounts: list[str], noun: str) -> None:
    """An amount that several series could each claim."""
    has_amount = (file.table[amounts] > 0).any(axis=1).tolist()
    rows = zip(row_keys(file), file.table["line"].tolist(), has_amount, strict=True)
    lines = dict(reversed([(key, line) for key, line, flag in rows if flag and not all(key)]))
    owners: dict[Series, Series] = {}
    for each in series if lines else ():
        for key in keys_for(each)[1:]:
            if key in lines and owners.setdefault(key, each) != each:
                raise InputError(
                    f"{file.source}, {file.line_word} {lines[key]}: this {noun} would count for both "
                    f"{owners[key]} and {each}. Give it a store and a product."
                )
