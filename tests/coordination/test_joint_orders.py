"""Suppliers' terms and the budget, with the demand's distribution known."""

import itertools
import math
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.known_demand import KnownDemand
from benchmarks.suppliers import Case
from newsfuse.coordination.deliveries import DeliveryKey
from newsfuse.coordination.knapsack import ORDINARY, Bound, Segments, select
from newsfuse.coordination.supply import CommonSupply, Supply
from newsfuse.domain.costs import CostRow
from newsfuse.domain.series import Series
from newsfuse.domain.suppliers import DeliveryTerms
from newsfuse.domain.terms import Terms
from newsfuse.inventory.cost_curves import NOW
from newsfuse.inventory.cycles import Cycles, cost_curves
from newsfuse.inventory.order import Order
from newsfuse.inventory.overrides import Overrides
from newsfuse.inventory.stock import Lot, Position
from newsfuse.running import grouping, stash

COSTS = CostRow("", "", "3", "0.05", is_nightly=True)


def item(delivery, **others):
    return Terms(
        **{"lead": 1, "cover": 1, "supplier": "Mill", "unit_cost": 2, "unit_load": 1} | others,
        delivery=delivery,
    )


def holding(units, terms, **limits):
    return Position(**limits).stocked([Lot(float(units), 1, terms.last_sale(1))], [], 0, terms)


def lines_of(placement):
    return [line for batch in placement.batches for line in batch.lines]


def night(means, terms, stock, costs=None, **options):
    positions = [holding(*each) for each in zip(stock, terms, strict=True)]
    placement = KnownDemand.of(means, costs or [COSTS] * len(means)).placed(terms, positions, **options)
    return lines_of(placement), placement


def drawn_night(rng):
    count, stores = int(rng.integers(1, 6)), 2
    least_value, least_load = rng.choice([0, 0, 40, 300]), rng.choice([0, 0, 25, 58])
    delivery = DeliveryTerms(
        order_cost=rng.choice([0, 0, 5, 40]),
        free_from=rng.choice([math.inf, 150]),
        min_value=least_value,
        min_load=least_load,
        max_load=rng.choice([math.inf, 60, 200]),
        closed=((3, 9),) * int(rng.integers(2)),
    )
    terms, costs = [], []
    for _ in range(count):
        cells = {"lead": int(rng.choice([1, 2, 2])), "shelf_life": [None, None, 1, 4][rng.integers(4)]}
        cells |= {"unit_cost": rng.choice([0.35, 2, 9]), "unit_load": rng.choice([0.3, 1, 2.5])}
        terms.append(item(delivery, **cells, delays=[(), (), (0.7, 0.2, 0.1)][rng.integers(3)]))
        costs.append(
            [COSTS, replace(COSTS, b="2,6@4"), CostRow("", "", "9", "1", promise=0.9)][rng.integers(3)]
        )
    limits = [
        {
            "pack": rng.choice([1, 5, 12]),
            "min_order": rng.choice([0, 0, 20]),
            "max_order": rng.choice([60, 1e4]),
        }
        for _ in terms
    ]
    positions = [
        holding(rng.choice([0, 3, 40]), *each[:1], **each[1])
        for each in [*zip(terms, limits, strict=True)] * stores
    ]
    return KnownDemand.of(rng.choice([0.2, 2, 9], count).tolist(), costs, stores), terms * stores, positions


@pytest.mark.parametrize("seed", range(5))
def test_no_delivery_breaks_its_terms_nor_a_night_its_budget(seed):
    rng, ordered = np.random.default_rng(seed), 0
    for _ in range(15):
        demand, terms, positions = drawn_night(rng)
        budget, available = [None, 30, 200, 500][rng.integers(4)], rng.choice([math.inf, 40])
        supply = Supply({(Series("", "0"), None): available})
        placement = demand.placed(terms, positions, budget, int(rng.choice([1, 1, 3])), supply)
        deliveries, supplied, spent = defaultdict(list), defaultdict(float), 0.0
        for line in (line for line in lines_of(placement) if line.order):
            assert line.order % line.pack == 0
            assert line.min_order <= line.order <= line.max_order
            deliveries[DeliveryKey.of(line)].append(line)
            supplied[line.period] += line.order * (line.series.product == "0")
        for key, lines in deliveries.items():
            asked = lines[0].terms.delivery
            value = sum(line.order * line.terms.unit_cost for line in lines)
            load = sum(line.order * line.terms.unit_load for line in lines)
            assert value >= asked.min_value - 1e-6
            assert asked.min_load - 1e-6 <= load <= asked.max_load + 1e-6
            assert not any(first <= key.period <= last for first, last in asked.closed)
            assert not asked.is_joint or placement.deliveries[key].value == pytest.approx(value)
            spent += value + asked.order_cost * (value < asked.free_from - 1e-6)
        assert spent <= (budget or math.inf) + 1e-6
        assert max(supplied.values(), default=0) <= available
        ordered += len(deliveries)
    assert ordered >= 5


