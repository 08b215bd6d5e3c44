"""Demand as a distribution with a given mean and variance: of counts where they are few, else a gamma.

A count's distribution is spread evenly over the half step on either side, so quantiles move smoothly, and
rounding one gives the count's own quantile. Levels are given as normal scores.
"""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from newsfuse.domain.arrays import Floats
from newsfuse.running.compiling import REORDERED, compiled, helper

_FEW = 40.0  # steps
_MOST_STEPS = 100_000
_COUNTED = 128  # steps, up to which comparing with each is faster than a search
_NARROWEST_COUNT = 0.45  # as a share of a Poisson count's variance
_KNOTS = np.linspace(-3.5, 3.5, 29)
_VARIATIONS = (0.15, 0.4, 0.8, 2.0)  # coefficients of variation, each recalibrated apart
_PRIOR_CASES = 20  # beyond a knot, at which the parametric family counts half
_CASES_A_PERIOD = 3  # series share their surprises, so a period is worth no more than these
_GRID = np.linspace(-7, 7, 1401)
_GRID_LEVELS = np.array([NormalDist().cdf(score) for score in _GRID])


def score_of(level: ArrayLike) -> Floats:
    return np.interp(np.asarray(level, dtype=float), _GRID_LEVELS, _GRID)


@dataclass(frozen=True)
class Distribution:
    """The parametric family, recalibrated so that the right share of past outcomes is below a quantile."""

    offsets: tuple[tuple[float, ...], ...] = ((0.0,) * len(_KNOTS),) * len(_VARIATIONS)

    @classmethod
    def learned(
        cls, outcome: Floats, mean: Floats, variance: Floats, step: ArrayLike, periods: int
    ) -> "Distribution":
        """Outcomes that are counts must have been spread over their half steps."""
        if not len(outcome):
            return cls()
        scores = score_of(_applied(_levels, outcome, mean, variance, step))
        order = np.argsort(scores, kind="stable")
        levels = np.interp(_KNOTS, _GRID, _GRID_LEVELS)

        def fitted(weight: Floats, start: Floats, most: float) -> Floats:
            """From `start` to what the weighted cases show, as far as there are enough beyond each knot."""
            below = np.cumsum(weight[order])
            seen = np.interp(levels * below[-1], below, scores[order]) - _KNOTS
            beyond = min(below[-1], most) * np.minimum(levels, 1 - levels)
            return start + (seen - start) * beyond / (beyond + _PRIOR_CASES)

        ones, most = np.ones(len(scores)), _CASES_A_PERIOD * periods
        seen, common = fitted(ones, 0 * _KNOTS, np.inf), fitted(ones, 0 * _KNOTS, most)
        # How kinds of seller differ is surer than what they share, which a few periods can sway.
        offsets = np.array(
            [fitted(each, seen, 2 * most) - seen + common for each in _memberships(mean, variance)]
        )
        # The far tail has few cases, so it is taken to be at least as heavy as the near one.
        offsets[:, _KNOTS > 1.5] = np.maximum.accumulate(offsets[:, _KNOTS > 1.5], axis=1)
        return cls(tuple(map(tuple, (np.maximum.accumulate(_KNOTS + offsets, axis=1) - _KNOTS).tolist())))

    def quantile(self, score: ArrayLike, mean: ArrayLike, variance: ArrayLike, step: ArrayLike) -> Floats:
        shifted = score = np.asarray(score, dtype=float)
        for weight, offsets in zip(_memberships(mean, variance), self.offsets, strict=True):
            shifted = shifted + weight * np.interp(score, _KNOTS, offsets)
        return _applied(_quantiles, shifted, mean, variance, step)

    def sampler(self, mean: Floats, variance: Floats, step: Floats) -> "Sampler":
        """For (periods, series), and a step for each series."""
        parts = self.offsets, np.transpose(_memberships(mean, variance)), mean.T, variance.T, step
        return Sampler(*(np.array(each, np.float64, order="C") for each in parts))


class Sampler(NamedTuple):
    """All arrays but the first run over series, and then over periods."""

    offsets: Floats
    memberships: Floats
    mean: Floats
    variance: Floats
    step: Floats

    def draws(self, series: int, scores: Floats) -> Floats:
        """Demand at `scores`, which are (periods, paths): their quantiles, rounded to the step."""
        knots, result = _KNOTS + self.memberships[series] @ self.offsets, np.empty(scores.shape)
        _draws(scores, knots, self.mean[series], self.variance[series], self.step[series], result)
        return result


def _memberships(mean: ArrayLike, variance: ArrayLike) -> list[Floats]:
    """The weight of each coefficient of variation, by linear interpolation."""
    variation = np.log(np.add(variance, 1e-300)) / 2 - np.log(np.add(mean, 1e-300))
    return [np.interp(variation, np.log(_VARIATIONS), each) for each in np.eye(len(_VARIATIONS))]


def _applied(function, *arrays: ArrayLike) -> Floats:  # type: ignore[no-untyped-def]
    spread = np.broadcast_arrays(*arrays)
    result = np.empty(spread[0].shape)
    function(*(np.array(each, dtype=np.float64).reshape(-1) for each in spread), result.reshape(-1))
    return result


@helper
def _lattice(mean: float, variance: float, step: float) -> float:
    """The step of the count distribution that applies, or 0 where a gamma's cube root is near normal.

    A negative binomial on a fine lattice stands in for a gamma that is too skewed for that.
    """
    if mean < _FEW * step:
        return step if variance > _NARROWEST_COUNT * mean * step else 0.0
    return mean / _FEW if variance > mean**2 else 0.0


