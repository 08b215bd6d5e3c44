"""These hold for every simple forecaster, a new one included."""

import numpy as np
import pytest
from scipy import stats

import newsfuse
from newsfuse.forecasting.forecasters import FORECASTERS, intermittent
from newsfuse.forecasting.forecasters.empirical import rolling_quantile
from newsfuse.forecasting.interface import Origins, Window
from newsfuse.forecasting.past import Past
from newsfuse.pipeline.batches import CurrentBatches
from newsfuse.running.workers import Workers
from tests.simulated import series

STORES = np.arange(4)
every_forecaster = pytest.mark.parametrize("forecaster", FORECASTERS, ids=lambda each: each.module)


def observed(demand):
    table = series({f"S{k}": column for k, column in enumerate(demand.T)})
    model = newsfuse.fit(table, b=9, h=1, features="none", fusion=0)
    return CurrentBatches(model, None, None, model.end).with_signals(Workers())[0].ensemble().observed


def window(lead, cover):
    return Window(np.broadcast_to(lead, 4).copy(), np.broadcast_to(cover, 4).copy())


@pytest.fixture(scope="module")
def steady():
    demand = np.random.default_rng(0).poisson(40, (600, 4))
    changed = np.where(np.arange(600)[:, None] > 500, 3 * demand + 1, demand)
    return observed(demand), observed(changed)


@every_forecaster
def test_later_sales_change_no_forecast(steady, forecaster):
    at, asked = Origins(np.arange(480, 501)[:, None], STORES), window([1, 2, 9, 1], [1, 7, 3, 28])
    before, after = (forecaster.load()(Past(each, asked)) for each in steady)
    np.testing.assert_array_equal(before.mean(at), after.mean(at))
    np.testing.assert_array_equal(before.quantile(at, 0.9), after.quantile(at, 0.9))


@every_forecaster
@pytest.mark.parametrize("cover", [1, 3])
def test_steady_demand_is_forecast_about_right(steady, forecaster, cover):
    forecast, at = (
        forecaster.load()(Past(steady[0], window(2, cover))),
        Origins(np.arange(500, 600)[:, None], STORES),
    )
    assert forecast.mean(at).mean() == pytest.approx(40 * cover, rel=0.03)
    for level in (0.2, 0.9):
        met = stats.poisson.cdf(np.round(forecast.quantile(at, level)), 40 * cover)
        assert met.mean() == pytest.approx(level, abs=0.06)


@pytest.mark.parametrize(("cover", "level"), [(1, 0.7), (1, 0.97), (20, 0.9)])
def test_lumps_have_the_quantile_of_a_simulation(cover, level):
    rng = np.random.default_rng(0)

    def lumps(*shape):
        return (rng.random(shape) < 0.15) * rng.poisson(rng.gamma(8, 6, shape))

    forecast = intermittent.forecast(Past(observed(lumps(900, 4)), window(1, cover)))
    found = forecast.quantile(Origins(np.arange(300, 900)[:, None], STORES), level).mean()
    assert found == pytest.approx(np.quantile(lumps(100_000, cover).sum(axis=1), level), rel=0.12)


def test_a_rolling_quantile_is_numpys():
    rng = np.random.default_rng(0)
    values = np.where(rng.random((200, 3)) < 0.2, np.nan, rng.integers(0, 9, (200, 3)))
    at, levels, length = (
        Origins(rng.integers(5, 200, 80), rng.integers(0, 3, 80)),
        rng.random(80),
        np.array([6, 40, 500]),
    )
    right = [
        np.nanquantile(values[max(row + 1 - length[k], 0) : row + 1, k], level, method="median_unbiased")
        for row, k, level in zip(*at, levels, strict=True)
    ]
    np.testing.assert_allclose(rolling_quantile(values, length, at, levels), right)


def test_a_slip_counts_little_and_a_bulk_order_that_recurs_in_full():
    demand = np.full((60, 4), 10) + np.arange(60)[:, None] % 2
    demand[[20, 40], 0], demand[0, 1] = 500, 4006381333931
    past = Past(observed(demand), window(1, 1))
    assert past.demand[[20, 40], 0].tolist() == [2 * 11 + 3, 500]
    assert np.nanmax(past.demand[:, 1]) == 11


def test_a_window_that_is_not_yet_past_is_unknown(steady):
    past = Past(steady[0], window([1, 5, 1, 1], [3, 3, 7, 8]))
    demand = steady[0].demand
    right = [demand[94:97, 0].sum(), demand[98:101, 1].sum(), demand[94:101, 2].sum(), np.nan]
    np.testing.assert_allclose(past.total_before(7)[100], right)
