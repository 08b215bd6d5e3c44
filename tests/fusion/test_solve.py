"""Falling back, refusing, paths of C, and tasks without data."""

import queue
import signal
import subprocess
import sys
from dataclasses import replace

import clarabel
import highspy
import numpy as np
import pytest

from benchmarks.awkward import awkward_problem
from benchmarks.related_tasks import related_tasks
from newsfuse.errors import InputError, SolverError
from newsfuse.fusion.general import conic, linear
from newsfuse.fusion.problem import Problem
from newsfuse.fusion.solve import Settings, solve, solve_path
from newsfuse.running.stopping import Stoppable, Stopped

DATA = related_tasks(seed=2, delta=0.3, outliers=0.2, m=6, n=40, d=4)
PROBLEM = DATA.problem(0.2)
HURRIED = Settings(max_iterations=1)


@pytest.fixture
def hurried_clarabel(monkeypatch):
    settings = clarabel.DefaultSettings()
    settings.max_iter = 1
    monkeypatch.setattr(clarabel, "DefaultSettings", lambda: settings)


@pytest.fixture
def without_ecos(monkeypatch):
    monkeypatch.setitem(sys.modules, "ecos", None)


def test_objective_by_hand():
    problem = Problem([[1, 0], [0, 1], [1, 1]], [5, 1, 0], [9, 9, 2], [1, 1, 3], [0, 2, 3], [2, 7], [0, 0.5])
    coef, center = np.array([[3.0, 4.0], [1.0, 0.0]]), np.zeros(2)
    assert problem.objective(coef, center) == (9 * 2 + 1 * 3 + 3 * 1) + (2 * 5 + 7 * 1) + 0.5
    assert replace(problem, fusion=[np.inf] * 2).objective(coef, center) == np.inf


def test_auto_uses_the_interior_route():
    solution = solve(PROBLEM)
    assert (solution.route, solution.status, solution.fallbacks) == ("interior", "optimal", ())
    assert solution.gap <= 1e-7


def test_an_uncertified_interior_solve_hands_over():
    solution = solve(PROBLEM, settings=HURRIED)
    assert solution.route == "clarabel"
    assert [sentence.split(":")[0] for sentence in solution.fallbacks] == ["The interior solver failed"]


def test_routes_are_tried_in_order(hurried_clarabel, without_ecos):
    solution = solve(PROBLEM, settings=HURRIED)
    assert solution.route == "highs"
    assert [sentence.split()[1] for sentence in solution.fallbacks] == ["interior", "clarabel"]
    assert "MaxIterations" in solution.fallbacks[1]


def test_no_answer_when_every_route_fails(hurried_clarabel, without_ecos, monkeypatch):
    monkeypatch.setitem(linear.OPTIONS, "ipm_iteration_limit", 1)
    with pytest.raises(SolverError, match=r"interior.*clarabel.*highs.*Iteration limit"):
        solve(PROBLEM, settings=HURRIED)


@pytest.mark.parametrize("seed", [30, 34, 51, 97])
def test_clarabel_is_pressed_where_its_solved_leaves_a_wide_gap(seed):
    problem = awkward_problem(seed)
    assert solve(problem, "clarabel").objective == pytest.approx(solve(problem).objective, rel=1e-6)


def test_the_status_of_ecos_is_checked(monkeypatch):
    ecos = pytest.importorskip("ecos")
    real = ecos.solve
    monkeypatch.setattr(ecos, "solve", lambda *args, **options: real(*args, **options, max_iters=1))
    with pytest.raises(SolverError, match="Maximum number of iterations"):
        solve(PROBLEM, "ecos")


def test_highs_gives_up_at_its_time_limit():
    with pytest.raises(SolverError, match="Time limit"):
        solve(PROBLEM, "highs", Settings(linear_seconds=1e-9))


def test_a_signal_stops_highs(monkeypatch):
    statuses = queue.Queue()

    class Interrupted(highspy.Highs):
        def run(self):
            signal.raise_signal(signal.SIGTERM)
            status = super().run()
            statuses.put(self.getModelStatus())
            return status

    monkeypatch.setattr(highspy, "Highs", Interrupted)
    with pytest.raises(Stopped), Stoppable():
        solve(related_tasks(0, 0.4, 0.1).problem(0.3), "highs")  # would take ten seconds
    assert statuses.get(timeout=30) == highspy.HighsModelStatus.kInterrupt


def test_a_refused_highs_option_is_noticed(monkeypatch):
    monkeypatch.setitem(linear.OPTIONS, "no_such_option", 1)
    with pytest.raises(SolverError, match="no_such_option"):
        solve(PROBLEM, "highs")


