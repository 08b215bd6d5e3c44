"""The interior-point method on awkward problems, and its parts against slow computations."""

import numpy as np
import pytest

from benchmarks.awkward import LOSSES, attempt, awkward_problem, excess
from benchmarks.related_tasks import related_tasks
from newsfuse.fusion.interior import cones, iterate
from newsfuse.fusion.interior.algebra import inverse_factor, solve_factored
from newsfuse.fusion.interior.layout import split_into_blocks
from newsfuse.fusion.problem import Problem
from newsfuse.fusion.solve import solve


@pytest.mark.parametrize("loss", LOSSES)
def test_awkward_problems_are_certified_and_match_clarabel(loss):
    problems = [awkward_problem(seed) for seed in range(LOSSES.index(loss), 300, len(LOSSES))]
    certified = compared = 0
    for problem in problems:
        interior, clarabel = attempt(problem, "interior"), attempt(problem, "clarabel")
        certified += bool(interior)
        if interior and clarabel:
            compared += 1
            assert excess(problem, interior, clarabel) <= interior.gap + 1e-9
            assert excess(problem, clarabel, interior) <= 1.1e-6
    assert certified >= 99
    assert compared >= 75  # Clarabel certifies about 88% of these


def test_a_problem_of_several_blocks_matches_clarabel():
    data, sizes = related_tasks(3, delta=0.2, outliers=0.2, m=8, n=500, d=4), [3, 1800, 40, 1, 700, 1400, 56]
    offsets, fusion = np.cumsum([0, *sizes]), 0.4 * np.sqrt(sizes)
    problem = Problem(data.X, data.y, np.full(4000, 9), np.ones(4000), offsets, fusion, np.zeros(7))
    assert len(split_into_blocks(problem)) > 1
    assert solve(problem, "interior").objective == pytest.approx(
        solve(problem, "clarabel").objective, rel=1e-6
    )


def test_the_textbook_method_takes_over_from_a_failed_bold_attempt(monkeypatch):
    problem = related_tasks(3, delta=0.2, outliers=0.2, m=8, n=50, d=4).problem(0.2)
    expected = solve(problem, "clarabel").objective
    monkeypatch.setattr(iterate, "OVERSHOOT", 0.0)  # divides by zero
    assert solve(problem, "interior").objective == pytest.approx(expected, rel=1e-6)


def test_one_long_task_does_not_pad_the_short_ones():
    sizes = np.array([20_000] + [5] * 2_000)
    ones, none = np.ones(sizes.sum()), np.zeros(len(sizes))
    blocks = split_into_blocks(Problem(ones[:, None], ones, ones, ones, np.cumsum([0, *sizes]), none, none))
    assert sum(block.y.size for block in blocks) == sizes.sum()


def test_the_inverse_factor_solves_like_lapack():
    rng = np.random.default_rng(0)
    tall, vectors = rng.normal(size=(4, 20, 7)), rng.normal(size=(4, 7))
    expected = np.linalg.solve(tall.mT @ tall, vectors[..., None])[..., 0]
    np.testing.assert_allclose(solve_factored(inverse_factor(tall.mT @ tall), vectors), expected)


def inside_cones(rng):
    x = rng.normal(size=(50, 4))
    x[:, 0] = np.linalg.norm(x[:, 1:], axis=1) + rng.exponential(size=50)
    return x


def test_the_scaling_takes_the_dual_point_to_the_primal():
    rng = np.random.default_rng(0)
    s, z = inside_cones(rng), inside_cones(rng)
    scaling = cones.Scaling(s, z)
    twice = cones.rotate(scaling.w, cones.rotate(scaling.w, z))
    np.testing.assert_allclose(scaling.eta_squared[:, None] * twice, s)


def test_the_longest_step_ends_on_the_boundary():
    rng = np.random.default_rng(0)
    x, step = inside_cones(rng), rng.normal(size=(50, 4))
    rate = cones.Point(x).rate(step)
    ends = (x + step / rate[:, None])[rate > 0]
    np.testing.assert_allclose(ends[:, 0], np.linalg.norm(ends[:, 1:], axis=1))
    assert (cones.room(step[rate <= 0]) >= 0).all()
