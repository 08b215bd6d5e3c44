"""Orders after something has changed, against the quantile of the law that made the sales."""

import holidays
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import newsfuse

STORES = 5


def drawn(means, last="2025-03-16", freq="D", seed=0, **columns):
    dates, rng = pd.date_range(end=last, periods=len(means), freq=freq), np.random.default_rng(seed)
    return pd.concat(
        pd.DataFrame({"date": dates, "store": f"S{k}", "demand": rng.poisson(means), **columns})
        for k in range(STORES)
    )


def next_orders(table, plan=None, **options):
    future = plan and pd.DataFrame([{"date": table["date"].max() + pd.Timedelta(days=1), **plan}])
    return newsfuse.predict(newsfuse.fit(table, b=9, h=1, **options), future=future)


def over_right(orders, mean):
    return orders["order"].mean() / stats.poisson.ppf(0.9, mean)


def years_before(date, years=3.2):
    return pd.date_range(end=pd.Timestamp(date) - pd.Timedelta(days=1), periods=int(365 * years))


@pytest.mark.parametrize(("lift", "days", "goes_on"), [(1.6, 20, 1), (4, 6, 1), (2.5, 25, 0)])
def test_a_first_promotion_is_counted_once(lift, days, goes_on):
    promo = np.repeat([0, 1], [150, days])
    orders = next_orders(drawn(80 * lift**promo, promo=promo), {"promo": goes_on})
    assert over_right(orders, 80 * lift**goes_on) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    ("freq", "before", "after", "since", "cover"),
    [
        ("D", 30, 90, 7, 7),
        ("D", 50, 100, 14, 7),
        ("D", 120, 40, 7, 3),
        ("D", 6, 12, 21, 14),
        ("7D", 300, 600, 2, 1),
        ("7D", 600, 300, 2, 2),
    ],
)
def test_a_lasting_shift_is_followed_and_not_overshot(freq, before, after, since, cover):
    orders = next_orders(drawn(np.repeat([before, after], [140, since]), freq=freq), cover=cover)
    assert over_right(orders, after * cover) == pytest.approx(1, abs=0.13)


@pytest.mark.parametrize(("freq", "factor"), [("D", 5), ("D", 0.2), ("7D", 3)])
def test_one_freak_period_of_the_whole_chain_is_not_followed(freq, factor):
    orders = next_orders(drawn(np.repeat([70, 70 * factor], [140, 1]), freq=freq))
    assert over_right(orders, 70) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize(("freq", "rate", "ahead"), [("D", 0.005, 14), ("D", -0.004, 14), ("7D", 0.03, 3)])
def test_growth_and_decline_carry_into_long_leads(freq, rate, ahead):
    periods = 150 if freq == "D" else 40
    means = 80 * np.exp(rate * np.arange(periods + 2 * ahead - 1))
    orders = next_orders(drawn(means[:periods], freq=freq), lead=ahead, cover=ahead)
    assert over_right(orders, means[-ahead:].sum()) == pytest.approx(1, abs=0.09)


@pytest.mark.parametrize(("elasticity", "price"), [(-2.5, 2.1), (-1.2, 4.2)])
def test_a_new_price_follows_the_elasticity_and_is_noted(elasticity, price):
    prices = np.random.default_rng(1).choice([2.7, 3.0, 3.3], 40).repeat(7)
    orders = next_orders(drawn(60 * (prices / 3) ** elasticity, price=prices), {"price": price})
    assert over_right(orders, 60 * (price / 3) ** elasticity) == pytest.approx(1, abs=0.13)
    assert orders["note"].str.contains("price").all()


@pytest.mark.parametrize("days", [4, 20])
def test_an_open_store_gets_its_old_order_after_an_outage(days):
    orders = next_orders(drawn(np.repeat([0, 35, 0], [30, 40, days]), open=1), {"open": 1})
    assert over_right(orders, 35) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("months", [[10], [3, 4, 5, 6]])
def test_a_seasonal_item_is_ordered_for_its_season_alone(months):
    dates = years_before(f"2025-{months[0]}-01")
    table = drawn(25 * dates.month.isin(months), dates[-1])
    assert over_right(next_orders(table, cover=7), 7 * 25) == pytest.approx(1, abs=0.15)
    assert not next_orders(table[table["date"] < dates[-45]], cover=7)["order"].any()


@pytest.mark.parametrize(("day", "lift"), [("06-05", 8), ("11-11", 2.5)])
def test_a_peak_on_a_fixed_date_is_expected(day, lift):
    dates = years_before(f"2024-{day}")
    orders = next_orders(drawn(np.where(dates.strftime("%m-%d") == day, 40 * lift, 40), dates[-1]))
    assert 0.85 < over_right(orders, 40 * lift) < 1.3


@pytest.mark.parametrize(("date", "mean"), [("2025-05-29", 240), ("2025-10-03", 40)])
def test_each_holiday_has_its_own_effect_though_it_moves(date, mean):
    dates, names = years_before(date), holidays.Germany(language="de")
    means = [240 if names.get(day) == "Christi Himmelfahrt" else 40 if day in names else 80 for day in dates]
    orders = next_orders(drawn(np.array(means), dates[-1]), holidays="DE")
    assert over_right(orders, mean) == pytest.approx(1, abs=0.22)


def test_a_slow_sellers_zeros_close_no_shelf():
    spells = np.random.default_rng(0).gamma(2, 1.5, 110).repeat(7)
    table = drawn(spells)
    orders = newsfuse.backtest(table, b=9, h=1, start=table["date"].iloc[100])
    assert orders["note"].str.contains("closed").mean() < 0.001


def test_the_band_widens_with_the_lead_where_the_level_wanders():
    level = 400 * np.exp(np.random.default_rng(0).normal(0, 0.06, 120).cumsum())
    bands = newsfuse.forecast(drawn(level), periods=21, quantiles=[0.1, 0.9]).groupby("date")
    width = (bands["q0.9"].sum() - bands["q0.1"].sum()) / bands["mean"].sum()
    assert width.iloc[-7:].mean() > 1.1 * width.iloc[0]