@pytest.mark.parametrize(
    ("field", "factor", "reason"),
    [("coef", 1.01, "gap"), ("coef", np.nan, "not finite"), ("lower_bound", 1.01, "above its own")],
)
def test_a_wrong_answer_with_a_good_status_is_refused(monkeypatch, field, factor, reason):
    answer = conic.solve_with_clarabel(PROBLEM, 1e-6)
    wrong = replace(answer, **{field: factor * getattr(answer, field)})
    monkeypatch.setattr(conic, "solve_with_clarabel", lambda *_: wrong)
    with pytest.raises(SolverError, match=reason):
        solve(PROBLEM, "clarabel")


def test_a_named_solver_must_exist(without_ecos):
    with pytest.raises(InputError, match="pip install ecos"):
        solve(PROBLEM, "ecos")
    with pytest.raises(InputError, match="Choose one of"):
        solve(PROBLEM, "gurobi")


def test_overflow_is_a_solver_error():
    with pytest.raises(SolverError, match="too large"):
        solve(replace(PROBLEM, X=PROBLEM.X * 1e200), "interior")


@pytest.mark.parametrize("solver", ["interior", "clarabel"])
def test_a_path_equals_single_solves_and_skips_the_pooled_end(solver):
    multipliers = [0.3, np.inf, 0, 50, 0.05, 0.3, 20]
    path = solve_path(DATA.problem(1), multipliers, solver)
    for C, solution in zip(multipliers, path, strict=True):
        assert solution.objective == pytest.approx(solve(DATA.problem(C), "clarabel").objective, rel=1e-6)
    assert path[3].iterations == 0


def test_the_pooled_fit_settles_exactly_the_fusions_that_pool():
    multipliers = np.geomspace(0.3, 3, 12)
    *path, _ = solve_path(DATA.problem(1), [*multipliers, np.inf])
    skipped = [solution.iterations == 0 for solution in path]
    assert skipped == [solve(DATA.problem(C), "clarabel").fused.all() for C in multipliers]
    assert 0 < sum(skipped) < len(skipped)


def test_a_loose_tolerance_saves_iterations_and_holds():
    loose, tight = solve(PROBLEM, settings=Settings(tolerance=1e-3)), solve(PROBLEM)
    assert loose.iterations < tight.iterations
    assert 1 - tight.objective / loose.objective <= loose.gap <= 1e-3


def test_equal_input_gives_equal_output():
    assert (solve(PROBLEM).coef == solve(DATA.problem(0.2)).coef).all()


@pytest.mark.parametrize("C", [0, 0.2, np.inf])
def test_tasks_without_data_get_the_centre(C):
    full, used = DATA.problem(C), DATA.task > 0
    padded = Problem(
        full.X, full.y, full.above * used, full.below * used,
        offsets=[*full.offsets, 240], fusion=[*full.fusion, 0], ridge=np.ones(7),
    )  # fmt: skip
    rows = (values[used] for values in (full.X, full.y, full.above, full.below))
    expected = solve(Problem(*rows, full.offsets[:-1], full.fusion[1:], np.ones(5)))
    solution = solve(padded)
    np.testing.assert_array_equal(solution.coef, [expected.center, *expected.coef, expected.center])
    assert padded.objective(solution.coef, solution.center) == pytest.approx(expected.objective)


def test_the_centre_of_separate_fits_is_the_limit_of_weak_fusion():
    weak = solve(DATA.problem(1e-3), settings=Settings(tolerance=1e-9))
    np.testing.assert_allclose(solve(DATA.problem(0)).center, weak.center, atol=0.01)


def test_all_zero_targets():
    solution = solve(replace(PROBLEM, y=np.zeros(240)))
    assert solution.objective == 0
    assert not solution.coef.any()


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"y": np.full(240, np.nan)}, "y must be finite"),
        ({"y": np.zeros(3)}, "one entry for each"),
        ({"above": -PROBLEM.above}, "above must be zero or more"),
        ({"above": np.zeros(240), "below": np.zeros(240)}, "nothing to fit"),
        ({"offsets": PROBLEM.offsets[::-1]}, "offsets must rise"),
        ({"fusion": [0, 1, 1, 1, 1, 1]}, "zero for all tasks"),
        ({"fusion": [np.nan] * 6}, "fusion must be zero or more"),
    ],
)
def test_malformed_problems_are_refused(change, reason):
    with pytest.raises(InputError, match=reason):
        replace(PROBLEM, **change)


def test_the_interior_route_starts_from_its_cache_without_heavy_imports():
    solve(PROBLEM)
    script = """
import sys
from newsfuse.fusion.problem import Problem
from newsfuse.fusion.solve import solve
solve(Problem([[1], [1], [1]], [1, 2, 3], [1, 1, 1], [1, 1, 1], [0, 2, 3], [1, 1], [0, 0]))
print(sorted(set(sys.modules) & {"scipy.linalg", "sklearn", "pandas", "clarabel", "highspy"}))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
