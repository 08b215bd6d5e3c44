"""A factor on a forecast, as a function of features: a ridge regression, and boosted trees on what it leaves.

It minimises the Poisson loss, sum(exposure * exp(f) - observed * f), for a mean and a variance alike. Blocks
of time are dealt into folds. Each fold is forecast by a model of the others, which says when to stop, and
gives the rule out-of-fold forecasts to learn from. The factor is the mean of those models.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from newsfuse.domain.arrays import Floats, Integers, Singles
from newsfuse.domain.cadence import Cadence
from newsfuse.forecast.boosting.features import FeatureMatrix
from newsfuse.forecast.boosting.trees import BINS, DEPTH, Bytes, Trees, bin_edges, binned, grow, leaves_of

FOLDS = 3
_RATE, _MOST_TREES, _PATIENCE = 0.12, 200, 16
_OFFERED = 0.22  # the share of the features that a tree may ask about
_LEAF_RIDGE = 60.0  # in cases
_RIDGES = (np.inf, 30_000.0, 8_000.0, 2_000.0, 500.0)
_ORDINARY = 2.5  # deviations of a period's total
_LUCK = 4.0  # the squared t statistic below which a gain counts for nothing
_FAMILIAR = 5  # blocks
_TOGETHER = 1.1  # the mean of the models is surer than the single ones whose shrinkage was measured
_LARGEST = 2.0


@dataclass(frozen=True)
class Factor:
    features: tuple[str, ...]
    low: Singles  # the linear part holds each feature within these bounds
    high: Singles
    middle: Singles
    slopes: Singles  # (folds, features)
    intercepts: Singles
    trees: Trees  # of each fold in turn

    def log(self, matrix: FeatureMatrix, fold: Integers | None = None) -> Floats:
        """With `fold`, each case gets the model that has not seen it."""
        features = matrix.select(self.features, self.middle)
        if fold is None:
            return _TOGETHER * self._log(features, 1, 0)
        found = np.empty(len(fold))
        for part in range(FOLDS):
            found[fold == part] = self._log(features.compress(fold == part, axis=1), FOLDS, part)
        return found

    def _log(self, features: Singles, stride: int, first: int) -> Floats:
        folds = slice(first, None, stride)
        bounded = np.clip(features, self.low[:, None], self.high[:, None])
        linear = np.einsum("k,kn->n", self.slopes[folds].mean(axis=0), bounded, dtype=np.float64)
        trees = self.trees.every(stride, first)(features) / len(self.slopes[folds])
        return np.clip(linear + trees + self.intercepts[folds].mean(), -_LARGEST, _LARGEST)


class Examples(NamedTuple):
    names: tuple[str, ...]
    features: Singles
    edges: Singles
    bins: Bytes
    fold: Integers
    period: Integers  # counted from 0, like the next
    block: Integers
    weekday: Integers  # of each period, and not of each case

    @classmethod
    def of(cls, matrix: FeatureMatrix, period: Integers, cadence: Cadence) -> "Examples":
        position, block = (
            np.unique(each, return_inverse=True)[1] for each in (period, _block_of(period, cadence))
        )
        features = np.clip(matrix.values, *_familiar(matrix.values, block))
        edges = bin_edges(features)
        weekday = np.unique(period) % cadence.cycle
        return cls(
            matrix.names,
            features,
            edges,
            binned(features, edges),
            fold_of(period, cadence),
            position,
            block,
            weekday,
        )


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


def learn_factor(examples: Examples, observed: Floats, exposure: Floats) -> tuple[Factor, Floats]:
    """Also the log factor of each example, from the model that has not seen it."""
    weight, unweighted = (
        _ordinariness(examples.period, examples.weekday, observed, exposure),
        (observed, exposure),
    )
    observed, exposure = (part * weight / (exposure * weight).mean() for part in (observed, exposure))
    low, high = examples.edges[:, 1].copy(), examples.edges[:, -2].copy()
    slopes, intercepts, fitted = _linear(
        np.clip(examples.features, low[:, None], high[:, None]), examples.fold, observed, exposure
    )
    rounds = zip(
        *(_boost(examples, fold, observed, exposure, fitted[fold]) for fold in range(FOLDS)), strict=True
    )
    held_out = fitted[examples.fold, np.arange(len(observed))]
    grown, least, kept = [], _loss(held_out, observed, exposure), 0
    latest = held_out.copy()
    for number, steps in enumerate(rounds, start=1):
        grown += [tree for tree, _, _ in steps]
        for _, held, values in steps:
            latest[held] = values
        if (loss := _loss(latest, observed, exposure)) < least - 1e-5 * len(observed):
            held_out, least, kept = latest.copy(), loss, number
        if number >= min(kept + _PATIENCE, _MOST_TREES):
            break
    asked, cuts, leaves = (np.array([tree[k] for tree in grown])[: kept * FOLDS] for k in range(3))
    middle = np.log(exposure @ np.exp(held_out) / exposure.sum())
    shrinkage = _shrinkage(
        examples.block, held_out - middle, observed, exposure * observed.sum() / exposure.sum()
    )
    level = (
        _level(examples.block, unweighted[0], unweighted[1] * np.exp(shrinkage * (held_out - middle)))
        - shrinkage * middle
    )
    trees = Trees(
        asked.reshape(-1, DEPTH), examples.edges[asked, cuts], (shrinkage * leaves).astype(np.float32)
    )
    linear = (part.astype(np.float32) for part in (shrinkage * slopes, shrinkage * intercepts + level))
    factor = Factor(
        examples.names, low, high, examples.edges[:, BINS // 2 - 1].copy(), next(linear), next(linear), trees
    )
    return factor, np.clip(shrinkage * held_out + level, -_LARGEST, _LARGEST)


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


def _loss(log_factor: Floats, observed: Floats, exposure: Floats) -> float:
    return float(exposure @ np.exp(log_factor) - observed @ log_factor)


def _linear(
    features: Singles, fold: Integers, observed: Floats, exposure: Floats
) -> tuple[Floats, Floats, Floats]:
    """One Newton step for each fold, under the ridge that serves the folds best."""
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
    trials = []
    for ridge in _RIDGES:
        weights = np.linalg.solve(grams + min(ridge, 1e18) * np.eye(len(x)), moments[..., None])[..., 0]
        fitted = (weights.astype(np.float32) @ x).astype(np.float64)
        trials.append((_loss(fitted[fold, np.arange(len(observed))], observed, exposure), weights, fitted))
    _, weights, fitted = min(trials, key=lambda trial: trial[0])
    slopes = weights[:, :-1] / scale
    return slopes, 5 * weights[:, -1] - slopes @ centre, fitted


def _boost(
    examples: Examples, fold: int, observed: Floats, exposure: Floats, start: Floats
) -> Iterator[tuple[tuple[Integers, Integers, Floats], Integers, Floats]]:
    """Each next tree of the model without this fold, with the fold's cases and their log factors."""
    random = np.random.default_rng(fold)
    held, training = np.flatnonzero(examples.fold == fold), np.flatnonzero(examples.fold != fold)
    bins, held_bins = (examples.bins.take(cases, axis=1) for cases in (training, held))
    observed, exposure, logs = observed[training], exposure[training] * np.exp(start[training]), start[held]
    useful = np.flatnonzero(examples.bins.min(axis=1) < examples.bins.max(axis=1))
    while True:
        offered = np.sort(random.permutation(useful)[: int(_OFFERED * len(useful)) + 1])
        features, cuts, leaves = grow(
            bins, np.column_stack([observed - exposure, (exposure + observed) / 2]), offered, _LEAF_RIDGE
        )
        leaves *= _RATE
        exposure *= np.exp(leaves).take(leaves_of(bins, features, cuts))
        logs = logs + leaves.take(leaves_of(held_bins, features, cuts))
        yield (features, cuts, leaves), held, logs
