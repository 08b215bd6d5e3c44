"""Gradient boosting with totally randomised, oblivious trees.

A tree's questions are drawn without a look at the outcomes (Geurts, Ernst and Wehenkel 2006), and its leaves
are shrunk as by James and Stein, to nothing if they explain no more than chance. So the model is continuous
in its data. Trees that pick their best splits were no more accurate, and one changed cell moved all orders.

Blocks of time are dealt into folds. Every tree has leaves for each fold, learned from the other folds alone.
Features come as (features, cases).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from newsfuse.domain.arrays import Floats, Integers, Singles
from newsfuse.forecasting.parameters import Parameters
from newsfuse.running.compiling import REORDERED, compiled, helper

DEPTH, BINS, FOLDS = 4, 32, 3
_BLOCK = 512  # cases whose leaves are found together, in the vector unit
_LONGEST_STEP = 0.3  # a Newton step overshoots where a leaf's cases are all far out
_SMOOTHING = 0.2  # the width over which the slope of the check loss turns

Bytes = NDArray[np.uint8]


class Trees(NamedTuple):
    features: Integers  # (trees, DEPTH)
    thresholds: Singles  # likewise
    leaves: Singles  # (FOLDS, trees, 2 ** DEPTH)

    def __call__(self, values: Singles, fold: Integers | None = None) -> Floats:
        """The mean of the folds' models. With `fold`, each case gets the one that has not seen it."""
        total, leaf = np.zeros(values.shape[1], np.float32), np.zeros(_BLOCK, np.int32)
        if fold is None:
            leaves, offsets = self.leaves.mean(axis=0), np.zeros(len(total), np.int32)
        else:
            leaves, offsets = np.hstack(list(self.leaves)), (fold << DEPTH).astype(np.int32)
        _add_leaves(self.features, self.thresholds, leaves, values, offsets, leaf, total)
        return total.astype(np.float64)

    def scaled(self, factor: float) -> "Trees":
        kept = slice(None if factor else 0)
        return Trees(
            self.features[kept], self.thresholds[kept], (factor * self.leaves[:, kept]).astype(np.float32)
        )

    def fits(self, features: int) -> bool:
        """Whether they are whole. Compiled code checks no bounds, so saved trees must pass this first."""
        count = len(self.features)
        kinds = [
            ((count, DEPTH), np.int64),
            ((count, DEPTH), np.float32),
            ((FOLDS, count, 2**DEPTH), np.float32),
        ]
        return (
            [(part.shape, part.dtype) for part in self] == kinds
            and bool(((self.features >= 0) & (self.features < features)).all())
            and bool(np.isfinite(self.leaves).all())
        )


