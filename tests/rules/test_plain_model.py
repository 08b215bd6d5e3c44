"""`features="none"` against closed forms and another library's quantile regression."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import QuantileRegressor

import newsfuse
from tests.simulated import by_store, series

PLAIN = {"b": 9, "h": 1, "features": "none"}


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(0)
    table = series({f"S{k}": np.zeros(61 + 10 * k) for k in range(4)})
    table["date"] += table["date"].max() - table.groupby("store")["date"].transform("max")
    table["heat"] = rng.uniform(0, 30, len(table))
    slope = table["store"].str[1].astype(int)
    return table.assign(demand=(50 + slope * table["heat"] + rng.normal(0, 5, len(table))).round(3))


def regression(rows):
    return QuantileRegressor(quantile=0.9, alpha=0).fit(rows[["heat"]].to_numpy(), rows["demand"])


def orders_at(model, heat):
    return by_store(newsfuse.predict(model, future=pd.DataFrame({"date": ["2024-04-01"], "heat": heat})))


def test_without_covariates_it_is_the_sample_quantile(table):
    orders = by_store(newsfuse.predict(newsfuse.fit(table, **PLAIN, ignore="heat", method="separate")))
    quantiles = table.groupby("store")["demand"].agg(lambda d: np.quantile(d, 0.9, method="inverted_cdf"))
    assert orders == pytest.approx(quantiles.to_dict(), abs=0.006)


@pytest.mark.parametrize("limit", [{"method": "separate"}, {"fusion": 0}])
def test_no_fusion_is_a_regression_for_each_store(table, limit):
    expected = {store: regression(rows).predict([[20]])[0] for store, rows in table.groupby("store")}
    assert orders_at(newsfuse.fit(table, **PLAIN, **limit), 20) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("limit", [{"method": "pooled"}, {"fusion": 1000}, {"fusion": np.inf}])
def test_strong_fusion_is_the_pooled_regression(table, limit):
    expected = dict.fromkeys(table["store"], regression(table).predict([[20]])[0])
    assert orders_at(newsfuse.fit(table, **PLAIN, **limit), 20) == pytest.approx(expected, abs=0.01)


def test_rules_csv_is_in_the_units_of_the_file(table, tmp_path):
    newsfuse.fit(table, **PLAIN, method="separate", model=tmp_path)
    rules = pd.read_csv(tmp_path / "rules.csv").set_index("store")
    for store, rows in table.groupby("store"):
        fitted = regression(rows)
        assert rules.loc[store, ["intercept", "heat"]].tolist() == pytest.approx(
            [fitted.intercept_, *fitted.coef_], abs=1e-3
        )


def test_tiers_give_the_order_that_costs_least_on_the_sample(table):
    demand = table.loc[table["store"] == "S3", ["date", "demand"]]
    order = newsfuse.predict(newsfuse.fit(demand, b="2,15@10", h="1,3@20", features="none"))["order"].item()

    def cost(q):
        short = demand["demand"].to_numpy() - q
        parts = [2 * short, 13 * (short - 10), -short, 2 * (-short - 20)]
        return np.maximum(parts, 0).sum()

    assert cost(order) == pytest.approx(min(map(cost, np.arange(50, 150, 0.01))), rel=1e-4)


@pytest.mark.parametrize(
    ("solver", "features"), [("clarabel", "auto"), ("clarabel", "none"), ("highs", "none")]
)
def test_every_solver_gives_the_same_orders(table, solver, features):
    short = table[table["date"] > "2024-03-14"]
    ours, theirs = (
        orders_at(newsfuse.fit(short, b=9, h=1, features=features, fusion=0.1, solver=name), 20)
        for name in ("interior", solver)
    )
    assert theirs == pytest.approx(ours, rel=0.02)
