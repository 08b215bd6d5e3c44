"""The interior-point method on awkward problems, and its parts against slow computations."""

import numpy as np
import pytest

from benchmarks.awkward import LOSSES, attempt, awkward_problem, excess
from benchmarks.related_tasks import related_tasks
from newsfuse.fusion.interior import cones, iterate
from newsfuse.fusion.interior.algebra import factorise, solve_factored
from newsfuse.fusion.interior.design import PIECE_ROWS, Design
from newsfuse.fusion.problem import Problem
from newsfuse.fusion.solve import solve


@pytest.mark.parametrize("loss", LOSSES)
def test_awkward_problems_are_certified_and_match_clarabel(loss):
    problems = [awkward_problem(seed) for seed in range(LOSSES.index(loss), 150, len(LOSSES))]
    certified = compared = 0
    for problem in problems:
        interior, clarabel = attempt(problem, "interior"), attempt(problem, "clarabel")
        certified += bool(interior)
        if interior and clarabel:
            compared += 1
            assert excess(problem, interior, clarabel) <= interior.gap + 1e-9
            assert excess(problem, clarabel, interior) <= 1.1e-6
    assert certified >= 49
    assert compared >= 48


def test_tasks_of_very_different_lengths_match_clarabel():
    data, sizes = related_tasks(3, delta=0.2, outliers=0.2, m=8, n=500, d=4), [3, 1800, 40, 1, 700, 1400, 56]
    offsets, fusion = np.cumsum([0, *sizes]), 0.4 * np.sqrt(sizes)
    problem = Problem(data.X, data.y, np.full(4000, 9), np.ones(4000), offsets, fusion, np.zeros(7))
    assert solve(problem, "interior").objective == pytest.approx(
        solve(problem, "clarabel").objective, rel=1e-6
    )


def test_the_textbook_method_takes_over_from_a_failed_bold_attempt(monkeypatch):
    problem = related_tasks(3, delta=0.2, outliers=0.2, m=8, n=50, d=4).problem(0.2)
    expected = solve(problem, "clarabel").objective
    monkeypatch.setattr(iterate, "OVERSHOOT", 0.0)  # divides by zero
    assert solve(problem, "interior").objective == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("d", [1, 2, 3, 4, 5, 11])
def test_the_products_of_the_design_match_numpy(d):
    rng, offsets = np.random.default_rng(d), np.cumsum([0, 1, 7, 2 * PIECE_ROWS + 3, 40])
    X, (weight, *values) = rng.normal(size=(offsets[-1], d)), rng.random((3, offsets[-1]))
    problem = Problem(X, weight, weight, weight, offsets, np.zeros(4), np.zeros(4))
    design, values, coef, fitted = (
        Design(problem),
        np.array(values),
        rng.normal(size=(d, 4)),
        np.empty(len(X)),
    )
    design.fitted(coef, fitted)
    for task, rows in enumerate(map(slice, offsets, offsets[1:])):
        expected = np.vstack([values[:, rows], X[rows].T * weight[rows]]) @ X[rows]
        np.testing.assert_allclose(design.moments(values, weight)[..., task], expected, atol=1e-10)
        np.testing.assert_allclose(design.moments(values)[..., task], expected[:2], atol=1e-10)
        np.testing.assert_allclose(fitted[rows], X[rows] @ coef[:, task], atol=1e-12)


def test_the_factors_solve_like_lapack():
    rng = np.random.default_rng(0)
    tall, vectors = rng.normal(size=(300, 20, 7)), rng.normal(size=(300, 7, 2))
    factors = factorise((tall.mT @ tall).T.copy())
    np.testing.assert_allclose(solve_factored(factors, vectors.T), np.linalg.solve(tall.mT @ tall, vectors).T)


def test_only_the_matrix_that_needs_damping_gets_it():
    matrices = np.stack([np.eye(2), [[1, 1 + 1e-7], [1 + 1e-7, 1]]], axis=2)
    solutions = solve_factored(factorise(matrices), np.ones((2, 2)))
    np.testing.assert_allclose(solutions[:, 0], 1, rtol=1e-13)
    np.testing.assert_allclose(solutions[:, 1], 0.5, rtol=1e-5)
    with pytest.raises(np.linalg.LinAlgError):
        factorise(np.array([[1.0, 2], [2, 1]])[..., None])


def inside_cones(rng):
    x = rng.normal(size=(4, 50))
    x[0] = np.linalg.norm(x[1:], axis=0) + rng.exponential(size=50)
    return x


def test_a_step_of_the_cones_against_the_scaling_as_a_matrix():
    rng, J = np.random.default_rng(0), np.diag([1, -1, -1, -1])
    s, z, shift, tail = (
        inside_cones(rng),
        inside_cones(rng),
        rng.normal(size=(4, 50)),
        rng.normal(size=(3, 50)),
    )
    scaling = cones.Scaling(s, z)
    stiffness, forces = scaling.stiffened(np.zeros((3, 3, 50))), scaling.stiffness_times(tail)
    ds, dz, _ = scaling.steps(shift.copy(), tail)
    for j, w in enumerate(scaling.w.T):
        squared = np.sqrt((s[:, j] @ J @ s[:, j]) / (z[:, j] @ J @ z[:, j])) * (2 * np.outer(w, w) - J)
        np.testing.assert_allclose(squared @ z[:, j], s[:, j])
        np.testing.assert_allclose(ds[:, j] + squared @ dz[:, j], shift[:, j])
        np.testing.assert_allclose(stiffness[..., j], np.linalg.inv(squared[1:, 1:]))
        np.testing.assert_allclose(forces[:, j], stiffness[..., j] @ tail[:, j])


def test_the_longest_step_ends_on_the_boundary():
    rng = np.random.default_rng(0)
    s, z = inside_cones(rng), inside_cones(rng)
    *steps, rates = cones.Scaling(s, z).steps(rng.normal(size=(4, 50)), rng.normal(size=(3, 50)))
    for x, step, rate in zip((s, z), steps, rates, strict=True):
        ends = (x + step / rate)[:, rate > 0]
        np.testing.assert_allclose(ends[0], np.linalg.norm(ends[1:], axis=0))
        assert (step[0] >= np.linalg.norm(step[1:], axis=0))[rate <= 0].all()