class Binned(NamedTuple):
    edges: Singles  # (features, BINS - 1), closer together in the tails, where the costly cases are
    bins: Bytes
    fold: Integers

    @classmethod
    def of(cls, values: Singles, fold: Integers) -> "Binned":
        even = np.arange(1, BINS) / BINS
        levels, some = (
            (even + (1 - np.cos(np.pi * even)) / 2) / 2,
            values[:, :: values.shape[1] // 20_000 + 1],
        )
        edges = np.quantile(some, levels, axis=1, method="lower").T.copy()
        bins = np.zeros(values.shape, np.uint8)
        _bin(values, edges, bins)
        return cls(edges, bins, fold)


def boost_poisson(
    data: Binned, observed: Floats, expected: Floats, ridge: float, parameters: Parameters
) -> Trees:
    """For the log of the factor that turns `expected`, as (FOLDS, cases), into `observed`."""
    return _boosted(data, False, observed, observed, expected, 1.0, ridge, parameters)


def boost_quantile(
    data: Binned,
    errors: Floats,
    levels: Floats,
    weight: Floats,
    density: float,
    ridge: float,
    parameters: Parameters,
) -> Trees:
    """For the quantiles of the errors. Their `density` there is the curvature of the check loss."""
    return _boosted(data, True, levels, weight, np.tile(errors, (FOLDS, 1)), density, ridge, parameters)


def _boosted(
    data: Binned,
    is_quantile: bool,
    target: Floats,
    weight: Floats,
    start: Floats,
    curvature: float,
    ridge: float,
    parameters: Parameters,
) -> Trees:
    random, shape = np.random.default_rng(int(parameters.tree_seed)), (int(parameters.trees), DEPTH)
    varying = np.flatnonzero(data.bins.min(axis=1) < data.bins.max(axis=1))
    features = random.choice(varying if len(varying) else [0], shape)
    cuts, leaves = random.integers(BINS - 1, size=shape), np.zeros((FOLDS, len(features), 2**DEPTH))
    # By fold, so that the inner loops need not ask which models learn from a case.
    order = np.argsort(data.fold, kind="stable")
    bounds = np.searchsorted(data.fold[order], np.arange(FOLDS + 1))
    cases = (np.ascontiguousarray(part[..., order], np.float32) for part in (target, weight, start))
    settings = parameters.tree_rate / curvature, ridge, parameters.tree_shrinkage
    _boost(data.bins.take(order, axis=1), bounds, features, cuts, is_quantile, tuple(cases), settings, leaves)
    kept = leaves.any(axis=(0, 2))
    return Trees(
        features[kept], data.edges[features, cuts][kept], np.ascontiguousarray(leaves[:, kept], np.float32)
    )


@compiled(fastmath=REORDERED, _nrt=True)
def _boost(
    bins: Bytes,
    bounds: Integers,
    features: Integers,
    cuts: Integers,
    is_quantile: bool,
    cases: tuple[Singles, ...],
    settings: tuple[float, float, float],
    leaves: Floats,
) -> None:
    """The state of a case is what is left of its error, or its expectation."""
    (target, weight, states), leaf = cases, np.empty(bins.shape[1], np.uint8)
    sums, change = np.empty((2**DEPTH, 3)), np.empty(2**DEPTH, np.float32)
    for tree in range(len(features)):
        for level in range(DEPTH):
            row, cut = bins[features[tree, level]], np.uint8(cuts[tree, level])
            for case in range(len(leaf)):
                leaf[case] = (leaf[case] + leaf[case] if level else 0) + (row[case] > cut)
        for model in range(FOLDS):
            state = states[model]
            for node in range(2**DEPTH):
                sums[node, 0] = sums[node, 1] = sums[node, 2] = 0.0
            for first, stop in ((0, bounds[model]), (bounds[model + 1], len(leaf))):
                for case in range(np.uint64(first), np.uint64(stop)):
                    if is_quantile:
                        covered = min(max(0.5 - state[case] / _SMOOTHING, 0.0), 1.0)
                        slope, curvature = weight[case] * (target[case] - covered), weight[case] * 1.0
                    else:
                        slope, curvature = (
                            (target[case] - state[case]) * 1.0,
                            (target[case] + state[case]) / 2,
                        )
                    sums[leaf[case], 0] += slope
                    sums[leaf[case], 1] += curvature
                    sums[leaf[case], 2] += slope * slope
            if not _newton_step(sums, settings, leaves[model, tree]):
                continue
            for node in range(2**DEPTH):
                change[node] = (
                    leaves[model, tree, node] if is_quantile else math.exp(leaves[model, tree, node])
                )
            for case in range(len(leaf)):
                state[case] = (
                    state[case] - change[leaf[case]] if is_quantile else state[case] * change[leaf[case]]
                )


@helper
def _newton_step(sums: Floats, settings: tuple[float, float, float], leaves: Floats) -> bool:
    """Fills in the leaves from their sums of slopes, curvatures and squared slopes, unless all are 0."""
    rate, ridge, shrinkage = settings
    gain = by_chance = 0.0
    for node in range(len(leaves)):
        gain += sums[node, 0] ** 2 / (sums[node, 1] + ridge)
        by_chance += sums[node, 2] / (sums[node, 1] + ridge)
    if not gain > shrinkage * by_chance:
        return False
    for node in range(len(leaves)):
        step = rate * (1 - shrinkage * by_chance / gain) * sums[node, 0] / (sums[node, 1] + ridge)
        leaves[node] = min(max(step, -_LONGEST_STEP), _LONGEST_STEP)
    return True


@compiled()
def _bin(values: Singles, edges: Singles, bins: Bytes) -> None:
    for feature in range(len(values)):
        row, own = values[feature], bins[feature]
        for edge in edges[feature]:
            for case in range(len(row)):
                own[case] += row[case] > edge


@compiled(fastmath=REORDERED)
def _add_leaves(
    asked: Integers,
    thresholds: Singles,
    leaves: Singles,
    values: Singles,
    offsets: NDArray,
    leaf: NDArray,
    total: Singles,
) -> None:
    for first in range(0, len(total), _BLOCK):
        block, offset = total[first : first + _BLOCK], offsets[first : first + _BLOCK]
        for tree in range(len(asked)):
            for level in range(DEPTH):
                row, threshold = values[asked[tree, level], first : first + _BLOCK], thresholds[tree, level]
                for case in range(len(block)):
                    leaf[case] = (2 * leaf[case] if level else 0) + (row[case] > threshold)
            own = leaves[tree]
            for case in range(len(block)):
                block[case] += own[np.uint32(leaf[case] + offset[case])]
