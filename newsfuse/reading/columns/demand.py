"""Which column counts the units sold: not the takings, and not a receipt's number."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from newsfuse.reading import vocabulary as names
from newsfuse.reading.columns.content import (
    combined,
    count_distinct,
    has_times,
    holds_amounts,
    is_whole,
    marks_receipts,
)
from newsfuse.reading.columns.roles import Roles
from newsfuse.reading.sheets.cells import Column, Floats, Integers, Mask, quoted
from newsfuse.reading.values.dates import without_times
from newsfuse.reading.values.numbers import Numerals, has_currency_sign

LINES = "(lines)"  # the column of ones that stands in where each line is one unit

_PRODUCTS, _ROWS = 30, 5_000  # on which the content is judged
_DESCRIBES_LINE = (names.TILL, names.NO_STORE, names.YEAR, *names.PERIODS, names.CALENDAR_PART)


def find_named_demand(roles: Roles) -> None:
    if "demand" in roles:
        return
    evidence, tiers = _Evidence(roles), (*names.DEMAND, names.MONEY)
    named = [c for c in roles.free if any(c.name in tier for tier in tiers)]
    filled = [c for c in named if c in roles.candidates and not evidence.is_running_number(c)]
    amounts = [c for c in filled if holds_amounts(c) or (c.name in names.COUNTS_UNITS and len(c.texts) == 1)]
    others = [*filled, *(column for column in named if column.empty.all())]
    if columns := roles.first_named(tiers, amounts) or roles.first_named(tiers, others):
        column = roles.only("demand", evidence.without_takings(columns))
        if not (
            _may_be_money(column) and evidence.is_price_of_line(column) and not evidence.units_of(column)
        ):
            _assign(roles, column, evidence, "by its name")


def guess_demand(roles: Roles, by_content: bool) -> None:
    """`by_content`: it may be a column of any name, or the number of lines."""
    if "demand" in roles:
        return
    evidence = _Evidence(roles)
    numeric = [c for c in evidence.numeric if not _is_never_sold(c) and not evidence.is_running_number(c)]
    counts = [
        c for c in numeric if c.name in names.COUNTS_UNITS and not _is_any(c, (names.NOT_SOLD, names.PACKED))
    ]
    amounts = [c for c in numeric if holds_amounts(c) and c.name not in names.ORDERS]
    if evidence.has_receipts:
        amounts = [c for c in amounts if not evidence.is_price_of_line(c) and not _is_any(c, _DESCRIBES_LINE)]
    if columns := [c for c in counts if c.name not in names.ORDERS] or ([] if amounts else counts):
        column = roles.only("demand", columns)
    elif by_content and len(columns := evidence.without_takings(amounts)) == 1:
        column = columns[0]
    elif by_content and not amounts and evidence.are_lines:
        count_lines(roles)
        roles.trace.warn(
            "role", "No column is a quantity, so each line counts as one unit. If not, give --demand-col."
        )
        return
    else:
        return
    _assign(roles, column, evidence, "the only column of amounts")
    tell = roles.trace.notice if column in counts and column.name not in names.ORDERS else roles.trace.warn
    tell("role", f"{quoted(roles.found['demand'])} was taken as the demand. If not, give --demand-col.")


def count_lines(roles: Roles, unless_counted: bool = False) -> None:
    """`unless_counted`: a newer export may have gained a quantity."""
    if unless_counted and any(c.name in names.DEMAND[0] and not _may_be_money(c) for c in roles.candidates):
        return
    roles.sheet = roles.sheet.with_columns(Column.filled(LINES, "1", len(roles.sheet)))
    roles.assign("demand", LINES, "each line is one unit")


def _assign(roles: Roles, column: Column, evidence: "_Evidence", why: str) -> None:
    if behind := evidence.units_of(column):
        units = roles.only("demand", [c for c in behind if c.name in names.COUNTS_UNITS] or behind)
        roles.assign("demand", units.name, f"the units behind {quoted(column.name)}")
        roles.trace.notice(
            "role",
            f"{quoted(column.name)} is money, so {quoted(units.name)} is the demand. "
            "If not, give --demand-col.",
        )
        return
    roles.assign("demand", column.name, why)
    if column.name in names.MONEY or has_currency_sign(column):
        rivals = [c for c in evidence.numeric if c.name in names.COUNTS_UNITS and c.name in names.ORDERS]
        if rivals and column.name not in names.MONEY:
            raise roles.ambiguous("demand", [column, *rivals])
        roles.trace.warn("role", f"{quoted(column.name)} is the demand, so orders will be in money.")


def _is_any(column: Column, kinds: tuple[names.Term, ...]) -> bool:
    return any(column.name in kind for kind in kinds)


def _is_never_sold(column: Column) -> bool:
    is_id = column.name in names.ROW_ID and column.name not in names.SOLD
    return is_id or _is_any(column, (names.KNOWN_AHEAD, names.RECEIPT))


def _may_be_money(column: Column) -> bool:
    """A name such as `Sales` says nothing; one such as `demand` or `quantity` does."""
    is_units = column.name in names.COUNTS_UNITS or (
        column.name in names.DEMAND[0] and not _is_any(column, (names.MAY_BE_MONEY, names.IS_MONEY))
    )
    return has_currency_sign(column) or not is_units


@dataclass
class _Evidence:
    roles: Roles

    @cached_property
    def numeric(self) -> list[Column]:
        return [column for column in self.roles.candidates if Numerals.of(column).is_numeric]

    @cached_property
    def has_receipts(self) -> bool:
        free = self.roles.candidates
        is_marked = has_times(self.roles["date"]) or any(map(marks_receipts, free))
        return is_marked or any(map(self.is_running_number, self.numeric))

    @cached_property
    def are_lines(self) -> bool:
        sizes = np.bincount(self._keys)
        return bool(sizes.max() > 1) if self.has_receipts else "product" in self.roles and len(set(sizes)) > 3

    def is_running_number(self, column: Column) -> bool:
        """It counts up through the file, or no two days share a value."""
        if len(column.texts) < 4:
            return False
        values = Numerals.of(column).likely[:_ROWS]
        values = values[~np.isnan(values)]
        if len(values) < 10 or not is_whole(values):
            return False
        steps, distinct = np.diff(values), len(np.unique(values))
        moves = steps[steps != 0]
        counts_up = distinct >= 10 and abs(np.sign(moves).mean()) >= 0.8 and np.median(abs(moves)) <= 20
        counts_up |= len(moves) >= 30 and (moves == 1).mean() >= 0.65  # and starts again each day
        is_dense = values.min() >= 100 and np.ptp(values) <= 3 * len(column.texts) and len(column.texts) > 30
        if not counts_up and not (is_dense and np.median(column.counts) < 10):
            return False
        if self._keys.max() + 1 > 0.9 * len(self._keys):  # one row a day: sales may simply grow
            return bool(counts_up and has_times(self.roles["date"]))
        return bool(counts_up or count_distinct([column.codes, self._days.codes]) <= 1.02 * len(column.texts))

    def is_price_of_line(self, column: Column) -> bool:
        """On receipts, an amount that hardly changes for a product is what one unit costs."""
        values = self._sample(column)
        same = np.diff(self._products) == 0
        if not same.any() or (np.diff(values)[same] == 0).mean() < 0.9 or not self.has_receipts:
            return False
        return has_currency_sign(column) or not is_whole(values) or bool((values > 1).all())

    def without_takings(self, columns: list[Column]) -> list[Column]:
        if len(columns) > 8:
            return columns
        return [c for c in columns if not any(self._are_takings(c, other) for other in columns)] or columns

    def units_of(self, column: Column) -> list[Column]:
        return (
            [other for other in self.numeric if self._are_takings(column, other)]
            if _may_be_money(column)
            else []
        )

    def _are_takings(self, money: Column, units: Column) -> bool:
        if money is units or not _may_be_money(money) or has_currency_sign(units):
            return False
        is_counted = units.name in names.COUNTS_UNITS
        is_money = has_currency_sign(money) or money.name in names.MONEY
        if units.name in names.PACKED and not is_money and is_whole(self._sample(money)):
            return False
        if (
            _is_never_sold(units)
            or units.name in names.NOT_SOLD
            or (units.name in names.IS_MONEY and not is_counted)
        ):
            return False
        paid, sold = self._sample(money), self._sample(units)
        both = (paid > 0) & (sold > 0)
        if not both.any() or np.allclose(paid[both], sold[both]):
            return False
        has_cents = not is_whole(paid)
        if self._is_steady(paid, sold, both):
            if not is_whole(sold):
                return is_counted and (is_money or has_cents)
            return is_money or has_cents or bool(np.median(paid[both] / sold[both]) > 1.9)
        is_named = is_counted or units.name in names.DEMAND[0]
        if not is_named or not (is_money or (has_cents and is_whole(sold))):
            return False
        return units.name not in names.ORDERS or np.ptp(sold[both]) == 0

    def _is_steady(self, paid: Floats, sold: Floats, both: Mask) -> bool:
        """Whether one is the other times a price: a product's usual one, or that in another column."""
        price = paid[both] / sold[both]
        changed = (np.diff(self._products[both]) == 0) & (abs(np.diff(np.log(sold[both]))) > 0.03)
        if changed.sum() < 3:
            return False
        listed = (self._sample(c)[both] for c in self.numeric if c.name in names.KNOWN_AHEAD)
        return bool(np.isclose(price[1:], price[:-1], rtol=0.01)[changed].mean() >= 0.6) or any(
            np.isclose(price, other, rtol=0.01).mean() >= 0.6 for other in listed
        )

    def _sample(self, column: Column) -> Floats:
        return abs(Numerals.of(column.take(self._rows)).likely)

    @cached_property
    def _rows(self) -> Integers:
        """Rows of a few products, one product and store after another."""
        if "product" not in self.roles:
            return np.arange(min(_ROWS, len(self.roles.sheet)))
        codes = self.roles["product"].codes
        rows = np.flatnonzero(codes < _PRODUCTS)[:_ROWS]
        stores = self.roles["store"].codes[rows] if "store" in self.roles else codes[rows]
        return rows[np.lexsort((stores, codes[rows]))]

    @cached_property
    def _products(self) -> Integers:
        return self.roles["product"].codes[self._rows] if "product" in self.roles else 0 * self._rows

    @cached_property
    def _days(self) -> Column:
        return without_times(self.roles["date"])

    @cached_property
    def _keys(self) -> Integers:
        return combined(
            [self._days.codes, *(self.roles[k].codes for k in ("store", "product") if k in self.roles)]
        )
