"""The effects that are learned, against those that made the data."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import newsfuse
from tests.simulated import WEEK, by_store, chain, sales, series

COSTS = {"b": 9, "h": 1}


def cost(demand, order, b=9):
    return np.maximum(b * (demand - order), order - demand).mean()


def test_weekday_and_promotion_factors_are_recovered():
    effects = newsfuse.fit(sales(stores=8, days=180), **COSTS).rules[0].profile.chain_effects
    assert effects["promo"] == pytest.approx(1.4, rel=0.03)
    assert effects["Saturday"] / effects["Monday"] == pytest.approx(WEEK[5] / WEEK[0], rel=0.04)


@pytest.mark.parametrize("level", [0.5, 0.75, 0.9, 0.97])
def test_cost_and_service_are_near_those_of_the_true_quantile(level):
    table = chain(stores=10, days=300)
    orders = newsfuse.backtest(table.drop(columns="mean"), service_level=level, start="2024-07-01")
    rows = orders.assign(date=pd.to_datetime(orders["date"])).merge(table[["date", "store", "mean"]])
    best, b = stats.poisson.ppf(level, rows["mean"]), level / (1 - level)
    assert cost(rows["demand"], rows["order"], b) < 1.09 * cost(rows["demand"], best, b)
    assert (rows["order"] >= rows["demand"]).mean() == pytest.approx(
        (best >= rows["demand"]).mean(), abs=0.025
    )


def test_a_price_cut_that_multiplies_weekly_sales():
    rng = np.random.default_rng(0)
    price = np.tile(rng.choice([2.0, 1.8, 1.0], 80, p=[0.6, 0.2, 0.2]), 6)
    table = series({f"S{k}": np.zeros(80) for k in range(6)}, freq="W-THU").assign(price=price)
    table["demand"] = np.round(800 * price**-3 * rng.lognormal(0, 0.1, len(price)))
    model = newsfuse.fit(table, **COSTS)
    for price in (2.0, 1.0):
        orders = newsfuse.predict(model, future=pd.DataFrame({"date": ["2025-07-17"], "price": price}))
        assert orders["order"].mean() == pytest.approx(800 * price**-3 * np.exp(0.128), rel=0.08)


@pytest.mark.parametrize(
    ("freq", "periods", "year", "date"), [("MS", 47, 12, "2023-12-01"), ("W-MON", 155, 52, "2022-12-26")]
)
def test_a_yearly_peak_is_expected(freq, periods, year, date):
    rng = np.random.default_rng(0)
    mean = np.where(np.arange(periods) % year == year - 1, 600, 300)
    table = series({f"S{k}": rng.poisson(mean) for k in range(5)}, start="2020-01-01", freq=freq)
    orders = newsfuse.predict(newsfuse.fit(table, **COSTS))
    assert set(orders["date"]) == {date}
    assert orders["order"].between(590, 720).all()


def test_public_holidays_are_learned_as_unusual_days():
    table = sales(stores=4, days=149, promo=0).drop(columns="promo")  # to 28 May; the 30th is Corpus Christi
    bavarian = ["01-01", "01-06", "03-29", "04-01", "05-01", "05-09", "05-20"]
    table.loc[table["date"].dt.strftime("%m-%d").isin(bavarian), "demand"] *= 2
    orders = {
        place: newsfuse.predict(newsfuse.fit(table, **COSTS, holidays=place, lead=2))["order"].sum()
        for place in ("de-by", "DE-HH")
    }
    assert orders["de-by"] > 1.4 * orders["DE-HH"]


def test_one_freak_sale_barely_moves_the_next_order():
    table = sales()
    freak = table.assign(
        demand=table["demand"].mask((table["store"] == "S0") & (table["date"] == "2024-03-23"), 1e5)
    )
    usual, after = (by_store(newsfuse.predict(newsfuse.fit(each, **COSTS))) for each in (table, freak))
    assert after == pytest.approx(usual, rel=0.15)


@pytest.mark.parametrize("features", ["auto", "none"])
def test_orders_scale_with_sales_and_ignore_the_units_of_covariates(features):
    rng = np.random.default_rng(0)
    table = sales(level=5000).assign(price=lambda t: rng.uniform(1, 2, len(t)))
    large = table.assign(demand=table["demand"] * 1e6, price=table["price"] * 1e9)
    small, large = (newsfuse.backtest(each, **COSTS, features=features)["order"] for each in (table, large))
    np.testing.assert_allclose(large / 1e6, small, rtol=1e-3)


def test_a_new_category_is_neutral_and_named(heard):
    table = sales().assign(promo=lambda t: t["promo"].map({0: "none at all", 1: "leaflet"}))
    model = newsfuse.fit(table, **COSTS)
    orders = {
        label: newsfuse.predict(
            model, future=pd.DataFrame({"date": ["2024-03-25"], "promo": label}), listener=heard
        )
        for label in ("none at all", "leaflet", "radio")
    }
    assert orders["radio"]["order"].equals(orders["none at all"]["order"])
    assert (orders["leaflet"]["order"] > 1.2 * orders["radio"]["order"]).all()
    assert "promo = radio" in heard.messages["new-category"]


def test_a_wild_covariate_cannot_run_away_with_an_order(heard):
    table = sales(promo=0).assign(heat=lambda t: np.random.default_rng(0).uniform(-5, 30, len(t)))
    model = newsfuse.fit(table.assign(demand=(table["demand"] * np.exp(table["heat"] / 60)).round()), **COSTS)
    warm, typo = (
        newsfuse.predict(model, future=pd.DataFrame({"date": ["2024-03-25"], "heat": heat}), listener=heard)[
            "order"
        ]
        for heat in (30, 3000)
    )
    assert (typo < 1.5 * warm).all()
    assert "heat" in heard.messages["out-of-range"]


def test_a_history_that_begins_with_a_holiday_and_a_closed_sunday_teaches_no_wild_effect():
    """The stores that were shut differ in every trailing mean, which a few days confound with their zeros."""
    rng = np.random.default_rng(0)
    table = sales(stores=30, days=60, level=300, start="2023-11-01", promo=0).drop(columns="promo")
    day, is_shop = (table["date"] - table["date"].min()).dt.days, table["store"].str[1:].astype(int) % 3 == 0
    is_off = (day == 0) | (table["date"].dt.day_of_week == 6)
    table["demand"] *= np.where(is_off, np.where(is_shop, 0, 2), 1)
    table = table.assign(vacation=(day < 3) * 1, rain=rng.exponential(3, 60)[day].round(1))
    orders = newsfuse.backtest(table, **COSTS, start="2023-12-16").query("demand > 0")
    assert (orders["order"] / orders["demand"]).between(0.7, 2).all()


def test_the_first_week_of_noisy_sales_counts_no_more_than_the_others():
    rng = np.random.default_rng(0)
    demand = {f"S{k}": rng.poisson(rng.gamma(2, 20, 12) * np.append(0.3, np.ones(11))) for k in range(12)}
    expected = newsfuse.forecast(series(demand, freq="7D"), periods=1)["mean"]
    assert expected.mean() == pytest.approx(np.mean(list(demand.values())), rel=0.15)


def test_the_correction_sees_every_covariate():
    table, rng = sales(), np.random.default_rng(0)
    table = table.assign(**{f"gauge {letter}": rng.normal(size=len(table)) for letter in "abcdefghijklmn"})
    assert (
        "gauge n above usual"
        in newsfuse.fit(table, **COSTS).global_model.fit.correction.quantile_trees.features
    )
