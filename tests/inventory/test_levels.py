"""Reorder levels against exact optima and a slow simulation."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.stats import poisson

from newsfuse.domain.calendar import Calendar
from newsfuse.domain.costs import Costs, ShelfCosts
from newsfuse.domain.series import Series
from newsfuse.domain.suppliers import DeliveryTerms
from newsfuse.domain.terms import Terms
from newsfuse.fusion.costs import PiecewiseCost
from newsfuse.inventory.levels.deliveries import under_terms
from newsfuse.inventory.levels.network import Horizon
from newsfuse.inventory.levels.places import Place
from newsfuse.inventory.levels.search import Levels, Trial, cheapest_levels
from newsfuse.inventory.packs import Packing
from newsfuse.pipeline.projection.trade_off import _sample

HORIZON = Horizon(end=3, periods=28, calendar=Calendar())  # a Sunday


def place(name="s", rate=4.0, b=9.0, h=1.0, waste=0.0, promise=0.0, lead=1, pack=1.0, fee=0.0, **terms):
    holding = PiecewiseCost((h,))
    costs = Costs(PiecewiseCost((b,)), holding, ShelfCosts(holding, waste, True, promise))
    return Place(Series(name, "p"), Terms(lead, 1, **terms), costs, Packing(pack), 1.0, rate, fee)


def paths_of(*places):
    rng = np.random.default_rng(0)
    return {each.series: rng.poisson(each.rate, (56, 400)).astype(float) for each in places}


def exact_cost(each, levels):
    """From the stationary distribution of the stock, where an order arrives the next morning."""
    stock, pack = np.arange(70), each.packing.pack
    wanted = np.ceil(np.maximum(levels.high - stock, levels.least) / pack) * pack
    morning = (stock + wanted * (stock < levels.low)).astype(int)
    moves = poisson.pmf(morning[:, None] - stock, each.rate)
    moves[:, 0] = poisson.sf(morning - 1, each.rate)
    left = moves @ stock
    costs = each.fee * (morning > stock) + each.holding * left
    costs += each.costs.shortage.slopes[0] * (each.rate - morning + left)
    return np.linalg.solve(np.eye(70) - moves.T + 1, np.ones(70)) @ costs


@pytest.mark.parametrize(
    ("each", "fixed_size"),
    [
        (place(fee=30), False),
        (place(fee=30), True),
        (place(rate=0.4, b=30, fee=20), False),
        (place(rate=9, pack=6), False),
        (place(rate=1, b=3, fee=40), False),  # cheapest not to stock
    ],
)
def test_levels_cost_what_the_exact_optimum_does(each, fixed_size):
    ((found, _),) = cheapest_levels([each], paths_of(each), HORIZON, fixed_size)
    pack = each.packing.pack
    sizes = np.arange(1, 24 // pack + 1) * pack
    rivals = [Levels(s, s - 1 if fixed_size else s + q - pack, q) for s, q in product(range(15), sizes)]
    assert exact_cost(each, found) <= 1.01 * min(exact_cost(each, rival) for rival in rivals)


def slow_run(places, settings, network):
    """Lot by lot. Gives the total cost, and each place's mean stock."""
    lots, cost, held = [[[settings[each.series].high, 0]] for each in places], 0.0, np.zeros(len(places))

    def take(index, units, now):
        for lot in sorted((lot for lot in lots[index] if lot[1] <= now), key=lambda lot: lot[1]):
            taken = min(lot[0], units)
            lot[0], units = lot[0] - taken, units - taken
        return units

    def on_hand(index, now):
        return sum(units for units, arrival in lots[index] if arrival <= now)

    for now, demand in enumerate(network.demand):
        for index in network.turns[now % len(network.turns)]:
            each, levels, position = places[index], settings[places[index].series], on_hand(index, math.inf)
            due, pack = now + each.terms.lead - 1, each.packing.pack
            if position < levels.low and due % 7 in (each.terms.delivery_days or range(7)):
                order = math.ceil((levels.high - position) / pack) * pack
                if index:
                    take(0, order := min(order, on_hand(0, now) // pack * pack), now)
                lots[index].append([order, due + network.delays[now, index]])
                cost += each.fee * (order > 0)
        for index, each in enumerate(places):
            cost += each.costs.shortage.slopes[0] * take(index, demand[index], now)
            oldest = now + 2 - (each.terms.shelf_life or math.inf)
            cost += each.costs.shelf.waste * sum(units for units, arrival in lots[index] if arrival < oldest)
            lots[index] = [lot for lot in lots[index] if lot[0] and lot[1] >= oldest]
            held[index] += on_hand(index, now)
    return cost + held @ [each.holding for each in places], held / len(network.demand)


def test_the_simulation_agrees_with_one_that_follows_each_lot():
    places = [
        place("w", 7, h=0.2, lead=4, pack=10, fee=25, delivery_days=(1, 4), delays=(0.6, 0.2, 0, 0.2)),
        place("a", 5, waste=3, lead=2, pack=4, shelf_life=3, supplied_by="w"),
        place("b", 2, b=20, fee=2, supplied_by="w"),
    ]
    settings = {
        each.series: Levels(low, high, each.packing.pack)
        for each, low, high in zip(places, (45, 12, 3), (60, 15, 7), strict=True)
    }
    trial = Trial(places, paths_of(*places[1:]), HORIZON, fixed_size=False)
    cost, stock = slow_run(places, settings, trial.network)
    assert trial.score(settings).cost == pytest.approx(cost, abs=30)  # the fees of the opening stock
    assert [each.stock for each in trial.outcomes(settings)] == pytest.approx(stock)
    assert np.bincount(trial.network.delays[:, 0]) / 8000 == pytest.approx(places[0].terms.delays, abs=0.02)


def test_a_warehouse_and_its_stores_are_near_the_best_of_a_grid():
    stores = [place(name, 3, lead=2, supplied_by="w") for name in "abc"]
    places, paths = [place("w", 9, h=0.3, lead=5), *stores], paths_of(*stores)
    trial = Trial(places, paths, HORIZON, fixed_size=False)

    def cost(*levels):
        return trial.score(dict(zip((each.series for each in places), levels, strict=True))).cost

    grid = product(range(40, 66, 2), range(7, 12))
    best = min(cost(Levels(w, w, 1), *[Levels(s, s, 1)] * 3) for w, s in grid)
    assert cost(*(levels for levels, _ in cheapest_levels(places, paths, HORIZON))) <= 1.005 * best


def test_a_promise_is_kept_with_the_least_stock():
    each = place(rate=6, promise=0.97, delivery_days=(0,))
    ((found, outcome),) = cheapest_levels([each], paths_of(each), HORIZON)
    assert found.low == found.high == pytest.approx(poisson.ppf(0.97, 42), abs=1)
    assert outcome.safety_stock == pytest.approx(found.low - 42, abs=0.5)


def test_the_display_is_still_full_when_a_delivery_comes():
    each = place(lead=3, shelf_min=12)
    ((_, outcome),) = cheapest_levels([each], paths_of(each), HORIZON)
    assert 12 <= outcome.safety_stock < 13.5


def test_a_display_that_the_largest_order_cannot_fill_leaves_the_levels_in_bounds():
    each = replace(place(rate=10, shelf_min=30), packing=Packing(1.0, most=5))
    assert 5 <= cheapest_levels([each], paths_of(each), HORIZON)[0][0].high <= 40


def test_levels_bridge_a_closure_unless_it_has_begun():
    def low(*closed):
        each = place(h=0.02, delivery=DeliveryTerms(closed=closed))
        return cheapest_levels([each], paths_of(each), HORIZON)[0][0].low

    assert low((2, 20)) == low() < 15
    assert low((25, 38)) > 4 * 15


@pytest.mark.parametrize(
    ("terms", "smallest", "largest"),
    [
        (DeliveryTerms(min_value=61), 31, 31),
        (DeliveryTerms(order_cost=40, free_from=60), 30, 30),
        (DeliveryTerms(order_cost=40, max_load=33), 8, 11),
    ],
)
def test_an_item_alone_orders_what_its_supplier_asks(terms, smallest, largest):
    (each,) = under_terms([place(b=30, unit_cost=2, unit_load=3, delivery=terms)])
    ((found, _),) = cheapest_levels([each], paths_of(each), HORIZON)
    assert smallest <= found.high - found.low + 1 <= largest


@pytest.mark.parametrize(("rates", "h"), [((2, 3, 6), 0.05), ((5,) * 12, 1.0)])
def test_items_share_a_fee_more_cheaply_than_if_each_paid_all_or_none_of_it(rates, h):
    terms = DeliveryTerms(order_cost=12)
    items = [
        replace(place(rate=r, h=h, delivery=terms), series=Series("s", str(k))) for k, r in enumerate(rates)
    ]
    paths, demand = paths_of(*items), np.random.default_rng(1).poisson(rates, (800, 50, len(rates)))

    def cost(places):
        low, high, _ = np.array([cheapest_levels([each], paths, HORIZON)[0][0] for each in places]).T
        stock, total = np.tile(high, (50, 1)), 0.0
        for sold in demand:
            total += terms.order_cost * (stock < low).any(axis=1).sum()
            stock = np.where(stock < low, high, stock) - sold
            total += np.maximum(h * stock, -9 * stock).sum()
            stock = np.maximum(stock, 0)
        return total

    extremes = [cost([replace(each, fee=fee) for each in items]) for fee in (0, terms.order_cost)]
    assert cost(under_terms(items)) <= min(1.01 * min(extremes), 0.8 * max(extremes))


def test_the_trade_offs_sample_stands_for_a_large_skewed_range():
    rates, prices = np.random.default_rng(0).lognormal(0, [[1.5], [1.0]], (2, 3000))
    every = [place(str(k), rates[k], unit_cost=prices[k]) for k in range(3000)]
    weights = _sample([[each] for each in every], in_money=True)
    assert 180 <= len(weights) <= 200
    stock = {each.series: each.terms.value(each.rate**0.6) for each in every}
    estimate = sum(weight * stock[series] for series, weight in weights.items())
    assert estimate == pytest.approx(sum(stock.values()), rel=0.05)
