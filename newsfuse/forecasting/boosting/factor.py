"""A factor on a forecast, as a function of features: a ridge regression, and boosted trees on what it leaves.

It minimises the Poisson loss, sum(exposure * exp(f) - observed * f), for a mean and a variance alike. It
counts only as far as it helps out of fold.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from newsfuse.domain.arrays import Floats, Integers, Singles
from newsfuse.domain.cadence import Cadence
from newsfuse.forecasting.boosting.features import FeatureMatrix
from newsfuse.forecasting.boosting.trees import BINS, FOLDS, Binned, Trees, boost_poisson
from newsfuse.forecasting.parameters import Parameters

_LEAF_RIDGE = 60.0  # in cases
_ORDINARY = 2.5  # deviations of a period's total
_LUCK = 4.0  # the squared t statistic below which a gain counts for nothing
_FAMILIAR = 5  # blocks
_TOGETHER = 1.1  # the mean of the folds' models is surer than the single ones whose worth was measured
_LARGEST = 2.0


@dataclass(frozen=True)
class Factor:
    features: tuple[str, ...]
    low: Singles  # the linear part holds each feature within these bounds
    high: Singles
    middle: Singles
    slopes: Singles  # (folds, features)
    intercepts: Singles
    trees: Trees

    def log(self, matrix: FeatureMatrix, fold: Integers | None = None) -> Floats:
        """With `fold`, each case gets the model that has not seen it."""
        values = matrix.select(self.features, self.middle)
        bounded = np.clip(values, self.low[:, None], self.high[:, None])
        if fold is None:
            linear = np.einsum("k,kn->n", self.slopes.mean(axis=0), bounded) + self.intercepts.mean()
            return np.clip(_TOGETHER * (linear + self.trees(values)), -_LARGEST, _LARGEST)
        linear = np.choose(fold, np.einsum("fk,kn->fn", self.slopes, bounded) + self.intercepts[:, None])
        return np.clip(linear + self.trees(values, fold), -_LARGEST, _LARGEST)


class Examples(NamedTuple):
    matrix: FeatureMatrix
    binned: Binned
    period: Integers  # counted from 0, like the next
    block: Integers
    weekday: Integers  # of each period, and not of each case

    @classmethod
    def of(cls, matrix: FeatureMatrix, period: Integers, cadence: Cadence) -> "Examples":
        position, block = (
            np.unique(each, return_inverse=True)[1] for each in (period, _block_of(period, cadence))
        )
        matrix = matrix._replace(values=np.clip(matrix.values, *_familiar(matrix.values, block)))
        binned = Binned.of(matrix.values, fold_of(period, cadence))
        return cls(matrix, binned, position, block, np.unique(period) % cadence.cycle)


def fold_of(period: Integers, cadence: Cadence) -> Integers:
    return _block_of(period, cadence) % FOLDS


def _block_of(period: Integers, cadence: Cadence) -> Integers:
    return period // max(cadence.cycle, 2)


def _familiar(features: Singles, block: Integers) -> tuple[Singles, Singles]:
    """The span of each feature that many blocks of time have reached. What one event showed is no pattern."""
    order = np.argsort(block, kind="stable")
    starts, features = np.unique(block[order], return_index=True)[1], features.take(order, axis=1)
    least, most = (np.sort(each.reduceat(features, starts, axis=1)) for each in (np.minimum, np.maximum))
    rank = min(_FAMILIAR, (len(starts) + 1) // 2)
    return least[:, rank - 1, None], most[:, -rank, None]


def learn_factor(
    examples: Examples, observed: Floats, exposure: Floats, credibility: float, parameters: Parameters
) -> tuple[Factor, Floats]:
    """Also the log factor of each example, from the model that has not seen it."""
    (names, values), (edges, _, fold), block = examples.matrix, examples.binned, examples.block
    weight = _ordinariness(examples.period, examples.weekday, observed, exposure)
    counts, expected = (part * weight / (exposure * weight).mean() for part in (observed, exposure))
    low, high, middle = (edges[:, k].copy() for k in (0, -1, BINS // 2 - 1))
    bounded = np.clip(values, low[:, None], high[:, None])
    slopes, intercepts, fitted = _linear(bounded, fold, counts, expected, parameters.linear_ridge)
    trees = boost_poisson(examples.binned, counts, expected * np.exp(fitted), _LEAF_RIDGE, parameters)
    held_out = np.choose(fold, fitted) + trees(values, fold)
    mean = np.log(expected @ np.exp(held_out) / expected.sum())
    share = credibility * _shrinkage(block, held_out - mean, counts, expected * counts.sum() / expected.sum())
    level = credibility * _level(block, observed, exposure * np.exp(share * (held_out - mean))) - share * mean
    linear = (share * slopes).astype(np.float32), (share * intercepts + level).astype(np.float32)
    factor = Factor(names, low, high, middle, *linear, trees.scaled(share))
    return factor, np.clip(share * held_out + level, -_LARGEST, _LARGEST)


def _ordinariness(period: Integers, weekday: Integers, observed: Floats, exposure: Floats) -> Floats:
    """A period that moved every series is one event, however many cases it has, and must not count much."""
    total = np.bincount(period, exposure)
    excess = (
        np.bincount(period, observed) - total * np.median(np.bincount(period, observed) / total)
    ) / np.sqrt(total)
    usual = np.full(len(excess), np.median(np.abs(excess)))
    for day in np.unique(weekday):  # what happens every week is no event
        if (own := weekday == day).sum() >= _FAMILIAR:
            usual[own] = np.maximum(usual[own], np.median(np.abs(excess[own])))
    limit = _ORDINARY * 1.48 * usual + 1e-300
    return (limit / np.maximum(np.abs(excess), limit))[period] ** 2


def _shrinkage(block: Integers, log_factor: Floats, observed: Floats, exposure: Floats) -> float:
    """The best multiple of the out-of-fold forecasts, shrunk as far as their gain may be chance."""
    slopes = np.bincount(block, (observed - exposure) * log_factor)
    if slopes.sum() <= 0:
        return 0.0
    return min(float(slopes.sum() / ((observed + exposure) / 2 @ log_factor**2)), 1.1) * _proven(slopes)


def _level(block: Integers, observed: Floats, exposure: Floats) -> float:
    """The log factor on all cases alike. Events count in full here, or it would be too low."""
    return float(np.log((observed.sum() + 1e-9) / exposure.sum())) * _proven(
        np.bincount(block, observed - exposure)
    )


def _proven(gains: np.ndarray) -> float:
    """The share of a sum over blocks of time that is not luck."""
    gains = np.add.reduceat(gains, np.arange(0, len(gains), max(len(gains) // 40, 1)))
    if len(gains) <= 3 or not gains.sum():
        return 0.0
    variance = gains.var() * len(gains) ** 2 / (len(gains) - 3)  # of Student's t
    return max(float(1 - _LUCK * variance / gains.sum() ** 2), 0.0)


def _linear(
    features: Singles, fold: Integers, observed: Floats, exposure: Floats, ridge: float
) -> tuple[Floats, Floats, Floats]:
    """One Newton step for each fold: its slopes, its intercept, and its log factor for every case."""
    centre = features @ exposure.astype(np.float32) / np.float32(exposure.sum())
    x = features - centre[:, None]
    # A feature that is rarely there is not blown up to the size of the others.
    scale = np.sqrt(np.square(x) @ exposure.astype(np.float32) / np.float32(exposure.sum()))
    scale = np.maximum(scale, np.maximum(np.ptp(features, axis=1) / 5, np.float32(0.03)))
    x = np.vstack([x / scale[:, None], np.full((1, len(observed)), 5, np.float32)])
    curvature = (exposure + observed) / 2
    grams, moments = np.zeros((FOLDS, len(x), len(x))), np.zeros((FOLDS, len(x)))
    for part in range(FOLDS):
        own = x[:, fold == part].astype(np.float64)
        grams[part], moments[part] = (
            (own * curvature[fold == part]) @ own.T,
            own @ (observed - exposure)[fold == part],
        )
    grams, moments = grams.sum(axis=0) - grams, moments.sum(axis=0) - moments
    weights = np.linalg.solve(grams + ridge * np.eye(len(x)), moments[..., None])[..., 0]
    slopes = weights[:, :-1] / scale
    return slopes, 5 * weights[:, -1] - slopes @ centre, (weights.astype(np.float32) @ x).astype(np.float64)
