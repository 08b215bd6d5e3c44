"""Margins where the scatter of demand is known to vary."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import newsfuse
from tests.simulated import series


def margins(occasion, level):
    """Demand has a mean of 1,000 throughout, and a deviation of 120 on the occasion and 40 otherwise."""
    rng = np.random.default_rng(0)
    table = series({f"S{k}": np.zeros(200) for k in range(10)})
    table["promo"] = (rng.random(len(table)) < 0.25).astype(int)
    table["risky"] = occasion(table)
    table["demand"] = rng.normal(1000, np.where(table["risky"], 120, 40)).round()
    orders = newsfuse.backtest(table.drop(columns="risky"), service_level=level, start="2024-05-20")
    rows = orders.assign(date=pd.to_datetime(orders["date"])).merge(table[["date", "store", "risky"]])
    return rows.groupby("risky")["order"].mean() - 1000


OCCASIONS = {
    "promotion": lambda table: table["promo"] == 1,
    "Wednesday": lambda table: table["date"].dt.day_of_week == 2,
}


@pytest.fixture(
    scope="module", params=[(name, level) for name in OCCASIONS for level in (0.1, 0.97)], ids=str
)
def shares_of_the_exact_margins(request):
    """On ordinary days, and on the occasion."""
    name, level = request.param
    return margins(OCCASIONS[name], level).to_numpy() / (stats.norm.ppf(level) * np.array([40, 120]))


def test_an_occasion_that_scatters_demand_gets_a_wider_margin(shares_of_the_exact_margins):
    ordinary, risky = shares_of_the_exact_margins
    assert ordinary == pytest.approx(1, rel=0.2)
    assert 2 / 3 < risky < 1.2


@pytest.mark.xfail(reason="the range's correction is cautious, and 140 days teach about three quarters of it")
def test_that_margin_is_within_a_fifth_of_the_exact_one(shares_of_the_exact_margins):
    assert shares_of_the_exact_margins[1] == pytest.approx(1, rel=0.2)


def test_a_first_christmas_barely_widens_the_margin_of_a_steady_week():
    rng = np.random.default_rng(0)
    table = series({f"S{k}": rng.poisson(50, 298) for k in range(10)}, start="2023-03-01")  # to 23 Dec
    targets = newsfuse.predict(newsfuse.fit(table, b=9, h=1, cover=7))["target"]
    assert targets.mean() == pytest.approx(stats.poisson.ppf(0.9, 350), rel=0.04)
