from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from newsfuse.forecasting.boosting.trees import FOLDS, Binned, boost_poisson, boost_quantile
from newsfuse.forecasting.parameters import Parameters

CASES = 12_000
VALUES = np.random.default_rng(0).random((6, CASES), np.float32)
FOLD = np.arange(CASES) % FOLDS
DATA, ONES = Binned.of(VALUES, FOLD), np.ones(CASES)


def poisson_trees(counts, **changes):
    return boost_poisson(
        DATA, counts * 1.0, np.full((FOLDS, CASES), 5.0), 60.0, replace(Parameters(), **changes)
    )


def leaves_of(trees):
    """(trees, cases), the slow way."""
    answers = VALUES[trees.features] > trees.thresholds[..., None]
    return np.einsum("tlc,l->tc", answers, 2 ** np.arange(answers.shape[1])[::-1])


def test_a_poisson_factor_with_an_interaction_is_recovered():
    right = 0.6 * VALUES[0] - 0.5 * (VALUES[1] > 0.5) * (VALUES[2] > 0.3)
    found = poisson_trees(np.random.default_rng(1).poisson(5 * np.exp(right)))(VALUES, FOLD)
    assert np.std(found - right) < 0.4 * np.std(right)


@pytest.mark.parametrize("level", [0.2, 0.9])
def test_the_quantile_of_a_normal_with_varying_scale_is_recovered(level):
    scale, score = 0.5 + VALUES[3], stats.norm.ppf(level)
    errors = np.random.default_rng(2).normal(VALUES[0], scale)
    found = boost_quantile(DATA, errors, level * ONES, ONES, stats.norm.pdf(score), 100.0, Parameters())(
        VALUES
    )
    assert np.abs(found - VALUES[0] - score * scale).mean() < 0.12


def test_the_first_tree_is_a_newton_step_on_the_other_folds():
    counts = np.random.default_rng(3).poisson(6, CASES)
    trees = poisson_trees(counts, trees=1, tree_rate=1, tree_shrinkage=0)
    for fold in range(FOLDS):
        leaf, own = leaves_of(trees)[0, fold != FOLD], counts[fold != FOLD]
        slope, curvature = (
            np.bincount(leaf, each, trees.leaves.shape[2]) for each in (own - 5, (own + 5) / 2)
        )
        np.testing.assert_allclose(trees.leaves[fold, 0], slope / (curvature + 60), atol=1e-6)


def test_a_forecast_is_the_sum_of_its_leaves():
    trees = poisson_trees(np.random.default_rng(4).poisson(5 * np.exp(VALUES[0])), trees=30)
    by_fold = np.take_along_axis(trees.leaves, leaves_of(trees)[None], axis=2).sum(axis=1)
    np.testing.assert_allclose(trees(VALUES), by_fold.mean(axis=0), atol=1e-5)
    np.testing.assert_allclose(trees(VALUES, FOLD), np.choose(FOLD, by_fold), atol=1e-5)


def test_noise_teaches_little_and_one_changed_case_hardly_anything():
    counts = np.random.default_rng(5).poisson(5, CASES)
    found = poisson_trees(counts)(VALUES)
    counts[17] += 3
    assert found.std() < 0.02
    assert np.abs(poisson_trees(counts)(VALUES) - found).max() < 0.003
