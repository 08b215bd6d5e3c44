"""A warehouse's demand and costs from paths whose distribution is known, beside textbook results."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import norm

from newsfuse.coordination.network.demand import warehouse_forecast
from newsfuse.coordination.network.outlets import Outlet, Place, Warehouse
from newsfuse.domain.calendar import Calendar
from newsfuse.domain.costs import Costs
from newsfuse.domain.series import Series
from newsfuse.domain.terms import Terms
from newsfuse.fusion.costs import PiecewiseCost
from newsfuse.history.panel import Panel
from newsfuse.inventory.overrides import Overrides
from newsfuse.inventory.stock import Lot, Position

STORES, PATHS, PERIODS = 9, 3000, 6
MEAN, DEVIATION, B, H = 200, 20, 9.0, 1.0
LEVEL = MEAN + norm.ppf(B / (B + H)) * DEVIATION


def costs(b, h):
    return Costs(PiecewiseCost((b,)), PiecewiseCost((h,)))


def forecast_of(correlation, lead=2, on_hand=1e5):
    """Stores with normal demand, which start empty and are supplied overnight."""
    rng, series = np.random.default_rng(0), tuple(Series(f"S{k}", "tea") for k in range(STORES))
    shared, own = rng.normal(size=(PATHS, PERIODS)), rng.normal(size=(STORES, PATHS, PERIODS))
    demand = (MEAN + DEVIATION * (correlation**0.5 * shared + (1 - correlation) ** 0.5 * own)).round()
    past = np.zeros((1, STORES))
    stores = SimpleNamespace(
        end=0,
        calendar=Calendar(),
        costs=[costs(B, H)] * STORES,
        decimals=np.zeros(STORES, int),
        expected=np.full((PERIODS, STORES), MEAN),
        panel=Panel(Calendar(), 0, series, past, past, past > 0, past > 0, {}),
        recent=SimpleNamespace(sales=past, expected=past),
        paths=lambda column, periods: demand[column, :, :periods],
    )
    outlets = [
        Outlet(Place(each, Terms(1, 1), Position(True), 1), stores, k, [], Overrides())
        for k, each in enumerate(series)
    ]
    place = Place(Series("DC", "tea"), Terms(lead, 1), Position(True, (Lot(on_hand, 1, np.inf),)), lead)
    return warehouse_forecast(Warehouse(place, costs(1, 0.1), outlets, None, [])), demand


def test_stores_that_are_served_in_full_ask_for_what_they_have_just_sold():
    forecast, demand = forecast_of(0.0)
    asked = forecast.paths(0)
    assert asked[:, 0] == pytest.approx(STORES * LEVEL, rel=0.005)
    # Each period's level is estimated from its own paths, so it differs by a unit or so.
    assert asked[:, 1] == pytest.approx(np.minimum(demand[:, :, 0], LEVEL).sum(axis=0), abs=STORES)


def test_what_a_short_warehouse_did_not_ship_is_asked_again():
    forecast, _ = forecast_of(0.0, on_hand=0.0)
    assert forecast.expected[1, 0] == pytest.approx(STORES * LEVEL, rel=0.005)


def test_own_surprises_pool_and_shared_ones_do_not():
    alone, together = (forecast_of(each)[0].paths(0)[:, 1].std() for each in (0.0, 1.0))
    assert together / alone == pytest.approx(STORES**0.5, rel=0.05)


def test_a_shortfall_costs_what_a_newsvendor_loses_by_a_lower_level():
    def expected_cost(level):
        z = (level - MEAN) / DEVIATION
        return H * (level - MEAN) + (B + H) * DEVIATION * (norm.pdf(z) - z * norm.sf(z))

    penalty = forecast_of(0.0)[0].costs[0].shortage
    assert len(penalty.starts) > 3
    for shortfall in penalty.starts[2:]:
        exact = STORES * (expected_cost(LEVEL - shortfall / STORES) - expected_cost(LEVEL))
        assert penalty(np.array(shortfall)) == pytest.approx(exact, rel=0.1)