@pytest.mark.parametrize(
    "terms",
    [
        DeliveryTerms(order_cost=4),
        DeliveryTerms(min_value=40),
        DeliveryTerms(order_cost=6, free_from=45),
        DeliveryTerms(order_cost=8, max_load=7),
    ],
    ids=["fee", "minimum", "free freight", "truck"],
)
def test_the_orders_are_nearly_those_of_a_dynamic_program(terms):
    case = Case(terms, means=(0.5, 1.5), shape=(10, 22))
    assert case.cost() <= 1.04 * case.best_cost()


@pytest.mark.parametrize(("life", "b"), [(None, "3"), (3, "3"), (None, "2,6@4")])
def test_the_cost_curves_are_those_of_running_the_shelf_with_each_order(life, b):
    terms = item(DeliveryTerms(order_cost=9), lead=2, shelf_life=life)
    demand = KnownDemand.of([4], [replace(COSTS, b=b, waste=1.5)])
    order = Order(*demand.lines([terms]), holding(7, terms), (), Overrides())
    curves = cost_curves(order.problem, order.packing, 0.0, Cycles((3, 6), 1, terms.delivery, "day"))
    costs = np.append(0, curves.slopes[NOW, 1] * np.diff(curves.units)).cumsum()

    def slowly(units):
        flow = order.problem.flow_over(5, units)
        kept = 0.05 * (flow.left - flow.expired)[1:].sum(axis=0) + 1.5 * flow.expired.sum(axis=0)
        return (demand.costs[0].shortage(flow.lost[1:].sum(axis=0)) + kept).mean()

    wanted = curves.units <= curves.wanted[NOW, 1]
    assert wanted.sum() > 8
    expected = [slowly(units) - slowly(0) for units in curves.units[wanted]]
    np.testing.assert_allclose(costs[wanted], expected, rtol=1e-5)


@pytest.mark.parametrize("seed", range(20))
def test_packs_between_a_minimum_and_a_truck_are_found_wherever_there_are_any(seed):
    rng = np.random.default_rng(seed)
    packs, least = rng.choice([5.0, 7, 12, 18], 3), float(rng.integers(20, 60))
    segments = Segments(
        np.arange(3), packs, np.full(3, 4.0), np.ones(3), rng.uniform(0.1, 1, 3), np.full(3, ORDINARY)
    )
    taken = select(segments, [Bound(np.ones(3), least)], Bound(np.ones(3), least + 1))
    is_possible = any(least <= packs @ each <= least + 1 for each in itertools.product(range(5), repeat=3))
    assert (taken is not None) == is_possible
    assert taken is None or least <= packs @ taken <= least + 1


def test_an_order_waits_until_waiting_costs_more_and_says_what_it_lacks():
    terms = [item(DeliveryTerms(order_cost=30, free_from=100))]
    (waiting,), placement = night([5], terms, [8])
    assert (waiting.order, waiting.notes[-1], placement.notices) == (0, "waits: 96 short of free freight", [])
    (due,), _ = night([5], terms, [1])
    assert (due.order, due.notes[-1]) == (50, "added to reach free freight at 100")
    assert due.shelf.projected[-1] == pytest.approx(46, abs=0.1)


def test_a_top_up_goes_to_what_sells_soonest_and_never_to_what_will_expire():
    delivery = DeliveryTerms(min_value=400)
    terms = [item(delivery), item(delivery), item(delivery, shelf_life=2)]
    (fast, slow, fresh), _ = night([10, 0.1, 5], terms, [0, 6, 0])
    assert fast.order + fresh.order == 200
    assert slow.order == 0
    assert fresh.order <= 20


def test_a_minimum_that_only_waste_could_reach_is_marked():
    (line,), placement = night([5], [item(DeliveryTerms(min_value=400), shelf_life=2)], [0])
    assert (line.order, line.is_off_terms) == (0, True)
    assert "short of the minimum of 400" in placement.notices[0].message


def test_a_promise_of_service_does_not_wait_for_a_fee():
    terms, promise = (
        [item(DeliveryTerms(order_cost=5000))],
        CostRow("", "", "19", "1", promise=0.95, is_nightly=True),
    )
    assert night([5], terms, [7], [promise])[0][0].order > 0
    assert night([5], terms, [7], [replace(promise, promise=0)])[0][0].order == 0


def test_trucks_are_filled_ahead_of_a_closure_that_the_last_cannot_bridge():
    open_all_year = DeliveryTerms(max_load=20)
    (usual,), _ = night([5], [item(open_all_year)], [5])
    (ahead,), _ = night([5], [item(replace(open_all_year, closed=((4, 17),)))], [5])
    assert usual.order < 10
    assert ahead.order == 20


