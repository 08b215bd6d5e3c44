"""Boosted trees on the check loss of a window's total, over the whole range.

They start from the structural model's uncorrected quantile, and move it in units of its spread. Like a
`Factor`, they are the mean of three models that have each left out one fold of time.
"""

from dataclasses import dataclass

import numpy as np

from newsfuse.domain.arrays import Floats, Integers
from newsfuse.forecast.boosting.factor import FOLDS
from newsfuse.forecast.boosting.features import FeatureMatrix
from newsfuse.forecast.boosting.trees import BINS, Trees, bin_edges, binned, grow, leaves_of
from newsfuse.forecast.distribution import score_of
from newsfuse.forecast.parameters import Parameters

_FEWEST_WINDOWS = 100
_OFFERED = 0.2  # the share of the features that a tree may ask about
_LEAF_RIDGE = 100.0  # in windows
_SMOOTHING = 0.2  # in spreads: the width over which the slope of the loss turns


@dataclass(frozen=True)
class QuantileTrees:
    features: tuple[str, ...]
    middle: np.ndarray  # stands in for a feature that is missing
    trees: Trees  # of each fold in turn

    def shift(self, matrix: FeatureMatrix, fold: Integers | None = None) -> Floats:
        """In spreads. With `fold`, each window gets the model that has not seen it."""
        values = matrix.select(self.features, self.middle)
        if fold is None:
            return self.trees(values).astype(np.float64) / FOLDS
        found = np.empty(len(fold))
        for part in range(FOLDS):
            found[fold == part] = self.trees.every(FOLDS, part)(values.compress(fold == part, axis=1))
        return found


def learn_quantile_trees(
    matrix: FeatureMatrix,
    errors: Floats,
    levels: Floats,
    weight: Floats,
    fold: Integers,
    parameters: Parameters,
) -> QuantileTrees | None:
    """`errors` are the outcomes less the starting quantiles, in spreads.

    The number of trees is fixed. Stopping early did no better, and let one changed cell move every order.
    """
    rounds = int(parameters.quantile_trees)
    if not rounds or len(errors) < _FEWEST_WINDOWS or np.bincount(fold, minlength=FOLDS).min() == 0:
        return None
    edges = bin_edges(matrix.values)
    bins, weight = binned(matrix.values, edges), weight / weight.mean()
    density = np.exp(-(score_of(levels) ** 2) / 2) / np.sqrt(
        2 * np.pi
    )  # the loss's curvature, were errors normal
    useful = np.flatnonzero(bins.min(axis=1) < bins.max(axis=1))
    models = []
    for part in range(FOLDS):
        own, random, trees = fold != part, np.random.default_rng(part), []
        own_bins, left, level, share = bins.compress(own, axis=1), errors[own], levels[own], weight[own]
        sums = np.column_stack([share, share * density[own] / density.mean()])
        for _ in range(rounds):
            sums[:, 0] = share * (level - np.clip(0.5 - left / _SMOOTHING, 0, 1))
            offered = np.sort(random.permutation(useful)[: int(_OFFERED * len(useful)) + 1])
            asked, cuts, leaves = grow(own_bins, sums, offered, _LEAF_RIDGE)
            leaves *= parameters.quantile_rate / density.mean()
            left -= leaves.take(leaves_of(own_bins, asked, cuts))
            trees.append((asked, edges[asked, cuts], leaves.astype(np.float32)))
        models.append(trees)
    in_turn = [tree for trees in zip(*models, strict=True) for tree in trees]
    forest = Trees._make(map(np.array, zip(*in_turn, strict=True)))
    return QuantileTrees(matrix.names, edges[:, BINS // 2 - 1].copy(), forest)
