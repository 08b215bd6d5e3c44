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


@pytest.mark.parametrize("level", [0.1, 0.97])
@pytest.mark.parametrize("name", OCCASIONS)
def test_an_occasion_that_scatters_demand_gets_a_wider_margin(name, level):
    ordinary, risky = margins(OCCASIONS[name], level) / (stats.norm.ppf(level) * np.array([40, 120]))
    assert ordinary == pytest.approx(1, rel=0.2)
    assert 2 / 3 < risky < 1.2  # the correction is cautious, and has had only 140 days


def test_a_first_christmas_barely_widens_the_margin_of_a_steady_week():
    rng = np.random.default_rng(0)
    table = series({f"S{k}": rng.poisson(50, 298) for k in range(10)}, start="2023-03-01")  # to 23 Dec
    targets = newsfuse.predict(newsfuse.fit(table, b=9, h=1, cover=7))["target"]
    assert targets.mean() == pytest.approx(stats.poisson.ppf(0.9, 350), rel=0.04)
