"""Boosted trees on the check loss of a window's total, over the whole range.

They start from the structural model's quantile, and move it in units of its spread.
"""

from dataclasses import dataclass

import numpy as np

from newsfuse.domain.arrays import Floats, Integers
from newsfuse.forecasting.boosting.features import FeatureMatrix
from newsfuse.forecasting.boosting.trees import BINS, FOLDS, Binned, Trees, boost_quantile
from newsfuse.forecasting.distribution import score_of
from newsfuse.forecasting.parameters import Parameters

_FEWEST_WINDOWS = 100
_LEAF_RIDGE = 100.0  # in windows


@dataclass(frozen=True)
class QuantileTrees:
    features: tuple[str, ...]
    middle: np.ndarray  # stands in for a feature that is missing
    trees: Trees

    def shift(self, matrix: FeatureMatrix, fold: Integers | None = None) -> Floats:
        """In spreads. With `fold`, each window gets the model that has not seen it."""
        return self.trees(matrix.select(self.features, self.middle), fold)


def learn_quantile_trees(
    matrix: FeatureMatrix,
    errors: Floats,
    levels: Floats,
    weight: Floats,
    fold: Integers,
    parameters: Parameters,
) -> QuantileTrees | None:
    """`errors` are the outcomes less the starting quantiles, in spreads."""
    if (
        not parameters.quantile_trees
        or len(errors) < _FEWEST_WINDOWS
        or np.bincount(fold, minlength=FOLDS).min() == 0
    ):
        return None
    data, density = (
        Binned.of(matrix.values, fold),
        np.exp(-(score_of(levels) ** 2) / 2).mean() / np.sqrt(2 * np.pi),
    )
    trees = boost_quantile(
        data, errors, levels, weight / weight.mean(), float(density), _LEAF_RIDGE, parameters
    )
    return QuantileTrees(matrix.names, data.edges[:, BINS // 2 - 1].copy(), trees)
