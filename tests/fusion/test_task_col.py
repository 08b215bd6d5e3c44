"""Tasks that travel in X, so that scikit-learn's tools score each row by its own task's rule."""

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from benchmarks.related_tasks import related_tasks
from newsfuse import FusedQuantileRegressor, FusedSVM, InputError

DATA = related_tasks(seed=0, delta=2, outliers=0.5, m=6, n=60, d=4)
X, SHOP = DATA.X[:, 1:], np.array(list("uvwxyz"))[DATA.task]
FRAME = pd.DataFrame({"a": X[:, 0], "shop": SHOP, "b": X[:, 1], "c": X[:, 2]})
FOLDS = KFold(3, shuffle=True, random_state=0)
both = pytest.mark.parametrize(
    ("model", "y"), [(FusedQuantileRegressor(C=0.05), DATA.y), (FusedSVM(C=0.05), DATA.y > 0)]
)


def by_column(model, column="shop"):
    return clone(model).set_params(task_col=column)


@both
@pytest.mark.parametrize(
    ("table", "column"),
    [
        (FRAME, "shop"),
        (FRAME.astype({"shop": "category"}), 1),
        (FRAME.to_numpy().tolist(), 1),
        (np.column_stack([X, DATA.task]), -1),
    ],
)
def test_a_column_equals_the_argument(model, y, table, column):
    fitted, expected = by_column(model, column).fit(table, y), clone(model).fit(X, y, SHOP)
    np.testing.assert_allclose(fitted.coef_, expected.coef_, atol=1e-5)
    assert fitted.score(table, y) == pytest.approx(expected.score(X, y, SHOP))
    assert fitted.n_features_in_ == 4


@both
def test_cross_validation_scores_each_row_by_its_task(model, y):
    expected = [
        clone(model).fit(X[train], y[train], SHOP[train]).score(X[test], y[test], SHOP[test])
        for train, test in FOLDS.split(X)
    ]
    np.testing.assert_allclose(cross_val_score(by_column(model), FRAME, y, cv=FOLDS), expected, rtol=1e-5)


@both
@pytest.mark.parametrize(("output", "column"), [("pandas", "remainder__shop"), ("default", -1)])
def test_a_search_over_a_pipeline_keeps_unlike_tasks_apart(model, y, output, column):
    scale = make_column_transformer((StandardScaler(), list("abc")), remainder="passthrough")
    pipeline = make_pipeline(scale.set_output(transform=output), by_column(model, column))
    key = f"{pipeline.steps[-1][0]}__C"
    search = GridSearchCV(pipeline, {key: [np.inf, 0.05]}, cv=FOLDS).fit(FRAME, y)
    assert search.best_params_ == {key: 0.05}
    assert search.best_score_ > 0.85


def test_tasks_alone_give_their_quantiles_and_an_unseen_one_the_centre():
    shops = pd.DataFrame({"shop": list("aaabbb")})
    model = FusedQuantileRegressor(C=0, task_col="shop").fit(shops, [1, 2, 9, 10, 20, 30])
    predicted = model.predict(pd.DataFrame({"shop": ["b", "a", "new"]}))
    np.testing.assert_allclose(predicted, [20, 2, model.center_intercept_], atol=1e-4)


@pytest.mark.parametrize(
    ("table", "column", "task", "reason"),
    [
        (FRAME, "store", None, "one of 'a', 'shop', 'b' and 'c'"),
        (X, "shop", None, "as a DataFrame"),
        (X, 3, None, "position below 3"),
        (FRAME, "shop", SHOP, "leave out `task`"),
        (FRAME.assign(shop=FRAME.shop.where(FRAME.index != 7)), "shop", None, "no label for row 7"),
    ],
)
def test_a_bad_column_is_refused(table, column, task, reason):
    with pytest.raises(InputError, match=reason):
        FusedQuantileRegressor(task_col=column).fit(table, DATA.y, task)


def test_columns_in_another_order_are_refused():
    model = FusedQuantileRegressor(C=0.1, task_col="shop").fit(FRAME, DATA.y)
    with pytest.raises(ValueError, match="same order"):
        model.predict(FRAME[["shop", "b", "a", "c"]])
