"""How late deliveries come, from a file of past ones."""

import numpy as np
import pandas as pd
import pytest

import newsfuse
from newsfuse.api.item_inputs import items_of
from newsfuse.domain.delays import DelayTable
from newsfuse.domain.series import Series
from newsfuse.domain.settings import FitOptions
from newsfuse.history.ledger import Ledger
from newsfuse.reading import read_sales
from tests.steady import steady_sales, table

ITEMS = "product,supplier,lead,delivery_days bread,Mill,2, milk,Dairy,2,Mon/Thu tea,Mill,4,"


@pytest.fixture(scope="module")
def learn():
    """From past deliveries, the chances of each product in store A, and the notices."""
    ledger = Ledger.of([read_sales(steady_sales())])

    def learn(deliveries, items=ITEMS):
        files = {"items": items and table(items), "deliveries": table(deliveries.replace("#", "2024-"))}
        found, notices = items_of(files, ledger, FitOptions())
        terms = {name: found.terms(Series("A", name), FitOptions()) for name in ledger.products}
        return {name: own.delays for name, own in terms.items()}, {n.code: n.message for n in notices}

    return learn


def test_a_suppliers_record_holds_for_all_its_items_and_ends_with_the_sales(learn):
    delays, told = learn("""supplier,due,received Mill,#01-08,#01-07 Mill,#01-15,#01-15 Mill,#01-22,#01-24
        Mill,#01-29,#01-29 Mill,#02-05,#02-12 Mill,#02-09, Mill,#01-03,2023-01-03 Mil,#01-04,#01-09""")
    assert delays == {"bread": (0.75, 0, 0.25), "tea": (0.75, 0, 0.25), "milk": ()}
    assert "row 7: left out" in told["odd-date"]
    assert "Mil (row 8)" in told["unmatched-rows"]


def test_an_order_was_due_on_the_first_delivery_day_after_its_lead(learn):
    delays, _ = learn("product,ordered,received milk,#01-08,#01-11 milk,#01-12,#01-15 milk,#01-16,#01-19")
    assert delays["milk"] == pytest.approx((2 / 3, 1 / 3))


def test_an_order_counts_once_and_its_parts_by_their_quantity(learn):
    delays, _ = learn("""product,due,received,quantity bread,#01-08,#01-08,30 tea,#01-08,#01-08,30
        bread,#01-08,#01-09,20 bread,#01-15,#01-15,1 bread,#01-22,#01-22,900 bread,#01-22,#01-29,-5""")
    assert delays["bread"] == pytest.approx((2.75 / 3, 0.25 / 3))


def test_without_suppliers_a_product_has_no_other_products_record(learn):
    delays, _ = learn("product,due,received tea,#01-08,#01-09 tea,#01-15,#01-16 tea,#01-22,#01-23", None)
    assert delays == {"bread": (), "milk": (), "tea": (0, 1)}


@pytest.mark.parametrize(
    ("deliveries", "message"),
    [
        ("supplier,ordered,received Mill,#01-08,#01-11", "row 1: .* different leads"),
        ("supplier,ordered,received Dairy,#01-08,#01-07", "row 1, .* before it was ordered"),
        ("supplier,received Mill,#01-08", "were due or ordered"),
        ("supplier,due,received Mill,#01-08,#01-08 Mill,,#01-09", "row 2, .* no date due"),
        ("store,due,received A,#01-08,#01-08", "does not say who delivered"),
        ("product,due,received cake,#01-08,#01-08", "No row .* matches an item: cake"),
    ],
)
def test_a_record_that_cannot_be_read_is_refused(learn, deliveries, message):
    with pytest.raises(newsfuse.InputError, match=message):
        learn(deliveries)


def receipts(chances, orders=30):
    """Of products that are one period late with those chances."""
    late = np.random.default_rng(0).random((len(chances), orders)) < np.array(chances)[:, None]
    product, due = np.indices(late.shape).reshape(2, -1)
    keys = {"supplier": "Mill", "store": "", "product": product.astype(str), "quantity": 1.0}
    return pd.DataFrame(keys | {"due": due, "received": due + late.ravel()}), late.mean(axis=1)


def late_chances(delays, count):
    return np.array([delays.of("Mill", "A", str(product))[1] for product in range(count)])


def test_products_that_differ_only_by_chance_share_one_record():
    past, seen = receipts([0.3] * 40)
    assert late_chances(DelayTable.learned(past, 99), 40) == pytest.approx(seen.mean())


def test_shrinking_comes_near_the_posterior_under_the_true_prior():
    truth = np.random.default_rng(1).beta(2, 6, 200)
    past, seen = receipts(truth, orders=12)
    posterior = (2 + 12 * seen) / (8 + 12)
    ours, best, own, pooled = (
        np.mean((each - truth) ** 2)
        for each in (late_chances(DelayTable.learned(past, 99), 200), posterior, seen, seen.mean())
    )
    assert ours < min(1.1 * best, 0.8 * own, 0.8 * pooled)


def test_a_replay_knows_only_what_had_been_received():
    past, _ = receipts([0.5])
    past.loc[past["due"] >= 20, "received"] += 5
    known = DelayTable.learned(past, 99).known_by(22)
    assert known == DelayTable.learned(past[past["due"] < 20], 99)
    assert len(known.of("Mill", "", "0")) == 2
