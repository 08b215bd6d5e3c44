"""Patterns that every planner meets, against the means that made the sales."""

import numpy as np
import pandas as pd
import pytest

import newsfuse
from newsfuse.forecasting.smoothing.expectation import Status
from tests.forecasting.panels import DAYS, MONTHS, coming, filtered
from tests.simulated import series


def drawn(means, stores=4):
    return np.random.default_rng(0).poisson(np.asarray(means)[:, None], (len(means), stores)).astype(float)


def expected(sales, start, freq, **options):
    table = series({f"S{k}": own for k, own in enumerate(sales.T)}, start=start, freq=freq)
    return newsfuse.forecast(table, periods=1, **options)["mean"].to_numpy()


@pytest.mark.parametrize(("base", "size", "chance"), [(0, 40, 0.04), (3, 200, 0.08)])
def test_lumps_that_recur_are_demand(base, size, chance):
    rng = np.random.default_rng(0)
    sales = drawn([base] * 400, 10) + (rng.random((400, 10)) < chance) * rng.poisson(size, (400, 10))
    states = filtered(sales, DAYS).states
    assert states.forecast[200:400].mean() == pytest.approx(sales[200:].mean(), rel=0.12)
    assert states.variance[200:400].mean() == pytest.approx(sales[200:].var(), rel=0.25)


@pytest.mark.parametrize(("row", "stores"), [(0, 1), (0, 4), (30, 1), (-1, 4)])
def test_a_barcode_in_place_of_a_quantity_moves_no_forecast_far(row, stores):
    sales = drawn([12] * 60, stores)
    usual = coming(filtered(sales, DAYS)).mean
    sales[row, 0] = 4006381333931
    np.testing.assert_allclose(coming(filtered(sales, DAYS)).mean, usual, rtol=0.25)


def test_a_launch_day_is_neither_the_level_nor_its_weekday():
    results = filtered(drawn([500] + [20] * 20), DAYS)
    assert [coming(results, ahead).mean.mean() for ahead in range(1, 8)] == pytest.approx([20] * 7, rel=0.15)


def test_a_store_that_starts_selling_a_lot_late_is_followed():
    sales = drawn([0.3] * 40, 12)
    sales[:, 0] = np.append(np.zeros(28), drawn([60] * 12, 1))
    forecast = coming(filtered(sales, MONTHS)).mean
    assert forecast[0] == pytest.approx(60, rel=0.25)
    assert forecast[1:].mean() == pytest.approx(0.3, abs=0.15)


@pytest.mark.parametrize(("mean", "status"), [(0.04, Status.ON_SALE), (5, Status.UNSOLD)])
def test_a_store_without_a_sale_needs_stock_only_if_the_others_sell_slowly(mean, status):
    sales = drawn([mean] * 35, 25)
    sales[:, 0] = 0
    assert coming(filtered(sales, DAYS)).status[0] == status


@pytest.mark.parametrize("day", [1, 15, 31])
def test_a_payday_lifts_its_own_day_alone(day):
    dates = pd.date_range("2022-01-03", "2023-04-30")
    is_payday = dates.is_month_end if day == 31 else dates.day == day
    results = filtered(drawn(np.where(is_payday, 70, 40)[:-30]), DAYS)
    found = [coming(results, ahead).mean.mean() for ahead in range(1, 31)]
    np.testing.assert_allclose(found, np.where(is_payday, 70, 40)[-30:], rtol=0.1)


def test_the_dip_after_a_promotion_is_expected():
    phase = np.arange(35 * 8 + 4) % 35
    results = filtered(
        drawn(60 * np.select([phase < 4, phase < 11], [2.5, 0.7], 1)), DAYS, promo=phase[:, None] < 4
    )
    assert [coming(results, ahead).mean.mean() for ahead in (1, 7, 8)] == pytest.approx(
        [42, 42, 60], rel=0.08
    )


@pytest.mark.parametrize(
    ("first", "last", "lift"), [("2023-12-18", "2023-12-23", 3), ("2024-03-08", "2024-03-08", 9)]
)
def test_an_event_that_drifts_across_weeks_is_put_on_its_dates(first, last, lift):
    first, last = pd.Timestamp(first), pd.Timestamp(last)
    days = pd.date_range(end=first + pd.Timedelta(days=6 - first.day_of_week), periods=7 * 166)
    is_event = (days.month == first.month) & (days.day >= first.day) & (days.day <= last.day)
    means = 200 * np.where(is_event, lift, 1).reshape(-1, 7).mean(axis=1)
    assert expected(drawn(means[:-1]), days[0], "7D").mean() == pytest.approx(means[-1], rel=0.25)


@pytest.mark.parametrize("month", [0, 3, 7])
def test_stores_may_have_opposite_seasons(month):
    wave = np.array([0.7, 0.2, -0.3, -0.5, -0.4, -0.2, 0, 0.1, -0.2, 0, 0.2, 0.4])[np.arange(73 + month) % 12]
    means = np.array([900, 700, 200, 150]) * np.exp(wave[:, None] * [1, -1, 1, -1])
    sales = np.random.default_rng(0).poisson(means[:-1])
    np.testing.assert_allclose(expected(sales, "2016-01-01", "MS"), means[-1], rtol=0.2)


@pytest.mark.parametrize(("freq", "periods", "year", "changed"), [("D", 800, 365.25, 30), ("MS", 50, 12, 3)])
def test_the_last_sales_change_no_earlier_validation_order_through_the_seasons(freq, periods, year, changed):
    sales = drawn(50 * np.exp(0.5 * np.sin(2 * np.pi * np.arange(periods) / year)), 6)
    table = series({f"S{k}": own for k, own in enumerate(sales.T)}, start="2020-01-01", freq=freq)
    table = table.assign(product=np.where(table["store"] < "S3", "bread", "cake"))
    is_late = table["date"] >= table["date"].unique()[-changed]
    before, after = (
        np.hstack([rule.validation.scorecard.chart.open()[1] for rule in newsfuse.fit(each, b=9, h=1).rules])
        for each in (table, table.assign(demand=table["demand"].mask(is_late, 3 * table["demand"])))
    )
    assert len(before) > changed + 3
    np.testing.assert_array_equal(before[: 1 - changed], after[: 1 - changed])
    assert (before[-1] < after[-1]).all()


def test_one_stray_value_does_not_change_how_a_covariate_is_read():
    rng = np.random.default_rng(0)
    table = series({f"S{k}": np.zeros(60) for k in range(5)}).assign(heat=rng.uniform(20, 80, 300))
    table["demand"] = rng.poisson(200 * np.exp(table["heat"] / 60))
    plan = pd.DataFrame({"date": [table["date"].max() + pd.Timedelta(days=1)], "heat": 25})
    frost, blank = (
        newsfuse.forecast(
            table.assign(heat=table["heat"].mask(table.index == 7, value)), periods=1, future=plan
        )
        for value in (-2, np.nan)
    )
    np.testing.assert_allclose(frost["mean"], blank["mean"], rtol=0.002)
