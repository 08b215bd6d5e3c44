"""Every route against the others, against scikit-learn, and in the limits of C."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.linear_model import QuantileRegressor
from sklearn.metrics import mean_pinball_loss

from benchmarks.related_tasks import TAU, related_tasks
from newsfuse.fusion.general.linear import levels_for
from newsfuse.fusion.solve import Settings, routes_for, solve

DATA = related_tasks(seed=1, delta=0.3, outliers=0.2, m=6, n=40, d=5)
ROUTES = routes_for("auto")


def accuracy(route):
    return 1e-3 if route == "highs" else 1e-6


def least_check_loss(X, y):
    model = QuantileRegressor(quantile=TAU, alpha=0, fit_intercept=False).fit(X, y)
    return len(y) * mean_pinball_loss(y, model.predict(X), alpha=TAU)


@pytest.mark.parametrize("route", [route for route in ROUTES if route != "clarabel"])
@pytest.mark.parametrize("C", [0, 0.05, 0.4, np.inf])
@pytest.mark.parametrize("ridge", [[0] * 6, [0.5] * 6, [0, 0, 0, 1e-3, 1, 30]])
def test_routes_agree_with_clarabel(route, C, ridge):
    problem = replace(DATA.problem(C), ridge=ridge)
    solution, reference = solve(problem, route), solve(problem, "clarabel")
    assert solution.route == route
    assert solution.objective == pytest.approx(reference.objective, rel=accuracy(route))
    assert solution.objective == pytest.approx(problem.objective(solution.coef, solution.center))
    assert solution.objective * (1 - solution.gap) <= reference.objective * (1 + 1e-8)


@pytest.mark.parametrize("route", ROUTES)
def test_no_fusion_is_separate_quantile_regressions(route):
    expected = sum(least_check_loss(DATA.X[DATA.task == j], DATA.y[DATA.task == j]) for j in range(6))
    solution = solve(DATA.problem(0), route)
    assert solution.objective == pytest.approx(expected, rel=1e-6)
    assert not solution.fused.any()


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("C", [30, np.inf])
def test_strong_fusion_is_the_pooled_quantile_regression(route, C):
    solution = solve(DATA.problem(C), route)
    assert solution.objective == pytest.approx(least_check_loss(DATA.X, DATA.y), rel=1e-6)
    assert solution.fused.all()
    assert (solution.coef == solution.center).all()


def test_an_absurd_fusion_still_pools():
    solution = solve(DATA.problem(1e12), "interior")
    assert solution.objective == pytest.approx(least_check_loss(DATA.X, DATA.y), rel=1e-6)


@pytest.mark.parametrize("tolerance", [0.1, 0.01, 1e-4])
@pytest.mark.parametrize("ridge", [0, 2])
def test_the_linear_program_keeps_within_its_bound(tolerance, ridge):
    problem = replace(DATA.problem(0.2), ridge=np.full(6, ridge))
    solution = solve(problem, "highs", Settings(linear_tolerance=tolerance))
    optimum = solve(problem, "clarabel").objective
    assert 1 - optimum / solution.objective <= solution.gap <= tolerance
    assert solution.status == "approximate"


def test_levels_of_the_polyhedron():
    # One level is a square, whose corners lie sqrt(2) times as far out as its sides.
    assert levels_for(2, 0.5) == (1, pytest.approx(2**0.5))
    assert levels_for(1, 1e-9) == (1, 1)
    assert levels_for(21, 8e-4)[0] == 7
