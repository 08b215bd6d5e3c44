"""The series that are fitted together, as dense period-by-series arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from newsfuse.domain.arrays import Flags, Floats, or_else
from newsfuse.domain.cadence import CADENCES, Cadence
from newsfuse.domain.calendar import Calendar
from newsfuse.domain.series import Series
from newsfuse.history.feasts import is_festive

_ARRAYS = ("demand", "open", "sold_out", "listed")


@dataclass(frozen=True)
class Column:
    """A covariate. Text is held as positions in `categories`; NaN is a blank."""

    values: Floats
    known_ahead: bool = True
    categories: tuple[str, ...] | None = None

    def updated(self, newer: "Column | None") -> "Column":
        if newer is None or (newer.categories is None) != (self.categories is None):
            return self
        if self.categories is None or newer.categories is None:
            return replace(self, values=or_else(newer.values, self.values))
        categories = tuple(dict.fromkeys(self.categories + newer.categories))
        position = {label: code for code, label in enumerate(categories)}
        codes = np.array([*(position[label] for label in newer.categories), np.nan])
        recoded = codes[or_else(newer.values, -1).astype(int)]
        return replace(self, values=or_else(recoded, self.values), categories=categories)


@dataclass(frozen=True)
class Panel:
    calendar: Calendar
    start: int  # the period of row 0
    series: tuple[Series, ...]
    demand: Floats  # NaN where unknown
    open: Floats  # 1 or 0 where the planner said so, otherwise NaN
    sold_out: Flags
    listed: Flags  # where a file has a row, of sales or of a plan
    columns: dict[str, Column]

    def __len__(self) -> int:
        return len(self.demand)

    @property
    def cadence(self) -> Cadence:
        return CADENCES[self.calendar.unit]

    @cached_property
    def products(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(series.product for series in self.series))

    @cached_property
    def member(self) -> NDArray[np.int64]:
        """Each series' position among the products."""
        position = {product: index for index, product in enumerate(self.products)}
        return np.array([position[series.product] for series in self.series], dtype=np.int64)

    def by_product(self, values: NDArray) -> Floats:
        """Sums the last axis, which runs over series."""
        if len(self.products) == 1:
            return values.sum(axis=-1, keepdims=True, dtype=np.float64)
        if len(self.products) == len(self.series):
            return values.astype(np.float64)
        order = np.argsort(self.member, kind="stable")
        starts = np.searchsorted(self.member[order], np.arange(len(self.products)))
        return np.add.reduceat(values[..., order], starts, axis=-1, dtype=np.float64)

    @property
    def periods(self) -> NDArray[np.int64]:
        return self.start + np.arange(len(self))

    @property
    def dates(self) -> NDArray[np.datetime64]:
        return self.calendar.dates(self.periods)

    @cached_property
    def festive(self) -> Flags:
        return is_festive(self.calendar, self.periods)

    @property
    def end(self) -> int:
        """The last period with known demand, or the one before the panel if there is none."""
        known = np.flatnonzero(~np.isnan(self.demand).all(axis=1))
        return self.start + (int(known[-1]) if len(known) else -1)

    def reframed(self, start: int, stop: int, series: Sequence[Series] | None = None) -> "Panel":
        """Over other periods (up to `stop`) and series, blank wherever this one has nothing."""
        series = self.series if series is None else tuple(series)
        position = {each: index for index, each in enumerate(self.series)}
        there: list[int] | slice = slice(None)
        here = there
        if series != self.series:
            there = [index for index, each in enumerate(series) if each in position]
            here = [position[series[index]] for index in there]
        elif (start, stop) == (self.start, self.start + len(self)):
            return self
        first = max(start, self.start)
        last = max(min(stop, self.start + len(self)), first)

        def move(values: NDArray) -> NDArray:
            moved = np.full((stop - start, len(series)), False if values.dtype == bool else np.nan)
            moved[first - start : last - start, there] = values[first - self.start : last - self.start, here]
            return moved

        columns = {name: replace(column, values=move(column.values)) for name, column in self.columns.items()}
        arrays = {name: move(getattr(self, name)) for name in _ARRAYS}
        return Panel(self.calendar, start, series, columns=columns, **arrays)

    def latest(self, end: int, length: int) -> "Panel":
        """The sales alone of some periods up to `end`."""
        return replace(self, columns={}).reframed(max(end + 1 - length, self.start), end + 1)

    def updated(self, newer: "Panel") -> "Panel":
        """With whatever `newer` says laid over it. The start stays, since what was learned hangs on it."""
        series = tuple(dict.fromkeys(self.series + newer.series))
        stop = max(self.start + len(self), newer.start + len(newer))
        old, new = (panel.reframed(self.start, stop, series) for panel in (self, newer))
        columns = {name: column.updated(new.columns.get(name)) for name, column in old.columns.items()}
        return replace(
            old,
            demand=or_else(new.demand, old.demand),
            open=or_else(new.open, old.open),
            sold_out=np.where(np.isnan(new.demand), old.sold_out, new.sold_out),
            listed=old.listed | new.listed,
            columns=columns,
        )


def side_by_side(panels: Sequence[Panel]) -> Panel:
    """Of different series. Their text columns must have the same categories."""
    if len(panels) == 1:
        return panels[0]
    start, stop = min(each.start for each in panels), max(each.start + len(each) for each in panels)
    framed = [each.reframed(start, stop) for each in panels]
    arrays = {name: np.hstack([getattr(each, name) for each in framed]) for name in _ARRAYS}
    columns = {
        name: replace(column, values=np.hstack([each.columns[name].values for each in framed]))
        for name, column in framed[0].columns.items()
    }
    series = tuple(own for each in panels for own in each.series)
    return Panel(panels[0].calendar, start, series, columns=columns, **arrays)
