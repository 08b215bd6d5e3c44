"""Adaptivity, robustness and personalisation, on the paper's own kind of data."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.related_tasks import related_tasks
from newsfuse.fusion.solve import solve

SIZE = {"m": 30, "n": 200, "d": 6}
pytestmark = pytest.mark.parametrize("seed", range(3))


def distances(a, b):
    return np.linalg.norm(a - b, axis=-1)


def test_like_tasks_fuse_exactly_and_outliers_do_not(seed):
    data = related_tasks(seed, delta=0, outliers=0.1, **SIZE)
    solution = solve(data.problem(0.8))
    np.testing.assert_array_equal(solution.fused, data.related)
    assert (solution.coef[data.related] == solution.center).all()


def test_fusing_like_tasks_beats_fitting_them_alone(seed):
    data = related_tasks(seed, delta=0, outliers=0, **SIZE)
    fused, separate = (distances(solve(data.problem(C)).coef, data.theta).max() for C in (0.8, 0))
    assert fused < separate / 3


def test_corrupted_tasks_barely_move_the_others(seed):
    clean = related_tasks(seed, delta=0, outliers=0, **SIZE)
    corrupt = replace(clean, y=np.where(clean.task < 3, 1000 * (1 + clean.X[:, 1]), clean.y))
    fused, pooled = (
        distances(solve(corrupt.problem(C)).coef, solve(clean.problem(C)).coef)[3:].max()
        for C in (0.5, np.inf)
    )
    assert fused < 0.05
    assert pooled > 8 * fused


@pytest.mark.parametrize("C", [0.05, 0.3])
def test_no_task_ends_far_from_its_separate_fit(seed, C):
    data = related_tasks(seed, delta=2, outliers=0.2, **SIZE)
    separate = solve(data.problem(0)).coef
    # The bound is lambda / curvature plus the sampling error. The curvature is the density of the noise:
    # 0.35 at its 0.9 quantile, and half that a fifth of a unit farther out.
    bound = C * np.sqrt(SIZE["d"] / SIZE["n"]) / 0.175 + distances(separate, data.theta).max()
    assert distances(solve(data.problem(C)).coef, separate).max() < bound
    assert distances(solve(data.problem(np.inf)).coef, separate).max() > 4 * bound
