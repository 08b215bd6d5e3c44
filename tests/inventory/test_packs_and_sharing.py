"""Against trying every possible order."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from newsfuse import PiecewiseCost
from newsfuse.coordination import sharing
from newsfuse.coordination.sharing import Claim, share
from newsfuse.domain.costs import Costs
from newsfuse.inventory.expected_cost import ExpectedCost
from newsfuse.inventory.packs import Packing

COSTS = [("9", "1"), ("1", "3"), ("2,9@3", "1"), ("4", "1,5@2")]


def random_store(rng, packs):
    needs = rng.normal(rng.uniform(-2, 12), rng.uniform(0.1, 4), 15).round(rng.choice([0, 2]))
    cost = ExpectedCost(needs, Costs(*map(PiecewiseCost.parse, COSTS[rng.integers(len(COSTS))])))
    least = rng.choice([0, 0, 5, 9]) if len(packs) > 1 else 0
    return cost, Packing(rng.choice(packs), least, rng.choice([math.inf, math.inf, 10, 0]))


@pytest.mark.parametrize("costs", COSTS)
def test_the_expected_cost_is_the_mean_of_the_costs(costs):
    costs, needs, orders = Costs(*map(PiecewiseCost.parse, costs)), np.array([-1, 2.5, 4, 11]), np.arange(15)
    np.testing.assert_allclose(ExpectedCost(needs, costs)(orders), costs(needs, orders[:, None]).mean(axis=1))


def allowed(packing):
    amounts = packing.pack * np.arange(1, 30 // packing.pack + 1)
    return [0, *amounts[(amounts >= packing.least) & (amounts <= packing.most)]]


@pytest.mark.parametrize("seed", range(10))
def test_the_best_order_is_the_cheapest_allowed(seed):
    rng = np.random.default_rng(seed)
    for _ in range(40):
        cost, packing = random_store(rng, [0.5, 1, 4, 6, 12])
        order = packing.best_packs(cost) * packing.pack
        assert order in allowed(packing)
        assert cost(order) == pytest.approx(cost(allowed(packing)).min())


@pytest.mark.parametrize("packs", [[2], [1.5, 2, 3, 6]], ids=["greedy", "integer program"])
@pytest.mark.parametrize("seed", range(25))
def test_sharing_is_the_cheapest_within_the_supply(packs, seed):
    rng = np.random.default_rng(seed)
    stores = [random_store(rng, packs) for _ in range(3)]
    claims = [Claim.of(cost, replace(each, most=each.best_packs(cost) * each.pack)) for cost, each in stores]
    available = round(rng.uniform(0, 1) * sum(claim.wanted * claim.pack for claim in claims), 1)
    orders = share(claims, available) * [packing.pack for _, packing in stores]
    choices = [list(zip(allowed(packing), cost(allowed(packing)), strict=True)) for cost, packing in stores]
    totals = np.array(list(itertools.product(*choices))).sum(axis=1)
    assert orders.sum() <= available
    assert all(order in allowed(packing) for order, (_, packing) in zip(orders, stores, strict=True))
    found = sum(cost(order) for order, (cost, _) in zip(orders, stores, strict=True))
    assert found == pytest.approx(totals[totals[:, 0] <= available, 1].min())


def test_a_supply_for_many_stores_needs_no_search_to_be_nearly_the_best(monkeypatch):
    """Beside the bound that a price on the supply gives, by weak duality."""
    rng = np.random.default_rng(0)
    stores = [random_store(rng, [1, 4, 6, 12]) for _ in range(400)]
    claims = [Claim.of(cost, replace(each, most=each.best_packs(cost) * each.pack)) for cost, each in stores]
    available = sum(claim.wanted * claim.pack for claim in claims) / 2
    monkeypatch.setattr(sharing, "searched", None)
    orders = share(claims, available) * [packing.pack for _, packing in stores]
    prices = np.linspace(0, 9, 200)[:, None]
    each = [
        (cost(0.0) - cost(allowed(packing)) - prices * allowed(packing)).max(axis=1)
        for cost, packing in stores
    ]
    saved = sum(cost(0.0) - cost(order) for order, (cost, _) in zip(orders, stores, strict=True))
    assert orders.sum() <= available
    assert saved >= 0.998 * (np.sum(each, axis=0) + prices[:, 0] * available).min()
