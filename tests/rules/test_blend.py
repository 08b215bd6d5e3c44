import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import newsfuse
from newsfuse.forecasting.smoothing.expectation import Expectation
from newsfuse.history.ledger import Ledger
from newsfuse.pipeline.prediction import predict_targets
from newsfuse.reading import read_sales
from newsfuse.rules.dual_averaging import Orders, Rates, learn
from newsfuse.running.workers import Workers
from tests.simulated import chain, sales, series

COSTS = {"b": 9, "h": 1}
RIGHT = stats.norm.ppf(0.9)


def learned(quantiles, outcome, fusion=0.25, margin=0.08, delay=1):
    """The batch's and the series' coefficients, from equal weights and a spread of 1."""
    _, count, forecasters = quantiles.shape
    x, ones = np.dstack([quantiles, np.ones(outcome.shape)]), np.ones(outcome.shape)
    orders = Orders(x, outcome, ones, 0.9 * ones, np.full(count, delay), np.ones(count, np.int64))
    slopes, record = np.tile([0, 0.9, 0.1], (count, 1, 1)), np.zeros((3, 1 + count, forecasters + 1))
    shared, own = learn(
        orders,
        slopes,
        np.full(forecasters, 1 / forecasters),
        record,
        0,
        Rates(fusion, 1.8, margin, 0.995, 0.98, True),
    )
    return shared, own, (x * own).sum(axis=-1)


def check_loss(excess):
    return np.maximum(0.9 * excess, -0.1 * excess).mean()


def two_forecasters(errors, shape=(800, 10)):
    """Demand, and its right quantile with errors of these sizes."""
    rng = np.random.default_rng(0)
    return RIGHT + rng.normal(0, 1, (*shape, 2)) * errors, rng.normal(0, 1, shape)


def test_the_weights_come_near_the_best_in_hindsight():
    quantiles, outcome = two_forecasters([0.6, 1.5])
    best = optimize.minimize_scalar(lambda w: check_loss(outcome - quantiles @ [w, 1 - w]), bounds=(0, 1))
    shared, _, targets = learned(quantiles, outcome)
    assert shared[400:, 0, 0].mean() == pytest.approx(best.x, abs=0.08)
    assert check_loss(outcome - targets) < 1.03 * best.fun


def test_like_series_share_the_weights_exactly_and_an_odd_one_leaves():
    errors = np.array([[0.2, 0.4]] * 9 + [[3, 0.2]])
    shared, own, _ = learned(*two_forecasters(errors))
    is_fused = (own == shared).all(axis=-1)[400:]
    assert is_fused[:, :9].mean() > 0.5 > is_fused[:, 9].mean()
    assert own[400:, 9, 0].mean() < 0.6 * own[400:, :9, 0].mean()


def test_infinite_fusion_keeps_the_ranges_weights():
    _, own, _ = learned(*two_forecasters([0.1, 3]), fusion=1e9)
    assert (own == [0.5, 0.5, 0]).all()


def test_service_is_corrected_where_every_forecaster_is_too_low():
    quantiles, outcome = two_forecasters([0.1, 0.1], (800, 40))
    met = [(outcome <= learned(quantiles - 0.3, outcome, margin=each)[2])[200:].mean() for each in (0, 0.08)]
    assert met[0] < 0.85 < 0.88 < met[1] < 0.91


def test_an_outcome_counts_only_once_it_is_known():
    quantiles, outcome = two_forecasters([0.1, 3], (60, 10))
    changed = np.where(np.arange(60)[:, None] >= 30, 99, outcome)
    before, after = (learned(quantiles, each, delay=9)[1] for each in (outcome, changed))
    assert np.flatnonzero((before != after).any(axis=(1, 2)))[0] == 39


@pytest.fixture(scope="module")
def bursting():
    """One store's bulk orders begin after the fit."""
    rng = np.random.default_rng(0)
    demand = {f"S{k}": rng.poisson(4, 200) for k in range(6)}
    demand["S0"][150:] += (rng.random(50) < 0.4) * rng.integers(350, 900, 50)
    table = series(demand)
    return newsfuse.fit(table[table["date"] < "2024-05-25"], **COSTS, cover=2), table


def test_recurring_bulk_orders_are_learned_without_a_refit(bursting):
    model, table = bursting
    orders = newsfuse.predict(model, sales=table).set_index("store")["order"]
    assert orders["S0"] > 500
    assert orders.drop("S0").between(10, 15).all()
    parts = newsfuse.explain(model, sales=table, store="S0")
    assert parts["units"].sum() == pytest.approx(orders["S0"])


def test_a_night_from_the_kept_record_is_the_full_replay(bursting):
    model, table = bursting

    def night(end, kept=None):
        known = table[table["date"] <= table["date"].min() + pd.Timedelta(days=end)]
        newer = Ledger.of([read_sales(known, memory=model.memory)])
        return predict_targets(model, newer, None, newer.end(None), False, Workers(), kept=kept)

    kept, replayed = night(199, night(180, night(170).kept).kept), night(199)
    assert [line.target for line in kept.lines()] == [line.target for line in replayed.lines()]
    np.testing.assert_allclose(*(next(iter(each.kept.values())).rule.record for each in (kept, replayed)))


def test_a_wild_forecast_is_held_and_marked(monkeypatch):
    model = newsfuse.fit(sales(stores=3).drop(columns="promo"), **COSTS)
    usual = newsfuse.predict(model)
    monkeypatch.setattr(
        Expectation,
        "growth",
        property(lambda own: 0.0 * own.product + 5),
    )
    orders = newsfuse.predict(model)
    assert (orders["order"] < 2.5 * usual["order"]).all()
    assert orders["note"].str.contains("held to what its history").all()
    assert orders["review"].str.contains("far from the usual order").all()


def test_a_planned_lift_beyond_all_history_is_not_held():
    table = chain(stores=4, days=120).drop(columns="promo")
    table["price"] = np.random.default_rng(0).uniform(1.8, 2.2, len(table))
    table["demand"] = np.random.default_rng(1).poisson(table.pop("mean") * (table["price"] / 2) ** -3)
    model = newsfuse.fit(table, **COSTS)
    usual, cheap = (
        newsfuse.predict(model, future=pd.DataFrame({"date": ["2024-04-30"], "price": each}))
        for each in (2, 1)
    )
    assert (cheap["order"] > 4 * usual["order"]).all()


@pytest.mark.parametrize("shared", [0, 0.3])
def test_paths_share_the_surprises_that_the_stores_do(shared):
    rng = np.random.default_rng(0)
    common = 100 * (1 + shared * rng.uniform(-1, 1, 200))
    model = newsfuse.fit(series({f"S{k}": rng.poisson(common) for k in range(6)}), **COSTS)
    (batch,) = predict_targets(model, None, None, model.end, True, Workers()).batches
    paths = np.array([batch.forecast.paths(k, 1)[:, 0] for k in range(6)])
    assert paths.mean(axis=1) == pytest.approx(batch.forecast.expected[0], rel=0.01)
    assert paths.sum(axis=0).std() == pytest.approx(np.sqrt(600 + (600 * shared) ** 2 / 3), rel=0.2)


def test_one_blank_covariate_hardly_moves_the_orders():
    table = sales(stores=12, days=150, level=3000)
    table["temperature"] = np.random.default_rng(0).normal(15, 6, len(table))
    blank = table.assign(temperature=table["temperature"].mask(table.index == 777))
    before, after = (newsfuse.predict(newsfuse.fit(each, **COSTS))["order"] for each in (table, blank))
    np.testing.assert_allclose(after, before, rtol=0.001)
