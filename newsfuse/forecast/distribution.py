"""Demand as a distribution with a given mean and variance: of counts where they are few, else a gamma.

A count's distribution is spread evenly over the half unit on either side, so quantiles move smoothly, and
rounding one gives the count's own quantile. Levels are given as normal scores.
"""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from newsfuse.domain.arrays import Floats
from newsfuse.running.compiling import REORDERED, compiled, helper

_FEW = 40.0
_RUNGS = np.linspace(-3.5, 3.5, 29)
_SCATTERS = (0.15, 0.4, 0.8, 2.0)  # deviations over the mean; fast and slow sellers bend differently
_TEXTBOOK_WEIGHT = 20  # cases beyond a rung
_CASES_A_PERIOD = 3  # series share their surprises, so a period is worth no more than these
_GRID = np.linspace(-7, 7, 1401)
_GRID_LEVELS = np.array([NormalDist().cdf(score) for score in _GRID])


def score_of(level: ArrayLike) -> Floats:
    return np.interp(np.asarray(level, dtype=float), _GRID_LEVELS, _GRID)


@dataclass(frozen=True)
class Distribution:
    """The textbook family, bent so that past outcomes fell below each quantile as often as they should."""

    offsets: tuple[tuple[float, ...], ...] = ((0.0,) * len(_RUNGS),) * len(_SCATTERS)  # for each scatter

    @classmethod
    def learned(
        cls, outcome: Floats, mean: Floats, variance: Floats, step: ArrayLike, periods: int
    ) -> "Distribution":
        """Outcomes that are counts must have been spread over their half units."""
        if not len(outcome):
            return cls()
        scores = score_of(_applied(_levels, outcome, mean, variance, step))
        order = np.argsort(scores, kind="stable")
        levels = np.interp(_RUNGS, _GRID, _GRID_LEVELS)

        def bent(weight: Floats, start: Floats, most: float) -> Floats:
            """From `start` to what the weighted cases show, as far as there are enough beyond each rung."""
            below = np.cumsum(weight[order])
            seen = np.interp(levels * below[-1], below, scores[order]) - _RUNGS
            beyond = min(below[-1], most) * np.minimum(levels, 1 - levels)
            return start + (seen - start) * beyond / (beyond + _TEXTBOOK_WEIGHT)

        ones, most = np.ones(len(scores)), _CASES_A_PERIOD * periods
        seen, common = bent(ones, 0 * _RUNGS, np.inf), bent(ones, 0 * _RUNGS, most)
        # How kinds of seller differ is surer than what they share, which a few periods can sway.
        offsets = np.array([bent(each, seen, 2 * most) - seen + common for each in _likeness(mean, variance)])
        # The far tail has too few cases to speak for itself, and is at least as heavy as the near one.
        offsets[:, _RUNGS > 1.5] = np.maximum.accumulate(offsets[:, _RUNGS > 1.5], axis=1)
        return cls(tuple(map(tuple, (np.maximum.accumulate(_RUNGS + offsets, axis=1) - _RUNGS).tolist())))

    def quantile(self, score: ArrayLike, mean: ArrayLike, variance: ArrayLike, step: ArrayLike) -> Floats:
        bent = score = np.asarray(score, dtype=float)
        for weight, offsets in zip(_likeness(mean, variance), self.offsets, strict=True):
            bent = bent + weight * np.interp(score, _RUNGS, offsets)
        return _applied(_quantiles, bent, mean, variance, step)


def _likeness(mean: ArrayLike, variance: ArrayLike) -> list[Floats]:
    """To each of the scatters. The shares add up to 1."""
    scatter = np.log(np.add(variance, 1e-300)) / 2 - np.log(np.add(mean, 1e-300))
    return [np.interp(scatter, np.log(_SCATTERS), each) for each in np.eye(len(_SCATTERS))]


def _applied(function, *arrays: ArrayLike) -> Floats:  # type: ignore[no-untyped-def]
    spread = np.broadcast_arrays(*arrays)
    result = np.empty(spread[0].shape)
    function(*(np.array(each, dtype=np.float64).reshape(-1) for each in spread), result.reshape(-1))
    return result


@helper
def _is_count(mean: float, variance: float, step: float) -> bool:
    return mean < _FEW * step and variance > 0.45 * mean * step


@helper
def _count(mean: float, variance: float, level: float, value: float) -> tuple[float, float]:
    """Walks up Katz's family (binomial, Poisson, negative binomial) to a level or a value: returns both."""
    slope, rate = 1 - mean / variance, mean**2 / variance
    mass = math.exp(rate * math.log1p(-slope) / slope if abs(slope) > 1e-6 else -mean)
    count = below = 0.0
    while below + mass < level and count + 0.5 < value and rate + slope * count > 0 and count < 1e4:
        below += mass
        mass *= (rate + slope * count) / (count + 1)
        count += 1
    within = min((level - below) / mass, value - count + 0.5, 1 - 1e-9)
    return below + within * mass, count - 0.5 + within


@compiled(fastmath=REORDERED)
def _quantiles(score: Floats, mean: Floats, variance: Floats, step: Floats, result: Floats) -> None:
    for i in range(len(result)):
        if not (mean[i] > 1e-100 and variance[i] > 0):
            result[i] = mean[i]
        elif _is_count(mean[i], variance[i], step[i]):
            level = min(math.erfc(-score[i] / math.sqrt(2)) / 2, 1 - 1e-9)
            result[i] = step[i] * _count(mean[i] / step[i], variance[i] / step[i] ** 2, level, math.inf)[1]
        else:  # Wilson and Hilferty: the cube root of a gamma is near normal
            width = min(math.sqrt(variance[i]) / (3 * mean[i]), 0.7)
            result[i] = mean[i] * max(1 - width**2 + score[i] * width, 0.0) ** 3


@compiled(fastmath=REORDERED)
def _levels(value: Floats, mean: Floats, variance: Floats, step: Floats, result: Floats) -> None:
    for i in range(len(result)):
        if _is_count(mean[i], variance[i], step[i]):
            result[i] = _count(mean[i] / step[i], variance[i] / step[i] ** 2, 2.0, value[i] / step[i])[0]
        else:
            width = min(math.sqrt(variance[i]) / (3 * mean[i]), 0.7)
            score = (max(value[i] / mean[i], 0.0) ** (1 / 3) - 1 + width**2) / width
            result[i] = math.erfc(-score / math.sqrt(2)) / 2
