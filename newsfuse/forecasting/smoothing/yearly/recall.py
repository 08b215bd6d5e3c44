"""From the sums of earlier years, the effect of each date: as far as those years agree on it."""

from typing import NamedTuple

import numpy as np

from newsfuse.domain.arrays import Flags, Floats, Integers, or_else, ratio
from newsfuse.forecasting.parameters import Parameters
from newsfuse.forecasting.smoothing.yearly.occasions import Occasions
from newsfuse.history.running_sums import shift, trailing_sum

_SD_PER_MEAN_ERROR = 1.25  # of a normal distribution


class Sums(NamedTuple):
    """By period and column, scaled to vary like Poisson counts. They add up from stores to the range."""

    sales: Floats
    expected: Floats  # at the mean level of the weeks on either side
    level: Floats  # sales in those weeks,
    earlier: Floats  # and the same for the period before


class Pattern(NamedTuple):
    """In log demand, by period and column."""

    season: Floats
    once: Floats  # events that one year has shown,
    again: Floats  # or several
    known: Floats  # from 0 to 1: how well the event is known


def recall(
    own: Sums,
    wider: Sums | None,
    occasions: Occasions,
    holiday: Flags,
    feast_sd: float,
    year: int,
    parameters: Parameters,
) -> Pattern:
    """What `own` adds to `wider`, for every period of the occasions. `holiday` marks past periods."""
    surprise, growth = (1.0, 1.0) if wider is None else _ratios(wider)
    prior = parameters.season_prior
    steps = np.where(own.earlier > 0, np.log((own.level + prior) / (own.earlier * growth + prior)), np.nan)
    excess = np.where(own.expected > 0, np.log((own.sales + 1) / (own.expected * surprise + 1)), np.nan)
    events = _events(excess, 1 / (own.expected + 1), occasions, holiday, feast_sd, year, parameters)
    return Pattern(_season(steps, occasions, year, parameters), *events)


def agreed(values: Floats, noise: Floats | float, shrinkage: float) -> Floats:
    """The mean down the first axis, shrunk to nothing where the values differ as much as they agree."""
    mean, count, variance = _moments(values)
    error = np.maximum(variance, noise) / np.maximum(count, 1)
    return mean * np.maximum(1 - shrinkage * ratio(error, mean**2, 1.0), 0)


def _ratios(sums: Sums) -> tuple[Floats, Floats]:
    return ratio(sums.sales, sums.expected, 1.0), ratio(sums.level, sums.earlier, 1.0)


def _season(steps: Floats, occasions: Occasions, year: int, parameters: Parameters) -> Floats:
    """Only a rise that was undone within a year is a season. What stayed was growth, and will not recur."""
    last = _last_known(occasions, len(steps), year)
    rises, falls = (trailing_sum(np.fmax(sign * steps, 0), year)[last] for sign in (1, -1))
    balance = np.minimum(np.where(steps > 0, ratio(falls, rises, 0.0), ratio(rises, falls, 0.0)), 1)
    earlier = _years(steps * balance, occasions.date)
    is_repeated = (~np.isnan(earlier)).sum(axis=0) > 1
    return np.cumsum(
        agreed(earlier, 0.0, parameters.season_shrinkage)
        * np.where(is_repeated, 1, parameters.single_season),
        axis=0,
    )


def _last_known(occasions: Occasions, rows: int, later: int) -> Integers:
    """For each past row, the last one that is known to the pattern of so many rows later."""
    return np.clip(occasions.last_known[later : later + rows], 0, rows - 1)


