"""Sales and their covariates, kept row for row while they are sorted, merged and filled."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from newsfuse.reading.columns.covariates import NO_OFFER
from newsfuse.reading.sheets.cells import Floats, Integers, Mask, narrowed

_GLANCE = 20_000  # rows that mostly settle a question without a look at the rest


@dataclass(frozen=True, eq=False)
class Rows:
    table: pd.DataFrame  # product, store, period, demand, open, said_open, sold_out and perhaps ordered
    values: pd.DataFrame

    def __len__(self) -> int:
        return len(self.table)

    def take(self, rows: Integers | Mask) -> "Rows":
        return Rows(self.table.iloc[rows], self.values.iloc[rows])

    def keeping(self, columns: Sequence[str]) -> "Rows":
        return self.with_values(self.values[list(columns)])

    def with_values(self, values: pd.DataFrame) -> "Rows":
        rows = copy(self)  # with what is already known of the keys
        object.__setattr__(rows, "values", values)
        return rows

    def changed(self, **columns: np.ndarray) -> "Rows":
        return Rows(self.table.assign(**columns), self.values)

    def codes(self, key: str) -> Integers:
        return np.asarray(self.table[key].array.codes)

    @property
    def period(self) -> Integers:
        return np.asarray(self.table["period"])

    @property
    def demand(self) -> Floats:
        return np.asarray(self.table["demand"])

    @property
    def key(self) -> Integers:
        """One number for each product, store and period, rising in that order."""
        stores, first = len(self.table["store"].cat.categories), self.period.min()
        key = self.codes("product").astype(np.int64)
        key *= stores
        key += self.codes("store")
        key *= self.period.max() - first + 1
        key += self.period
        return key

    @cached_property
    def series_starts(self) -> Mask:
        """In sorted rows: the first of each product and store."""
        return starts(self.codes("product")) | starts(self.codes("store"))

    @cached_property
    def key_starts(self) -> Mask:
        """In sorted rows: the first of each product, store and period."""
        return self.series_starts | starts(self.period)

    @cached_property
    def series(self) -> Integers:
        """In sorted rows: the number of each row's product and store, counted from 0."""
        firsts = np.flatnonzero(self.series_starts)
        return narrowed(np.arange(len(firsts)), len(firsts)).repeat(np.diff(firsts, append=len(self)))

    def by_store(self, marked: Mask) -> dict[str, int]:
        stores = self.table["store"].cat.categories
        totals = np.bincount(self.codes("store")[marked], minlength=len(stores))
        return {store: int(total) for store, total in zip(stores, totals, strict=True) if total}

    def merged(self) -> "Rows":
        """Sorted rows with one row for each key: amounts are summed and numeric covariates averaged."""
        first = self.key_starts
        group, firsts = np.cumsum(first) - 1, self.take(first)
        amounts, states = (
            self.table.filter(names) for names in (["demand", "ordered"], ["open", "said_open", "sold_out"])
        )
        merged = [amounts.groupby(group).sum(min_count=1), states.groupby(group).any()]
        table = firsts.table.assign(**{name: frame[name].to_numpy() for frame in merged for name in frame})
        return Rows(table, averaged(self.values, group, table.index))

    @property
    def last_known(self) -> int | None:
        """The last period with sales."""
        known = ~np.isnan(self.demand)
        return int(self.period.max(where=known, initial=self.period.min())) if known.any() else None


def averaged(values: pd.DataFrame, group: Integers, index: pd.Index) -> pd.DataFrame:
    """Each group's mean of a number, and its first category; an offer on any of its rows outranks none."""

    def merged(column: pd.Series) -> pd.Series:
        if column.dtype == float:
            groups = column.groupby(group)
            return groups.min().where(groups.min() == groups.max(), groups.mean())  # a mean may round
        return column.mask(column == NO_OFFER).groupby(group).first().fillna(column.groupby(group).first())

    return pd.DataFrame({name: merged(column).array for name, column in values.items()}, index=index)


def starts(sorted_keys: Integers) -> Mask:
    first = np.ones(len(sorted_keys), bool)
    np.not_equal(sorted_keys[1:], sorted_keys[:-1], out=first[1:])
    return first


def as_numbers(column: pd.Series) -> Floats:
    """A covariate as floats: its values, or the codes of its categories, with NaN for blank."""
    if column.dtype == float:
        return np.asarray(column)
    codes = np.asarray(column.array.codes)
    return np.where(codes < 0, np.nan, codes)


def is_constant_within(groups: Integers, numbers: Floats) -> bool:
    """Whether the known numbers agree within each group. Groups are counted from 0."""
    if len(groups) > _GLANCE and not is_constant_within(groups[:_GLANCE], numbers[:_GLANCE]):
        return False
    known = ~np.isnan(numbers)
    groups, numbers = (groups, numbers) if known.all() else (groups[known], numbers[known])
    one_of_each = np.empty(int(groups.max(initial=0)) + 1)
    one_of_each[groups] = numbers
    return bool((one_of_each[groups] == numbers).all())
