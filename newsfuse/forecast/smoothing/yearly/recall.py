"""From the sums of earlier years, the effect of each date: as far as those years agree on it."""

from typing import NamedTuple

import numpy as np

from newsfuse.domain.arrays import Flags, Floats, Integers, ratio
from newsfuse.forecast.smoothing.yearly.occasions import Occasions
from newsfuse.history.running_sums import shift, trailing_sum

_STRIKING = 5.0  # in variances: what the first sight of an ordinary date must exceed to be an event
_SEASON_PULL = 20.0  # in sales: a season departs from that of the wider level only on more than these
_ONE_YEAR = 0.85  # the trust in a season seen once


class Sums(NamedTuple):
    """By period and column, scaled to scatter like Poisson counts. They add up from stores to the range."""

    sold: Floats
    due: Floats  # at the mean level of the weeks on either side
    level: Floats  # sales in those weeks,
    earlier: Floats  # and the same for the period before


class Pattern(NamedTuple):
    """In log demand, by period and column."""

    season: Floats
    once: Floats  # events
    again: Floats
    known: Floats


def recall(
    own: Sums, wider: Sums | None, occasions: Occasions, holiday: Flags, festive_size: float, year: int
) -> Pattern:
    """What `own` adds to `wider`, for every period of the occasions. `holiday` marks past periods."""
    surprise, growth = (1.0, 1.0) if wider is None else _ratios(wider)
    step = np.log((own.level + _SEASON_PULL) / (own.earlier * growth + _SEASON_PULL))
    season = _season(np.where(own.earlier > 0, step, np.nan), occasions.date, year)
    seen = own.due > 0
    excess = np.where(seen, np.log((own.sold + 1) / (own.due * surprise + 1)), np.nan)
    counting = 1 / (own.due + 1)
    scatter = 1.25 * ratio(np.nansum(np.abs(excess), axis=0), seen.sum(axis=0), 0.0)
    noise = counting + np.maximum(scatter**2 - ratio((counting * seen).sum(axis=0), seen.sum(axis=0), 0.0), 0)
    is_festive = occasions.is_festive[: len(holiday)] | holiday | shift(holiday, 1, 0) | shift(holiday, -1, 0)
    sizes = np.where(is_festive, festive_size, festive_size / 15)[:, None] ** 2
    fixed = np.where(occasions.is_moving[: len(holiday), None], np.nan, excess)
    by_weekday = np.where(is_festive[:, None], np.nan, fixed)
    feast, date, weekday = (
        _event(*(_years(part, rows) for part in (values, noise, sizes)))
        for values, rows in (
            (excess, occasions.feast),
            (fixed, occasions.date),
            (by_weekday, occasions.weekday),
        )
    )
    # A day has one effect, so the kind of occasion that says most about it is believed.
    best = np.where(np.abs(weekday[0]) > np.abs(date[0]), weekday, date)
    effect, known, count = np.where((feast[2] > 0) & (2 * np.abs(feast[0]) >= np.abs(best[0])), feast, best)
    return Pattern(season, effect * (count == 1), effect * (count > 1), known * np.where(count > 1, 1, 0.6))


def agreed(values: Floats, noise: Floats | float, proof: float) -> Floats:
    """The mean down the first axis, shrunk to nothing where the values differ as much as they agree."""
    mean, count, variance = _moments(values)
    error = np.maximum(variance, noise) / np.maximum(count, 1)
    return mean * np.maximum(1 - proof * ratio(error, mean**2, 1.0), 0)


def _ratios(sums: Sums) -> tuple[Floats, Floats]:
    return ratio(sums.sold, sums.due, 1.0), ratio(sums.level, sums.earlier, 1.0)


def _years(values: Floats, rows: Integers) -> Floats:
    """(years back, periods, columns), with NaN where there is no such period."""
    padded = np.vstack([values, np.full_like(values[:1], np.nan)])
    return padded[np.where((rows >= 0) & (rows < len(values)), rows, len(values))]


def _moments(values: Floats) -> tuple[Floats, Floats, Floats]:
    known = ~np.isnan(values)
    count, filled = known.sum(axis=0, dtype=np.float64), np.where(known, values, 0.0)
    mean = filled.sum(axis=0) / np.maximum(count, 1)
    return mean, count, (((filled - mean) * known) ** 2).sum(axis=0) / np.maximum(count - 1, 1)


def _event(values: Floats, noises: Floats, sizes: Floats) -> Floats:
    """The effect, the share of the mean that it keeps, and the years seen. The prior's tail is heavy."""
    mean, count, variance = _moments(values)
    noise = np.fmax.reduce(noises, axis=0, initial=1e-6) / np.maximum(count, 1)
    error = np.maximum(variance / np.maximum(count, 1), noise)
    size = np.maximum(
        np.fmax.reduce(sizes, axis=0, initial=0), mean**2 - np.maximum(error, _STRIKING * noise)
    )
    kept = size / (size + error) * (count > 0)
    return np.array([mean * kept, kept, count])


def _season(steps: Floats, rows: Integers, year: int) -> Floats:
    """Only a rise that was undone within a year is a season. What stayed was growth, and will not recur."""
    rises, falls = (_year_ahead(np.fmax(sign * steps, 0), year) for sign in (1, -1))
    balance = np.minimum(np.where(steps > 0, ratio(falls, rises, 0.0), ratio(rises, falls, 0.0)), 1)
    earlier = _years(steps * balance, rows)
    count = (~np.isnan(earlier)).sum(axis=0)
    return np.cumsum(agreed(earlier, 0.0, 0.5) * np.where(count > 1, 1, _ONE_YEAR), axis=0)


def _year_ahead(values: Floats, year: int) -> Floats:
    """The sum over the year from each row on, or over the last year where that reaches past the end."""
    return trailing_sum(values, year)[np.minimum(np.arange(len(values)) + year - 1, len(values) - 1)]