def _events(
    excess: Floats,
    counting: Floats,
    occasions: Occasions,
    holiday: Flags,
    feast_sd: float,
    year: int,
    parameters: Parameters,
) -> tuple[Floats, Floats, Floats]:
    """`counting` is the variance that Poisson sales would give the `excess` over the surrounding weeks."""
    rows = len(excess)
    noise, recurring = _variances(
        excess, counting, _last_known(occasions, rows, year - year // 8), year, parameters
    )
    is_festive = occasions.is_festive[:rows] | holiday | shift(holiday, 1, 0) | shift(holiday, -1, 0)
    priors = np.maximum(np.where(is_festive, feast_sd, feast_sd / 15)[:, None] ** 2, recurring)
    fixed = np.where(occasions.is_moving[:rows, None], np.nan, excess)

    def event(values: Floats, earlier: Integers) -> Floats:
        return _event(values, _years(noise, earlier), _years(priors, earlier), parameters.event_shrinkage)

    by_date = _years(fixed, occasions.date)
    if occasions.days.size and parameters.apportioning:
        by_date = np.where(np.isnan(by_date), np.nan, _apportioned(fixed, noise, occasions.days))
    best = event(by_date, occasions.date)
    # A period has one effect, so the kind of occasion that says most about it is believed.
    if (occasions.weekday >= 0).any() and parameters.weekday_events:
        weekday = event(
            _years(
                np.where(is_festive[:, None] & (not occasions.days.size), np.nan, fixed), occasions.weekday
            ),
            occasions.weekday,
        )
        best = np.where(np.abs(weekday[0]) > np.abs(best[0]), weekday, best)
    if len(at := np.flatnonzero((occasions.feast >= 0).any(axis=0))) and parameters.moving_feasts:
        feast = event(_years(excess, occasions.feast[:, at]), occasions.feast[:, at])
        is_better = (feast[2] > 0) & (2 * np.abs(feast[0]) >= np.abs(best[0, at]))
        best[:, at] = np.where(is_better, feast, best[:, at])
    effect, known, count = best
    return effect * (count == 1), effect * (count > 1), known * np.where(count > 1, 1, 0.6)


def _variances(
    excess: Floats, counting: Floats, last: Integers, year: int, parameters: Parameters
) -> tuple[Floats, Floats]:
    """Of an ordinary date's excess, by the rows up to `last`: the noise, and what recurs every year."""

    def mean(values: Floats) -> tuple[Floats, Floats]:
        count = np.cumsum(~np.isnan(values), axis=0)[last]
        return np.cumsum(or_else(values, 0.0), axis=0)[last] / np.maximum(count, 1), count

    total = (_SD_PER_MEAN_ERROR * mean(np.abs(excess))[0]) ** 2
    change, pairs = mean(np.abs(excess - shift(excess, year)))
    recurring = (
        np.maximum(total - (_SD_PER_MEAN_ERROR * change) ** 2 / 2, 0)
        * pairs
        / (pairs + parameters.recurrence_prior)
    )
    return counting + np.maximum(total - recurring - mean(counting + 0 * excess)[0], 0), recurring


def _apportioned(excess: Floats, noise: Floats, days: Integers) -> Floats:
    """Each earlier year's excess on the dates of a week, which two of that year's weeks share.

    A week's excess is put on those of its days that lay in unusual weeks in the other years too.
    """
    relative = or_else(np.expm1(excess), 0.0)
    weight = np.prod(1 + or_else(_years(np.abs(relative) / np.sqrt(noise), days), 0.0), axis=0)
    parts = or_else(_years(relative, days), 0.0) * weight
    for part, rows in zip(parts, days, strict=True):
        firsts = np.flatnonzero(np.diff(rows, prepend=rows[0] - 1))
        part /= np.add.reduceat(weight, firsts).repeat(np.diff(firsts, append=len(rows)), axis=0)
    return np.log1p(np.maximum(parts.reshape(len(days), -1, 7, excess.shape[1]).sum(axis=2), -0.95))


def _years(values: Floats, rows: Integers) -> Floats:
    """(years back, periods, columns), with NaN where there is no such period."""
    padded = np.vstack([values, np.full_like(values[:1], np.nan)])
    return padded.take(np.where((rows >= 0) & (rows < len(values)), rows, len(values)), axis=0)


def _moments(values: Floats) -> tuple[Floats, Floats, Floats]:
    known = ~np.isnan(values)
    count, filled = known.sum(axis=0, dtype=np.float64), np.where(known, values, 0.0)
    mean = filled.sum(axis=0) / np.maximum(count, 1)
    return mean, count, (((filled - mean) * known) ** 2).sum(axis=0) / np.maximum(count - 1, 1)


def _event(values: Floats, noises: Floats, priors: Floats, shrinkage: float) -> Floats:
    """The effect, the share of the mean that it keeps, and the years seen. The prior's tail is heavy."""
    mean, count, variance = _moments(values)
    noise = 1 / (np.nansum(1 / noises, axis=0) + 1e-6)
    error = np.maximum(variance / np.maximum(count, 1), noise)
    prior = np.maximum(
        np.fmax.reduce(priors, axis=0, initial=0), mean**2 - np.maximum(error, shrinkage * noise)
    )
    kept = prior / (prior + error) * (count > 0)
    return np.array([mean * kept, kept, count])
