"""Oblivious decision trees: each level asks one question of all its nodes, so a leaf is a few comparisons.

Features come as (features, cases). A library would do, but these few loops spare a dependency on OpenMP,
keep the saved model plain numbers, and give the same trees on every machine.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from newsfuse.domain.arrays import Floats, Integers, Singles
from newsfuse.running.compiling import REORDERED, compiled

DEPTH, BINS = 6, 32
_BLOCK = 512  # cases whose leaves are found together, in the vector unit

Bytes = NDArray[np.uint8]


class Trees(NamedTuple):
    features: Integers  # (trees, DEPTH)
    thresholds: Singles  # likewise
    leaves: Singles  # (trees, 2 ** DEPTH)

    def __call__(self, features: Singles) -> Singles:
        total = np.zeros(features.shape[1], np.float32)
        _add_leaves(*self, features, np.zeros(_BLOCK, np.int32), total)
        return total

    def every(self, stride: int, first: int) -> "Trees":
        return Trees._make(np.ascontiguousarray(part[first::stride]) for part in self)

    def fits(self, features: int) -> bool:
        """Whether they are whole. Compiled code checks no bounds, so saved trees must pass this first."""
        count = len(self.features)
        shapes = (count, DEPTH), (count, DEPTH), (count, 2**DEPTH)
        return (
            [(part.shape, part.dtype) for part in self]
            == [*zip(shapes, (np.int64, np.float32, np.float32), strict=True)]
            and bool(((self.features >= 0) & (self.features < features)).all())
            and bool(np.isfinite(self.leaves).all())
        )


def bin_edges(features: Singles) -> Singles:
    """(features, BINS - 1), closer together in the tails, where the rare and costly cases are."""
    levels = (1 - np.cos(np.pi * np.arange(1, BINS) / BINS)) / 2
    return np.quantile(
        features[:, :: features.shape[1] // 20_000 + 1], levels, axis=1, method="lower"
    ).T.copy()


def binned(features: Singles, edges: Singles) -> Bytes:
    return np.array([np.searchsorted(*pair) for pair in zip(edges, features, strict=True)], dtype=np.uint8)


def grow(bins: Bytes, sums: Floats, offered: Integers, ridge: float) -> tuple[Integers, Integers, Floats]:
    """One Newton step: each level's feature and bin, and the leaves. `sums` is slope and curvature."""
    features, cuts = np.zeros((2, DEPTH), np.int64)
    leaf, histogram = np.zeros(len(sums), np.uint16), np.empty((2**DEPTH * BINS, 2))
    _split(bins, sums, offered, ridge, leaf, histogram, np.empty(BINS), features, cuts)
    slope, curvature = (np.bincount(leaf, part, 2**DEPTH) for part in sums.T)
    return features, cuts, slope / (curvature + ridge)


def leaves_of(bins: Bytes, features: Integers, cuts: Integers) -> Bytes:
    leaf = np.zeros(bins.shape[1], np.uint8)
    for feature, cut in zip(features, cuts.tolist(), strict=True):
        leaf += leaf + (bins[feature] > cut)
    return leaf


@compiled(fastmath=REORDERED)
def _split(
    bins: Bytes,
    sums: Floats,
    offered: Integers,
    ridge: float,
    leaf: NDArray[np.uint16],
    histogram: Floats,
    gains: Floats,
    features: Integers,
    cuts: Integers,
) -> None:
    for level in range(DEPTH):
        best, nodes = -1.0, 1 << level
        for feature in offered:
            for cell in range(nodes * BINS):
                histogram[cell, 0] = histogram[cell, 1] = 0.0
            row = bins[feature]
            for case in range(len(leaf)):
                at = np.uint64(leaf[case] * BINS + row[case])
                histogram[at, 0] += sums[case, 0]
                histogram[at, 1] += sums[case, 1]
            for cut in range(BINS):
                gains[cut] = 0.0
            for node in range(nodes):
                slope = curvature = left_slope = left_curvature = 0.0
                for cell in range(node * BINS, (node + 1) * BINS):
                    slope += histogram[cell, 0]
                    curvature += histogram[cell, 1]
                for cut in range(BINS - 1):
                    left_slope += histogram[node * BINS + cut, 0]
                    left_curvature += histogram[node * BINS + cut, 1]
                    gains[cut] += left_slope**2 / (left_curvature + ridge)
                    gains[cut] += (slope - left_slope) ** 2 / (curvature - left_curvature + ridge)
            for cut in range(BINS - 1):
                if gains[cut] > best * (1 + 1e-9):
                    best, features[level], cuts[level] = gains[cut], feature, cut
        row, cut = bins[features[level]], cuts[level]
        for case in range(len(leaf)):
            leaf[case] = 2 * leaf[case] + (row[case] > cut)


@compiled(fastmath=REORDERED)
def _add_leaves(
    asked: Integers, thresholds: Singles, leaves: Singles, features: Singles, leaf: NDArray, total: Singles
) -> None:
    for first in range(0, len(total), _BLOCK):
        block = total[first : first + _BLOCK]
        for tree in range(len(asked)):
            for level in range(DEPTH):
                values, threshold = (
                    features[asked[tree, level], first : first + _BLOCK],
                    thresholds[tree, level],
                )
                for case in range(len(block)):
                    leaf[case] = (2 * leaf[case] if level else 0) + (values[case] > threshold)
            own = leaves[tree]
            for case in range(len(block)):
                block[case] += own[np.uint32(leaf[case])]