@helper
def _katz(mean: float, variance: float) -> tuple[float, float, float]:
    """The slope and rate in p(k + 1) = p(k) * (rate + slope * k) / (k + 1), and p(0)."""
    slope, rate = 1 - mean / variance, mean**2 / variance
    return slope, rate, math.exp(rate * math.log1p(-slope) / slope if abs(slope) > 1e-6 else -mean)


@helper
def _count(mean: float, variance: float, level: float, value: float) -> tuple[float, float]:
    """Walks up Katz's family (binomial, Poisson, negative binomial) to a level or a value: returns both."""
    slope, rate, mass = _katz(mean, variance)
    count = below = 0.0
    while below + mass < level and count + 0.5 < value and rate + slope * count > 0 and count < _MOST_STEPS:
        below += mass
        mass *= (rate + slope * count) / (count + 1)
        count += 1
    within = min((level - below) / mass, value - count + 0.5, 1 - 1e-9)
    return below + within * mass, count - 0.5 + within


@helper
def quantile_at(score: float, mean: float, variance: float, step: float) -> float:
    unit = _lattice(mean, variance, step) if mean > 1e-100 else 0.0
    if unit > 0:
        level = min(math.erfc(-score / math.sqrt(2)) / 2, 1 - 1e-9)
        return max(unit * _count(mean / unit, variance / unit**2, level, math.inf)[1], -step / 2)
    return _near_normal(score, mean, variance)


@helper
def _near_normal(score: float, mean: float, variance: float) -> float:
    """A gamma's quantile, by Wilson and Hilferty's cube root."""
    width = min(math.sqrt(variance) / (mean + 1e-300), 1.0) / 3
    return mean * max(1 - width**2 + score * width, 0.0) ** 3


@helper
def level_at(value: float, mean: float, variance: float, step: float) -> float:
    unit = _lattice(mean, variance, step)
    if unit > 0:
        return _count(mean / unit, variance / unit**2, 2.0, value / unit)[0]
    width = min(math.sqrt(variance) / mean, 1.0) / 3
    score = (max(value / mean, 0.0) ** (1 / 3) - 1 + width**2) / width
    return math.erfc(-score / math.sqrt(2)) / 2


@compiled(fastmath=REORDERED)
def _quantiles(score: Floats, mean: Floats, variance: Floats, step: Floats, result: Floats) -> None:
    for i in range(len(result)):
        result[i] = quantile_at(score[i], mean[i], variance[i], step[i])


@compiled(fastmath=REORDERED)
def _levels(value: Floats, mean: Floats, variance: Floats, step: Floats, result: Floats) -> None:
    for i in range(len(result)):
        result[i] = level_at(value[i], mean[i], variance[i], step[i])


@compiled(_nrt=True, fastmath=REORDERED)
def _draws(
    scores: Floats, knots: Floats, mean: Floats, variance: Floats, step: float, result: Floats
) -> None:
    below, shifted = np.empty(_MOST_STEPS + 2), np.empty(scores.shape[1])
    for t in range(len(result)):
        row, own, table = result[t], scores[t], knots[t]
        for path in range(len(row)):
            inside = min(max(own[path], _KNOTS[0]), _KNOTS[-1])
            shifted[path] = own[path] - inside + _interpolated(table, inside / _KNOTS[-1])
        unit = _lattice(mean[t], variance[t], step) if mean[t] > 1e-100 else 0.0
        if unit > 0:
            _draw_counts(shifted, mean[t] / unit, variance[t] / unit**2, unit == step, below, row)
            for path in range(len(row)):
                row[path] *= unit
        else:
            for path in range(len(row)):
                row[path] = _near_normal(shifted[path], mean[t], variance[t])
        if unit == 0 or unit != step:
            for path in range(len(row)):
                row[path] = max(step * np.floor(row[path] / step + 0.5) if step else row[path], 0.0)


@helper
def _draw_counts(
    scores: Floats, mean: float, variance: float, is_whole: bool, below: Floats, counts: Floats
) -> None:
    """The scores are overwritten by their levels."""
    levels, highest = scores, 0.0
    for path in range(len(levels)):
        levels[path], counts[path] = min(_interpolated(_GRID_LEVELS, scores[path] / _GRID[-1]), 1 - 1e-9), 0.0
    for level in levels:
        highest = level if level > highest else highest
    last = _tabulate(mean, variance, highest, below)
    if is_whole and last <= _COUNTED:
        for count in range(last):
            bound = below[count + 1]
            for path in range(len(levels)):
                counts[path] += bound < levels[path]
        return
    for path, level in enumerate(levels):
        count = bisect(below[1:], last, level)
        within = min((level - below[count]) / (below[count + 1] - below[count]), 1 - 1e-9)
        counts[path] = count if is_whole else count - 0.5 + within


@helper
def _interpolated(values: Floats, position: float) -> float:
    """In a table whose positions run evenly from -1 to 1."""
    at = (min(max(position, -1.0), 1 - 1e-12) + 1) / 2 * (len(values) - 1)
    index = np.uint64(at)
    return float(values[index] + (at - index) * (values[index + np.uint64(1)] - values[index]))


@helper
def _tabulate(mean: float, variance: float, level: float, below: Floats) -> int:
    """The chance below each count up to `level`. Returns the last count."""
    slope, rate, mass = _katz(mean, variance)
    count, below[0], below[1] = 0, 0.0, mass
    while below[count + 1] < level and rate + slope * count > 0 and count < _MOST_STEPS:
        mass *= (rate + slope * count) / (count + 1)
        count += 1
        below[count + 1] = below[count] + mass
    return count


@helper
def bisect(ordered: Floats, count: int, value: float) -> int:
    """Compiled, `np.searchsorted` would make every run load scipy's linear algebra."""
    low, high = 0, count
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ordered[middle] < value else (low, middle)
    return low
