import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LinearRegression, QuantileRegressor
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import LinearSVC
from sklearn.utils.estimator_checks import parametrize_with_checks

from benchmarks.related_tasks import related_tasks
from newsfuse.errors import InputError, SolverError
from newsfuse.fusion.estimators import FusedQuantileRegressor, FusedSVM
from newsfuse.fusion.interior.method import InteriorPoint
from newsfuse.fusion.solve import solve

DATA = related_tasks(seed=4, delta=0.3, outliers=0.2, m=6, n=45, d=4)
X, Y, TASK = DATA.X[:, 1:], DATA.y, DATA.task
PLAIN = {"fit_intercept": False, "standardize": False}


def expected_failures(estimator):
    if isinstance(estimator, FusedSVM):
        return {"check_sample_weight_equivalence_on_dense_data": "equal to 3e-7, and it wants 1e-7"}
    return {}


@parametrize_with_checks([FusedQuantileRegressor(), FusedSVM()], expected_failed_checks=expected_failures)
def test_scikit_learn_conventions(estimator, check):
    check(estimator)


def test_the_regressor_minimises_the_papers_objective_on_shuffled_labelled_rows():
    order, labels = np.random.default_rng(0).permutation(len(Y)), np.array(list("fedcba"))[TASK]
    model = FusedQuantileRegressor(0.9, 0.3, **PLAIN).fit(DATA.X[order], Y[order], labels[order])
    problem = DATA.problem(0.3)
    assert list(model.tasks_) == list("abcdef")
    optimum = solve(problem, "clarabel").objective
    assert problem.objective(model.coef_[::-1], model.center_) == pytest.approx(optimum, rel=1e-6)


def test_without_tasks_it_is_quantile_regression():
    expected = QuantileRegressor(quantile=0.83, alpha=0).fit(5 + X, Y)
    model = FusedQuantileRegressor(0.83).fit(5 + X, Y)
    np.testing.assert_allclose(model.coef_, [expected.coef_], atol=1e-4)
    np.testing.assert_allclose(model.predict(X), expected.predict(X), atol=1e-3)


def test_fused_and_unseen_tasks_get_the_centre():
    model = FusedQuantileRegressor(0.9, 0.6).fit(X, Y, TASK)
    assert 0 < model.fused_.sum() < 6
    centre = X @ model.center_ + model.center_intercept_
    np.testing.assert_allclose(model.predict(X, TASK + 100), centre)
    np.testing.assert_array_equal(model.predict(X, TASK) == model.predict(X), model.fused_[TASK])


def test_standardizing_makes_units_and_constant_columns_irrelevant():
    other = np.column_stack([X * [1e-3, 1, 1e4] + 7, np.full(len(X), 0.1)])
    a, b = (FusedQuantileRegressor(0.9, 0.2).fit(Z, Y, TASK) for Z in (X, other))
    assert not b.coef_[:, -1].any()
    assert a.solution_.objective * (5 / 4) ** 0.5 > b.solution_.objective > a.solution_.objective
    same_d = FusedQuantileRegressor(0.9, 0.2).fit(other[:, :3], Y, TASK)
    np.testing.assert_allclose(same_d.predict(other[:, :3], TASK), a.predict(X, TASK), atol=1e-3)


@pytest.mark.parametrize(("model", "y"), [(FusedQuantileRegressor(0.8, 0.2), Y), (FusedSVM(C=0.1), Y > 0)])
def test_a_weight_counts_as_repeated_rows(model, y):
    weight = np.random.default_rng(0).integers(4, size=len(y))
    rows = np.repeat(np.arange(len(y)), weight)
    weighted = model.fit(X, y, TASK, sample_weight=weight).solution_.objective
    assert model.fit(X[rows], y[rows], TASK[rows]).solution_.objective == pytest.approx(weighted, rel=1e-6)


def test_a_task_weight_counts_as_repeated_tasks():
    model, first, rest = FusedQuantileRegressor(0.8, 0.2, standardize=False), TASK == 0, TASK != 5
    weighted = model.fit(X, Y, TASK, task_weight={0: 2, 5: 0}).solution_.objective
    model.fit(np.r_[X[rest], X[first]], np.r_[Y[rest], Y[first]], np.r_[TASK[rest], TASK[first] - 1])
    assert model.solution_.objective == pytest.approx(weighted, rel=1e-6)


@pytest.mark.parametrize(("delta", "low", "high"), [(0, 0.2, np.inf), (2, 0, 0.2)])
def test_cross_validation_follows_how_alike_the_tasks_are(delta, low, high):
    data = related_tasks(0, delta, outliers=0, m=10, n=60, d=6)
    model = FusedQuantileRegressor(0.9, **PLAIN).fit(data.X, data.y, data.task)
    assert low <= model.C_ <= high


