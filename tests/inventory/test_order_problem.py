"""Against dynamic programs, with the law of demand known."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.shelf import Case
from newsfuse import PiecewiseCost
from newsfuse.domain.costs import Costs
from newsfuse.inventory.demand_paths import anchored
from newsfuse.inventory.expected_cost import ExpectedCost


def test_the_dynamic_program_gives_the_published_optimum():
    """Zipkin (2008), for one period in transit."""
    assert Case(5, 9, lead=2).best_cost() == pytest.approx(5.44, abs=0.005)


@pytest.mark.parametrize(
    "case",
    [
        Case(3, 4, lead=3),
        Case(1, 15, lead=2, pack=24),
        Case(1, 9, lead=2, pack=24),
        Case(3, 1, lead=2, h=0, life=3, waste=0.8),
        Case(2, 4, lead=2, h=0.2, life=3, waste=1, pack=6),
    ],
    ids=["lost sales", "a slow pack", "a pack that never pays", "perishable", "perishable in packs"],
)
def test_the_orders_are_nearly_the_best(case):
    assert case.outcome()[0] <= 1.02 * case.best_cost()


@pytest.mark.parametrize(("mean", "pack"), [(0.1, 6), (1, 24), (2, 12), (8, 10)])
def test_a_service_level_holds_whatever_the_pack(mean, pack):
    assert 0.95 <= Case(mean, 19, lead=2, pack=pack, service_level=0.95).outcome()[1] < 0.9995


@pytest.mark.parametrize("costs", [("9", "1"), ("1", "3"), ("2,9@3", "1")])
@pytest.mark.parametrize(
    ("mean", "target"), [(0, 2), (0.2, 0), (0.2, 3), (30, 50), (30, 140), (5000, 14_000)]
)
def test_anchored_paths_make_the_target_the_best_order(costs, mean, target):
    costs = Costs(*map(PiecewiseCost.parse, costs))
    demand = stats.poisson.rvs(mean, size=(6, 400), random_state=0).astype(float)
    moved = anchored(demand, np.ones(6), slice(1, 4), float(target), costs, 1.0)
    assert ExpectedCost(moved[1:4].sum(axis=0), costs).best == target
    np.testing.assert_array_equal(moved[0], demand[0])
    assert moved.min() >= 0
