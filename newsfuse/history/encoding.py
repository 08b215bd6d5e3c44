"""Learn how to read each covariate, from a bounded sample of every panel."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from newsfuse.domain.arrays import Floats, ratio
from newsfuse.history.covariates import Encoding, Input
from newsfuse.history.panel import Panel

MOST_CATEGORIES = 12  # of one text column; rarer ones count as its commonest
_HOLIDAY = re.compile(r"holiday|feiertag|f[eé]ri[eé](?!n)|festivo|feriado|feestdag", re.IGNORECASE)
_NOT_THE_DAY_ITSELF = re.compile(r"school|schul|scol|next|before|after|prev|last|eve\b|until|since|\d", re.I)
_MOST_STRAYS = 0.01  # of a column's values
_MOST_HOLIDAYS = 0.22  # of all days: holidays are rarer than weekends


@dataclass
class Values:
    """Of one column, in periods with sales."""

    known_ahead: bool
    labels: Counter[str] = field(default_factory=Counter)
    numbers: list[Floats] = field(default_factory=list)  # a sample that has the least and the greatest
    # Sums of squares about each series' own mean: of the values, of their logarithms, and their number.
    within: Floats = field(default_factory=lambda: np.zeros(3))


@dataclass(frozen=True)
class Glimpse:
    columns: dict[str, Values]
    has_closures: bool
    is_daily: bool


def glimpse(panel: Panel, most: int) -> Glimpse:
    """With about `most` numbers of each column."""
    columns, known = {}, ~np.isnan(panel.demand)
    for name, column in panel.columns.items():
        columns[name] = seen = Values(column.known_ahead)
        given = known & ~np.isnan(column.values)
        values = column.values[given]
        if column.categories is not None:
            counts = np.bincount(values.astype(int), minlength=len(column.categories))
            seen.labels.update(
                {label: int(n) for label, n in zip(column.categories, counts, strict=True) if n}
            )
        elif len(values) > most:
            picked = (np.arange(most) * 0.6180339887 % 1 * len(values)).astype(int)
            seen.numbers.append(np.append(values[picked], [values.min(), values.max()]))
        else:
            seen.numbers.append(values)
        if column.categories is None and len(values):
            bounded = np.clip(column.values, *_without_strays(seen.numbers[0]))
            logs = np.log(np.maximum(bounded, 1e-300))
            seen.within += [_squares(bounded, given), _squares(logs, given & (bounded > 0)), len(values)]
    return Glimpse(columns, bool((panel.open == 0).any()), panel.calendar.unit == "day")


def _squares(values: Floats, given: np.ndarray) -> float:
    mean = ratio(np.where(given, values, 0).sum(axis=0), given.sum(axis=0), 0.0)
    return float((np.where(given, values - mean, 0) ** 2).sum())


def learn_encoding(glimpses: Iterable[Glimpse], calendar: Encoding, plain: bool) -> Encoding:
    """`calendar` has the days off. `plain` keeps every number linear, as in the paper."""
    columns: dict[str, Values] = {}
    has_closures = is_daily = False
    for each in glimpses:
        has_closures, is_daily = has_closures or each.has_closures, each.is_daily
        for name, seen in each.columns.items():
            whole = columns.setdefault(name, Values(seen.known_ahead))
            whole.labels.update(seen.labels)
            whole.numbers += seen.numbers
            whole.within += seen.within
    inputs = {name: found for name, seen in columns.items() if (found := _inputs(name, seen, plain))}
    return replace(
        calendar,
        inputs=tuple(each for found in inputs.values() for each in found),
        holiday_columns=tuple(n for n in inputs if is_daily and _marks_holidays(n, inputs[n], columns[n])),
        has_closures=has_closures,
        categories={name: tuple(sorted(columns[name].labels)) for name in inputs if columns[name].labels},
    )


def _inputs(name: str, seen: Values, plain: bool) -> list[Input]:
    if not seen.numbers:
        ranked = sorted(seen.labels, key=lambda label: (-seen.labels[label], label))
        kept = ranked[1 : MOST_CATEGORIES + 1]
        return [Input(name, "category", seen.known_ahead, category=label) for label in kept]
    values = np.concatenate(seen.numbers)
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) < 2:
        return []
    low, high = float(distinct[0]), float(distinct[-1])
    if len(distinct) == 2 and (plain or low <= 0 or not (distinct % 1).any()):
        usual = high if counts[1] > counts[0] and low != 0 else low
        return [Input(name, "flag", seen.known_ahead, usual, high + low - 2 * usual, low, high)]
    if plain:
        slack = 10 * (high - low)
        mean, spread = float(values.mean()), float(values.std())
        return [Input(name, "number", seen.known_ahead, mean, spread, low - slack, high + slack)]
    scale, log_scale = np.sqrt(seen.within[:2] / seen.within[2]).tolist()
    # Prices act through their ratios. A stray zero or minus sign must not change how a column is read.
    if (values <= 0).mean() <= _MOST_STRAYS:
        positive = values[values > 0]
        centre, bounds = float(np.log(positive).mean()), (float(positive.min()) / 4, high * 4)
        return [Input(name, "logarithm", seen.known_ahead, centre, max(log_scale, 0.01), *bounds)]
    low, high = _without_strays(values)
    values = np.clip(values, low, high)
    slack, scale = (high - low) / 2, max(scale, float(values.std()) / 4)
    return [Input(name, "number", seen.known_ahead, float(values.mean()), scale, low - slack, high + slack)]


def _without_strays(values: Floats) -> tuple[float, float]:
    """The range of a column, less any -999 or slipped decimal point far outside it."""
    low, first, last, high = np.quantile(values, [0, 0.01, 0.99, 1]).tolist()
    reach = 2 * (last - first)
    return (max(low, first - reach), min(high, last + reach)) if reach > 0 else (low, high)


def _marks_holidays(name: str, inputs: list[Input], seen: Values) -> bool:
    if not _HOLIDAY.search(name) or _NOT_THE_DAY_ITSELF.search(name):
        return False
    if not all(each.is_switch and each.known_ahead for each in inputs):
        return False
    if seen.labels:
        return sum(seen.labels[each.category] for each in inputs) <= _MOST_HOLIDAYS * seen.labels.total()
    return bool((np.concatenate(seen.numbers) != inputs[0].centre).mean() <= _MOST_HOLIDAYS)