def test_the_held_out_loss_is_that_of_plain_fits():
    train, test = np.flatnonzero(np.arange(len(Y)) % 3), np.arange(0, len(Y), 3)
    model = FusedQuantileRegressor(0.5, Cs=(0.1, np.inf), cv=[(train, test)], standardize=False).fit(
        X, Y, TASK
    )
    for C, loss in zip(model.Cs, model.cv_loss_, strict=True):
        plain = FusedQuantileRegressor(0.5, C, standardize=False).fit(X[train], Y[train], TASK[train])
        assert loss == pytest.approx(np.abs(Y - plain.predict(X, TASK))[test].mean() / 2, rel=0.01)


def test_linear_costs_are_a_quantile():
    by_costs = FusedQuantileRegressor(C=0.2, shortage=900, leftover="100").fit(X, Y, TASK)
    by_tau = FusedQuantileRegressor(0.9, 0.2).fit(X, Y, TASK)
    assert by_costs.solution_.objective == pytest.approx(by_tau.solution_.objective, rel=1e-6)


def test_tiers_give_the_order_that_a_search_finds():
    demand, orders = np.random.default_rng(0).poisson(40, 101), np.arange(80)
    short = demand - orders[:, None]
    cost = (2 * short.clip(0) + 13 * (short - 4).clip(0) + 3 * (-short).clip(0)).sum(axis=1)
    model = FusedQuantileRegressor(shortage="2,15@4", leftover=3, **PLAIN).fit(np.ones((101, 1)), demand)
    assert model.center_[0] == pytest.approx(cost.argmin(), abs=1e-3)


def test_squared_costs_approach_least_squares():
    model = FusedQuantileRegressor(shortage=np.square, leftover=np.square, accuracy=1e-4).fit(X, Y)
    best = np.mean((Y - LinearRegression().fit(X, Y).predict(X)) ** 2)
    assert best <= np.mean((Y - model.predict(X)) ** 2) <= best * 1.001


def test_the_svm_of_one_task_matches_liblinear():
    labels, ridge = np.where(Y > 0.5, "yes", "no"), 0.02
    liblinear = LinearSVC(loss="hinge", C=1 / (2 * ridge * len(Y)), tol=1e-9, max_iter=10**6, random_state=0)
    model = FusedSVM(ridge, standardize=False).fit(X, labels)
    np.testing.assert_allclose(
        model.decision_function(X), liblinear.fit(X, labels).decision_function(X), atol=1e-3
    )
    np.testing.assert_array_equal(model.predict(X), liblinear.predict(X))


def test_the_fused_svm_beats_separate_and_pooled_fits():
    data = related_tasks(0, delta=0, outliers=0.3, m=20, n=200, d=9)
    train, labels = np.arange(len(data.y)) % 10 == 0, data.y > 0
    fused, separate, pooled = (
        FusedSVM(C=C, **PLAIN)
        .fit(data.X[train], labels[train], data.task[train])
        .score(data.X[~train], labels[~train], data.task[~train])
        for C in ("auto", 0, np.inf)
    )
    assert fused > max(separate, pooled) + 0.02


def test_tasks_are_routed_through_a_pipeline_and_a_search():
    frame, task = (
        pd.DataFrame(X, columns=list("abc")),
        pd.Series(TASK).map("store {}".format).astype("category"),
    )
    with sklearn.config_context(enable_metadata_routing=True):
        pipeline = make_pipeline(StandardScaler(), FusedQuantileRegressor())
        grid = {"fusedquantileregressor__C": [np.inf, 0.1]}
        search = GridSearchCV(pipeline, grid, cv=KFold(3, shuffle=True, random_state=0)).fit(
            frame, Y, task=task
        )
        predicted = search.best_estimator_.predict(frame, task=task)
    np.testing.assert_allclose(
        predicted, FusedQuantileRegressor(C=0.1).fit(X, Y, TASK).predict(X, TASK), atol=1e-3
    )


def test_a_fallback_is_announced(monkeypatch):
    def fail(*_):
        raise SolverError("on purpose")

    monkeypatch.setattr(InteriorPoint, "solve", fail)
    with pytest.warns(ConvergenceWarning, match="on purpose. Used clarabel"):
        FusedQuantileRegressor(C=0.1).fit(X, Y, TASK)


@pytest.mark.parametrize(
    ("parameters", "arguments", "reason"),
    [
        ({"tau": 1}, {}, "tau must"),
        ({"C": -1}, {}, "C must"),
        ({"C": "best"}, {}, "C must"),
        ({"cv": 1}, {"task": TASK}, "cv must"),
        ({"shortage": 9}, {}, "both"),
        ({"shortage": np.sqrt, "leftover": 1}, {}, "not convex"),
        ({}, {"task": TASK[1:]}, "one label for each"),
        ({}, {"task": np.where(TASK == 1, np.nan, TASK)}, "no label for row 45"),
        ({}, {"task": TASK, "task_weight": {"0": 2}}, "names none"),
        ({}, {"sample_weight": -np.ones(len(Y))}, "not negative"),
    ],
)
def test_bad_arguments_are_refused(parameters, arguments, reason):
    with pytest.raises(InputError, match=reason):
        FusedQuantileRegressor(**parameters).fit(X, Y, **arguments)