def test_a_pack_that_no_truck_holds_is_marked():
    terms = [item(DeliveryTerms(max_load=20))] * 2
    placement = KnownDemand.of([5, 5], [COSTS] * 2).placed(
        terms, [holding(0, terms[0], pack=pack) for pack in (24, 1)]
    )
    assert [(line.order > 0, line.is_off_terms) for line in lines_of(placement)] == [
        (False, True),
        (True, False),
    ]


@pytest.mark.parametrize("limit", ["budget", "supply"])
def test_a_common_limit_goes_where_it_saves_most(limit):
    costs, terms = [replace(COSTS, b=b) for b in ("9", "1", "4")], [item(DeliveryTerms(), unit_cost=1)] * 3
    demand = KnownDemand.of([6, 6, 3], costs)
    common = Supply(common=(CommonSupply(frozenset(demand.series), 1, 14),))
    lines, _ = night([6, 6, 3], terms, [0] * 3, costs, **{limit: {"budget": 14, "supply": common}[limit]})
    each = [own(demand.paths(k)[:, :1], np.arange(15)).mean(axis=0) for k, own in enumerate(demand.costs)]
    best = min(
        sum(each[k][n] for k, n in enumerate(own))
        for own in itertools.product(range(15), repeat=3)
        if sum(own) <= 14
    )
    assert sum(each[k][int(line.order)] for k, line in enumerate(lines)) == pytest.approx(best)


def test_a_budget_for_one_minimum_buys_one_delivery_and_not_two_halves():
    terms = [item(DeliveryTerms(min_value=100), supplier=name) for name in "AB"]
    lines, _ = night([5, 5], terms, [0, 0], budget=150)
    assert sorted(line.order for line in lines) == [0, 50]
    (line,), placement = night([5], terms[:1], [0], budget=60)
    assert line.notes == ["not ordered: the budget of 60 is below the minimum of 100"]
    assert placement.notices[0].level == "warning"


@pytest.mark.parametrize(("fee", "pack"), [(20, 1), (0, 30)])
def test_a_minimum_that_the_fee_or_the_packs_put_beyond_the_budget_is_warned_of(fee, pack):
    terms = item(DeliveryTerms(order_cost=fee, min_value=100))
    placement = KnownDemand.of([5], [COSTS]).placed([terms], [holding(0, terms, pack=pack)], budget=110)
    (line,) = lines_of(placement)
    assert line.notes[-1] == "not ordered: the budget of 110 pays for no delivery that meets the minimum"
    assert (line.order, placement.notices[0].code) == (0, "supplier-terms")


def test_a_delay_that_an_empty_shelf_suffers_anyway_does_not_lengthen_the_cycle():
    """A delay of one period moves the order by at most that period's demand."""
    delivery = DeliveryTerms(order_cost=10)

    def order(delays):
        return night([5], [item(delivery, delays=delays)], [0])[0][0].order

    assert order((0.5, 0.5)) == pytest.approx(order(()), abs=5)


def test_an_overdue_order_counts_as_far_as_earlier_ones_were_as_late():
    def order(delays, open_orders):
        terms = item(DeliveryTerms(), delays=delays)
        position = Position().stocked([Lot(10.0, 1, math.inf)], open_orders, 0, terms)
        return lines_of(KnownDemand.of([5], [COSTS]).placed([terms], [position]))[0].order

    late = (0.5, 0.3, 0.2)
    assert order(late, []) > order((), []) + 3
    assert order(late, [(30, 0)]) == 0
    assert order(late, [(30, -2)]) == order(late, [])


def test_open_orders_for_the_same_date_take_room_on_the_truck():
    delivery = DeliveryTerms(max_load=20)
    terms = [item(delivery), item(delivery, lead=3)]
    positions = [Position(True), Position().stocked([], [(14, 1), (9, 2)], 0, terms[1])]
    first, _ = lines_of(KnownDemand.of([5, 5], [COSTS] * 2).placed(terms, positions))
    assert (first.order, first.notes) == (6, ["cut to fit the truck of 20, of which open orders take 14"])


def test_curves_that_wait_on_disk_give_the_same_orders(monkeypatch):
    def orders():
        terms = [item(DeliveryTerms(order_cost=9, min_value=90))] * 9
        positions = [holding(k, terms[0]) for k in range(9)]
        placement = KnownDemand.of([1, 4, 9], [COSTS] * 3, 3).placed(terms, positions, budget=400)
        return [(line.order, line.notes) for line in lines_of(placement)]

    in_memory = orders()
    monkeypatch.setattr(grouping, "MOST_WAITING", 2)
    monkeypatch.setattr(stash, "MOST_HELD", -1)
    assert orders() == in_memory
    assert any("budget" in note for _, notes in in_memory for note in notes)
