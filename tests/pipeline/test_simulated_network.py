"""Every unit is accounted for, whatever the network and whatever is ordered."""

import numpy as np
import pandas as pd
import pytest

import newsfuse
from newsfuse.domain.series import Series
from newsfuse.domain.suppliers import DeliveryTerms
from newsfuse.domain.terms import Terms
from newsfuse.inventory.stock import Lot, Position
from newsfuse.pipeline.simulation.chain import Booking, SimulatedChain
from tests.simulated import sales

START, DAY = pd.Timestamp("2024-02-12"), pd.Timedelta(days=1)


def random_terms(rng, source):
    return Terms(
        lead=int(rng.integers(1, 4)),
        cover=1,
        shelf_life=rng.choice([None, 1, 3, 8]),
        pack=rng.choice([None, 4]),
        supplier=source or "Mill",
        supplied_by=source,
        delays=[(), (0.5, 0.2, 0.0, 0.3)][rng.integers(2)],
    )


def assert_balanced(record, opening):
    came = opening + record.bought.sum(axis=1).cumsum()
    gone = (record.sold + record.expired).sum(axis=1).cumsum()
    assert (came == (record.in_transit + record.on_hand).sum(axis=1) + gone).all()
    assert min(cells.min() for cells in vars(record).values()) >= 0


@pytest.mark.parametrize("seed", range(60))
def test_every_unit_is_bought_in_transit_on_a_shelf_sold_or_expired(seed):
    rng = np.random.default_rng(seed)
    names = [str(name) for name in rng.permutation(rng.integers(2, 8))]
    terms = [random_terms(rng, str(rng.choice(["", *names[k + 1 :]]))) for k in range(len(names))]
    held, coming = rng.integers(0, 20, (2, len(names))).tolist()
    opening = [
        Position(pack=own.pack).stocked([Lot(units, 0, own.last_sale(0))], [(more, 1)], -1, own)
        for own, units, more in zip(terms, held, coming, strict=True)
    ]
    chain = SimulatedChain([Series(name, "tea") for name in names], terms, opening, range(20), seed)
    demand = rng.poisson(4, (20, len(names))) * rng.integers(0, 2, len(names))
    for night in range(-1, 19):
        chain.book(Booking(k, 4.0 * rng.integers(0, 6), night + own.lead) for k, own in enumerate(terms))
        chain.pass_period(demand[night + 1].astype(float))
    record = chain.record
    assert_balanced(record, sum(held) + sum(coming))
    assert (record.sold + record.lost == demand).all()
    flow = record.arrived - record.shipped - record.sold - record.expired
    assert (held + flow.cumsum(axis=0) == record.on_hand).all()


def test_deliveries_come_late_as_often_as_the_terms_say_and_pay_their_fee_once():
    delivery = DeliveryTerms(order_cost=30, free_from=100)
    terms = Terms(1, 1, supplier="Mill", unit_cost=2, delivery=delivery, delays=(0.6, 0.0, 0.4))
    series = [Series(f"S{k}", product) for k in range(300) for product in ("tea", "jam")]
    chain = SimulatedChain(series, [terms] * 600, [Position()] * 600, range(3))
    chain.book(Booking(k, 50.0 if k < 2 else 10.0 + 10 * (k % 2), 0) for k in range(600))
    chain.pass_period(np.zeros(600))
    overdue = [chain.position(each, terms).overdue > 0 for each in series]
    assert np.mean(overdue) == pytest.approx(0.4, abs=0.07)
    assert overdue[::2] == overdue[1::2]
    assert (chain.record.arrived[2] > 0).tolist() == overdue
    assert chain.record.fees[0, :4].tolist() == [0, 0, 10, 20]


def network(seed):
    """Two products in three stores, from a regional warehouse, a central one, a store, or direct."""
    rng, rows = np.random.default_rng(seed), []
    for product in ("tea", "jam"):
        sources = {"S0": "North", "S1": rng.choice(["North", "S2"]), "S2": rng.choice(["Main", ""])}
        for store, source in (sources | {"North": "Main", "Main": ""}).items():
            row = {"store": store, "product": product, "supplied_by": source, "lead": rng.integers(1, 4)}
            rows.append(row | {"pack": rng.choice([1, 3]), "shelf_life": 6 if product == "jam" else None})
    due = pd.date_range("2024-01-01", periods=12)
    return {
        "items": pd.DataFrame(rows).assign(supplier="Mill", unit_cost=2, unit_load=1, b=4, h=0.1, waste=2),
        "suppliers": pd.DataFrame([{"supplier": "Mill", "order_cost": 4, "min_value": 30, "max_load": 90}]),
        "deliveries": pd.DataFrame(
            {"supplier": "Mill", "due": due, "received": due + DAY * np.tile([0, 0, 1], 4)}
        ),
        "budget": 200,
        "start": START,
    }


@pytest.fixture(scope="module")
def history():
    return sales(stores=3, days=50, products=("tea", "jam"), level=5)


@pytest.fixture(scope="module")
def replayed(history):
    return newsfuse.simulate(history, **network(0))


@pytest.mark.parametrize("seed", [1])
def test_every_policy_accounts_for_every_unit_and_keeps_the_terms(history, monkeypatch, seed):
    results, orders, book = [], [], SimulatedChain.book

    def watched(chain, bookings):
        orders.append((chain, bookings := list(bookings)))
        book(chain, bookings)

    monkeypatch.setattr(SimulatedChain, "book", watched)
    monkeypatch.setattr("newsfuse.api.simulating.simulation_report", lambda result, _: results.append(result))
    newsfuse.simulate(history, **network(seed))
    for name in ("newsfuse", "min-max"):
        assert_balanced(record := results[0].outcomes[name], 0)
        assert min(record.shipped.sum(), record.sold.sum(), record.fees.sum()) > 0
    bought = pd.DataFrame(
        (id(chain), due - chain.terms[place].lead, due, chain.series[place].store, units)
        for chain, bookings in orders
        for place, units, due in bookings
        if units and chain.source[place] < 0
    ).set_axis(["policy", "night", "due", "store", "units"], axis=1)
    deliveries = bought.groupby(["policy", "night", "due", "store"])["units"].sum()
    assert deliveries.between(15, 90).all()
    assert (2 * deliveries + 4).groupby(["policy", "night"]).sum().max() <= 200


def test_the_table_balances_at_every_place_and_counts_money(replayed):
    before = replayed.groupby(["store", "product"])["on_hand"].shift(fill_value=0)
    assert (before + replayed.eval("order - shipped - sold - expired")).equals(replayed["on_hand"])
    assert replayed["value"].equals(2.0 * replayed["order"])
    charged = replayed.eval("4 * lost + 0.1 * on_hand + 2 * expired + fee")
    np.testing.assert_allclose(replayed["cost"], charged, atol=1e-5)


def test_later_sales_change_no_earlier_purchase_or_shipment(history, replayed):
    turn = START + 5 * DAY
    changed = history.assign(demand=history["demand"].mask(history["date"] >= turn, 0))
    after = newsfuse.simulate(changed, **network(0))
    known = pd.to_datetime(replayed["date"]) <= turn  # a period's goods move before its sales are known
    pd.testing.assert_frame_equal(replayed[known][["order", "shipped"]], after[known][["order", "shipped"]])
    assert not replayed["shipped"].equals(after["shipped"])
