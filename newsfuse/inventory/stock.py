"""What the stock and open-orders files say about each store and product."""

import math
from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from newsfuse.domain.calendar import Calendar
from newsfuse.domain.series import Series, keys_for
from newsfuse.domain.terms import Terms
from newsfuse.errors import InputError
from newsfuse.inventory.packs import Packing, fits_some_order
from newsfuse.notices import Notice, listing, warning
from newsfuse.reading import Keyed
from newsfuse.reading.tables.lots import LIMITS
from newsfuse.reading.tables.matching import mismatches, row_keys
from newsfuse.reading.tables.unmatched import notices_of

Rows = list[dict[str, Any]]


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
    pack: float | None = None
    min_order: float | None = None
    max_order: float | None = None
    notes: tuple[str, ...] = ()

    @property
    def lots(self) -> tuple[Lot, ...]:
        return self.held + self.late + self.coming

    def stocked(
        self, held: Iterable[Lot], open_orders: Iterable[tuple[float, int]], end: int, terms: Terms
    ) -> "Position":
        """As of the end of period `end`. An open order is its units and the period in which it is due."""
        lots = [Lot(units, due, terms.last_sale(due)) for units, due in open_orders]
        overdue = [lot for lot in lots if lot.arrival <= end]
        late = tuple(lot for lot in overdue if any(terms.delays[end + 1 - lot.arrival :]))
        expected, units = (sum(lot.units for lot in each) for each in (late, overdue))
        notes = [f"{expected:.10g} overdue, and expected to come still"] * bool(late)
        notes += [f"{units - expected:.10g} overdue, so not counted"] * (len(late) < len(overdue))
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


class Stock:
    """As of the end of period `end`. A row without a store or product gives packs and limits to many."""

    def __init__(
        self,
        file: Keyed | None,
        open_orders: Keyed | None,
        series: Sequence[Series],
        end: int,
        calendar: Calendar,
    ) -> None:
        self._file, self._end, self._calendar = file, end, calendar
        self._rows = _by_key(file, series, ("on_hand", "on_order"), "stock")
        self._coming = _by_key(open_orders, series, ("quantity",), "order")
        has_amounts = file is not None and file.table[["on_hand", "on_order"]].notna().any(axis=None)
        self.counts_stock = bool(has_amounts) or open_orders is not None
        self.notices: list[Notice] = []
        if file is not None:
            self.notices += [*file.notices, *mismatches(file, series, "are ordered as if they had no stock")]
        if open_orders is not None:
            self.notices += [*notices_of(open_orders, series), *self._name_overdue(open_orders)]

    def lacks(self, series: Series) -> bool:
        """Whether there is a stock file without a row for it."""
        return self._file is not None and not any(self._rows.get(key) for key in keys_for(series))

    def of(self, series: Series, terms: Terms) -> Position:
        keys = dict.fromkeys(keys_for(series))
        rows = [row for key in keys for row in self._rows.get(key)]
        limits = {
            name: next((r[name] for r in rows if r[name] >= 0), getattr(terms, name)) for name in LIMITS
        }
        if self._file is not None and not fits_some_order(*limits.values()):
            raise InputError(
                f"{self._file.source}, {self._file.line_word} {listing(row['line'] for row in rows)}: no "
                f"order for {series} fits its pack, min_order and max_order together. Correct one of them."
            )
        is_given = any(row["on_hand"] >= 0 or row["on_order"] >= 0 for row in rows)
        is_blank = not is_given if self.counts_stock else self._file is not None and not rows
        notes = ["no stock given, so none was assumed"] * (is_blank and terms.shelf_life != 1)
        if not self.counts_stock:
            return Position(**limits, notes=tuple(notes))
        held = [self._held(row["on_hand"], row["expires"], terms) for row in rows if row["on_hand"] > 0]
        coming = [row for key in keys for row in self._coming.get(key) if row["quantity"] > 0]
        due = [(row["quantity"], int(row["period"])) for row in coming]
        # The stock file's on_order is a total, of which the open orders give the dates.
        undated = sum(r["on_order"] for r in rows if r["on_order"] > 0) - sum(r["quantity"] for r in coming)
        due += [(undated, self._end + 1)] * (undated > 1e-9)
        expired = sum(lot.units for lot in held if lot.last_sale <= self._end)
        notes += [f"{expired:.10g} of the stock expired, so not counted"] * (expired > 0)
        position = Position(negative=sum(row["negative"] for row in rows), notes=tuple(notes), **limits)
        return position.stocked((lot for lot in held if lot.last_sale > self._end), due, self._end, terms)

    def _held(self, units: float, expires: float, terms: Terms) -> Lot:
        """Stock without a date is taken to have come with the latest delivery, and to be still on sale."""
        now = self._end + 1
        if not math.isnan(expires):
            return Lot(units, now, min(expires, terms.last_sale(now)))
        came = terms.latest_arrival(self._end, self._calendar)
        return Lot(units, now, max(terms.last_sale(came), min(now, terms.last_sale(self._end))))

    def _name_overdue(self, file: Keyed) -> list[Notice]:
        table = file.table
        is_late = (table["period"] <= self._end) & (table["quantity"] > 0)
        late = [
            f"{row.quantity:.10g} for {key}, due {self._calendar.label(int(row.period))} ({file.line_word} "
            f"{row.line})"
            for key, row, flag in zip(row_keys(file), table.itertuples(), is_late, strict=True)
            if flag
        ]
        message = (
            f"{file.source} has overdue orders, which were not counted: {listing(late, 10)}. If one is still "
            "to come, give its new date."
        )
        return [warning("overdue", message)] if late else []


class _ByKey:
    """A file's rows stay in their columns until they are asked for."""

    def __init__(self, file: Keyed | None) -> None:
        self._columns = {name: column.to_numpy() for name, column in file.table.items()} if file else {}
        self._last: dict[Series, int] = {}
        self._before = array("q")  # for each row, the previous one with its key, or -1
        for row, key in enumerate(row_keys(file) if file else ()):
            self._before.append(self._last.get(key, -1))
            self._last[key] = row

    def get(self, key: Series) -> Rows:
        rows, row = [], self._last.get(key, -1)
        while row >= 0:
            rows.append({name: column.item(row) for name, column in self._columns.items()})
            row = self._before[row]
        return rows[::-1]


def _by_key(file: Keyed | None, series: Sequence[Series], amounts: tuple[str, ...], noun: str) -> _ByKey:
    """Refuses an amount that several series could each claim."""
    rows, owners = _ByKey(file), dict[Series, Series]()
    for each in series if file else ():
        for key in keys_for(each)[1:]:
            row = next((row for row in rows.get(key) if any(row[name] > 0 for name in amounts)), {})
            if file and row and owners.setdefault(key, each) != each:
                raise InputError(
                    f"{file.source}, {file.line_word} {row['line']}: this {noun} would count for both "
                    f"{owners[key]} and {each}. Give it a store and a product."
                )
    return rows
