"""What a product gains from its range, and that it loses little where it is unlike it."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import newsfuse
from tests.simulated import WEEK

COSTS = {"b": 9, "h": 1}


def product(name, means, last="2025-03-16", freq="D", stores=4, **columns):
    dates = pd.date_range(end=last, periods=len(means), freq=freq)
    rng = np.random.default_rng(list(name.encode()))
    return pd.concat(
        pd.DataFrame(
            {"date": dates, "store": f"S{k}", "product": name, "demand": rng.poisson(means)} | columns
        )
        for k in range(stores)
    )


def offers(seed, days=210):
    return (np.random.default_rng(seed).random(days // 7) < 0.2).repeat(7).astype(int)


def over_right(orders, name, mean):
    return orders.loc[orders["product"] == name, "order"].mean() / stats.poisson.ppf(0.9, mean)


def cost_of_odd(table):
    orders = newsfuse.backtest(table, **COSTS, start="2024-11-01")
    return orders.loc[orders["product"] == "odd", "cost"].mean()


def test_a_first_promotion_has_the_effect_of_its_own_category():
    lifts, parts = {"drinks": 3.5, "staples": 1.3}, []
    for kind, lift in lifts.items():
        parts += [
            product(f"{kind} {k}", 25 * lift ** offers(k), promo=offers(k), category=kind) for k in range(5)
        ]
        parts.append(product(f"other {kind}", np.full(210, 25), promo=0, category=kind))
    plan = pd.DataFrame({"date": ["2025-03-17"], "promo": 1})
    orders = newsfuse.predict(newsfuse.fit(pd.concat(parts), **COSTS), future=plan)
    for kind, lift in lifts.items():
        assert over_right(orders, f"other {kind}", 25 * lift) == pytest.approx(1, abs=0.2)


def test_a_young_product_has_the_season_of_its_own_category():
    weeks, parts = pd.date_range(end="2025-07-07", periods=165, freq="7D"), []
    for kind, lift in {"ices": 2.5, "rice": 1}.items():
        means = 100 * lift ** (weeks.month.isin([6, 7, 8]))
        settings = {"last": weeks[-8], "freq": "7D", "category": kind}
        parts += [product(f"{kind} {k}", means[:-7], **settings) for k in range(4)]
        parts.append(product(f"new {kind}", means[-30:-7], **settings))
    orders = newsfuse.predict(newsfuse.fit(pd.concat(parts), **COSTS, lead=7))
    assert over_right(orders, "new ices", 250) == pytest.approx(1, abs=0.25)
    assert over_right(orders, "new rice", 100) == pytest.approx(1, abs=0.25)


def test_a_product_unlike_its_range_costs_hardly_more_than_alone():
    week = np.resize(WEEK, 280)
    others = [product(f"p{k}", 20 * week * 3.0 ** offers(k, 280), promo=offers(k, 280)) for k in range(8)]
    odd = product("odd", 45 / week * 0.9 ** offers(9, 280), stores=8, promo=offers(9, 280))
    assert cost_of_odd(pd.concat([*others, odd])) < 1.02 * cost_of_odd(odd)


@pytest.fixture(scope="module")
def with_a_dipping_product():
    """Its demand has a ceiling, where the others' has a long tail."""
    rng = np.random.default_rng(0)
    odd = product("odd", np.full(330, 100), stores=8)
    odd["demand"] = rng.binomial(odd["demand"], np.where(rng.random(len(odd)) < 0.15, 0.3, 1))
    return pd.concat([*(product(f"p{k}", 30 * np.resize(WEEK, 330)) for k in range(10)), odd])


def test_a_product_whose_errors_are_unlike_its_ranges_costs_hardly_more_than_alone(with_a_dipping_product):
    table = with_a_dipping_product
    assert cost_of_odd(table) < 1.02 * cost_of_odd(table[table["product"] == "odd"])


def test_every_command_heeds_that_such_a_product_has_left_the_range(with_a_dipping_product, tmp_path):
    newsfuse.fit(with_a_dipping_product, **COSTS, model=tmp_path)
    right = stats.poisson.ppf((0.9 - 0.15) / 0.85, 100)
    orders, forecast = newsfuse.predict(tmp_path), newsfuse.forecast(with_a_dipping_product, periods=1)
    assert orders.loc[orders["product"] == "odd", "order"].mean() == pytest.approx(right, rel=0.05)
    assert forecast.loc[forecast["product"] == "odd", "q0.9"].mean() == pytest.approx(right, rel=0.05)
    parts = newsfuse.explain(tmp_path, store="S0", product="odd")
    assert parts["units"].sum() == pytest.approx(orders.set_index(["store", "product"])["order"]["S0", "odd"])
