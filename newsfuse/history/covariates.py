"""The file's covariates as bounded numbers of a common size."""

import re
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from newsfuse.history.panel import Column, Panel
from newsfuse.history.running_sums import Flags, Floats, decayed_mean, or_else

MOST_CATEGORIES = 12  # of one text column; rarer ones count as its commonest
_MOST_INPUTS_WITH_EXTRAS = 30
_HOLIDAY = re.compile(r"holiday|feiertag|f[eé]ri[eé](?!n)|festivo|feriado|feestdag", re.IGNORECASE)
_NOT_THE_DAY_ITSELF = re.compile(r"school|schul|scol|next|before|after|prev|last|eve\b|until|since|\d", re.I)


@dataclass(frozen=True)
class Input:
    """One number drawn from a column: (value - centre) / scale, a flag, or a test for one category."""

    column: str
    kind: Literal["flag", "category", "number", "logarithm"]
    known_ahead: bool
    centre: float = 0.0
    scale: float = 1.0
    low: float = 0.0  # values are held within these bounds, so that a typo cannot run away with an order
    high: float = 1.0
    category: str = ""

    @property
    def name(self) -> str:
        return f"{self.column} = {self.category}" if self.kind == "category" else self.column

    @property
    def is_switch(self) -> bool:
        return self.kind in ("flag", "category")

    def read(self, panel: Panel) -> Floats:
        """NaN where the panel does not say."""
        column = panel.columns.get(self.column)
        if column is None or (column.categories is not None) != (self.kind == "category"):
            return np.full(panel.demand.shape, np.nan)
        if column.categories is not None:
            code = column.categories.index(self.category) if self.category in column.categories else -1
            return np.where(np.isnan(column.values), np.nan, column.values == code)
        bounded = np.clip(column.values, self.low, self.high)
        return ((np.log(bounded) if self.kind == "logarithm" else bounded) - self.centre) / self.scale

    def filled(self, panel: Panel) -> Floats:
        """A blank takes the neutral value: a switch's commonest state, or a number's recent average."""
        values = self.read(panel)
        if not self.is_switch and np.isnan(values).any():
            values = or_else(values, decayed_mean(values, panel.cadence.usual))
        return or_else(values, 0.0)


@dataclass(frozen=True)
class Encoding:
    """Learned from the covariates of the training periods. Demand plays no part in it."""

    inputs: tuple[Input, ...] = ()
    holiday_columns: tuple[str, ...] = ()
    holiday_dates: tuple[str, ...] = ()
    categories: dict[str, tuple[str, ...]] = field(default_factory=dict)  # those seen in each text column

    @property
    def is_small(self) -> bool:
        """Whether inputs may enter in more than one way. The work grows with the cube of their number."""
        return len(self.inputs) <= _MOST_INPUTS_WITH_EXTRAS

    def holidays(self, panel: Panel) -> Flags:
        listed = np.isin(panel.periods, panel.calendar.periods(self.holiday_dates))
        found = np.zeros(panel.demand.shape, dtype=bool) | listed[:, None]
        for each in self.inputs:
            if each.column in self.holiday_columns:
                found |= each.read(panel) > 0
        return found


def learn_encoding(panel: Panel, holiday_dates: tuple[str, ...], plain: bool) -> Encoding:
    """`plain` keeps every number linear, as in the paper."""
    known = ~np.isnan(panel.demand)
    inputs: list[Input] = []
    holiday_columns, categories = [], {}
    for name, column in panel.columns.items():
        values = column.values[known]
        values = values[~np.isnan(values)]
        found = _inputs(name, column, values, plain)
        if found and column.categories is not None:
            categories[name] = tuple(column.categories[int(code)] for code in np.unique(values))
        inputs += found
        if found and _marks_holidays(name, found, panel):
            holiday_columns.append(name)
    return Encoding(tuple(inputs), tuple(holiday_columns), holiday_dates, categories)


def _inputs(name: str, column: Column, values: Floats, plain: bool) -> list[Input]:
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) < 2:
        return []
    if column.categories is not None:
        labels = [column.categories[int(code)] for code in distinct]
        ranked = [label for _, label in sorted(zip(-counts, labels, strict=True))]
        kept = ranked[1 : MOST_CATEGORIES + 1]
        return [Input(name, "category", column.known_ahead, category=label) for label in kept]
    low, high = float(distinct[0]), float(distinct[-1])
    if len(distinct) == 2:
        usual = high if counts[1] > counts[0] and low != 0 else low
        return [Input(name, "flag", column.known_ahead, usual, high + low - 2 * usual, low, high)]
    if not plain:
        low, high = _without_strays(values, low, high)
        values = np.clip(values, low, high)
    if low > 0 and not plain:  # prices act through their ratios
        logs, slack = np.log(values), (high / low) ** 0.25
        centre, scale = float(logs.mean()), float(logs.std())
        return [Input(name, "logarithm", column.known_ahead, centre, scale, low / slack, high * slack)]
    slack = (high - low) * (10 if plain else 0.5)
    centre, scale = float(values.mean()), float(values.std())
    return [Input(name, "number", column.known_ahead, centre, scale, low - slack, high + slack)]


def _without_strays(values: Floats, low: float, high: float) -> tuple[float, float]:
    """The range of a column, less any -999 or slipped decimal point far outside it."""
    first, last = (float(bound) for bound in np.quantile(values, [0.01, 0.99]))
    reach = 2 * (last - first)
    return (max(low, first - reach), min(high, last + reach)) if reach > 0 else (low, high)


def _marks_holidays(name: str, inputs: list[Input], panel: Panel) -> bool:
    """Named like public holidays, and rarer than weekends."""
    if not _HOLIDAY.search(name) or _NOT_THE_DAY_ITSELF.search(name) or panel.calendar.unit != "day":
        return False
    if not all(each.is_switch and each.known_ahead for each in inputs):
        return False
    marked = np.any([each.read(panel) > 0 for each in inputs], axis=0)
    known = ~np.isnan(panel.demand)
    return bool((marked & known).sum() <= 0.22 * known.sum())
