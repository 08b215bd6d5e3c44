"""Suppliers' terms through `predict` and `explain`. Demand never varies, so the orders work out on paper."""

import numpy as np
import pandas as pd
import pytest

import newsfuse
from tests.simulated import series

DEMAND = {"flour": 10, "salt": 5}
# The last sales are on Sunday, 2024-02-11.
SALES = pd.concat(
    series({store: [n] * 42 for store in "AB"}).assign(product=name) for name, n in DEMAND.items()
)
ITEMS = pd.DataFrame(
    {"product": list(DEMAND), "supplier": "Mill", "unit_cost": 2, "unit_load": 1, "b": 3, "h": 0.1}
)
EMPTY = pd.DataFrame({"store": list("AABB"), "product": [*DEMAND] * 2, "on_hand": 0})


@pytest.fixture(scope="module")
def model():
    return newsfuse.fit(SALES, items=ITEMS)


def mill(**terms):
    return pd.DataFrame([{"supplier": "Mill", **terms}])


def open_order(date, quantity=30):
    return pd.DataFrame([{"store": "A", "product": "flour", "date": date, "quantity": quantity}])


def test_a_fee_gives_the_economic_order_quantity(model):
    """The square root of 2 * 12 / (0.1 * 15) is 4 days."""
    orders = newsfuse.predict(model, stock=EMPTY, suppliers=mill(order_cost=12))
    assert orders["order"].tolist() == [40, 20] * 2
    assert orders["note"][0].endswith("bought for 4 days, to spread the fee of 12")


def test_each_of_a_horizons_deliveries_sees_the_one_before():
    model = newsfuse.fit(SALES, items=ITEMS, suppliers=mill(min_value=90), horizon=5)
    orders = newsfuse.predict(model, stock=EMPTY).query("store == 'A' and product == 'flour'")
    assert orders["order"].tolist() == [30, 0, 0, 30, 0]


def test_an_explanation_names_each_term_and_adds_up(model):
    night = {"stock": EMPTY, "suppliers": mill(min_value=60, order_cost=12), "budget": 200}
    orders = newsfuse.predict(model, **night)
    parts = pd.concat(newsfuse.explain(model, store=store, **night) for store in "AB")
    np.testing.assert_allclose(parts.groupby(["store", "product"])["units"].sum(), orders["order"])
    assert {"delivery fee", "budget"} <= set(parts["part"])
    assert 190 < orders["value"].sum() + 2 * 12 <= 200


def test_a_fixed_order_is_topped_up_by_the_others_or_marked(model, heard):
    def fixed(*products):
        adjust = pd.DataFrame({"store": "A", "product": products, "order": 5})
        orders = newsfuse.predict(
            model, stock=EMPTY, suppliers=mill(min_value=90), adjust=adjust, listener=heard
        )
        return orders.query("store == 'A'")

    assert fixed("salt")["order"].tolist() == [40, 5]
    assert "supplier-terms" not in heard.messages
    assert fixed("salt", "flour")["order"].tolist() == [5, 5]
    assert "Mill to A (the fixed orders are below the supplier's minimum)" in heard.messages["supplier-terms"]


def test_a_fixed_order_keeps_no_note_on_packs(model):
    adjust = pd.DataFrame({"product": ["flour"], "order": 0})
    notes = newsfuse.predict(model, stock=EMPTY.assign(pack=12), adjust=adjust)["note"]
    assert ["packs" in note for note in notes] == [False, True] * 2


def test_goods_on_order_are_not_called_stock(model):
    note = newsfuse.predict(model, stock=EMPTY, open_orders=open_order("2024-02-12", 18))["note"][0]
    assert note.endswith("; 18 on order")


def test_an_overdue_order_is_reported_as_it_is_counted(model, heard):
    due = pd.date_range("2024-01-01", periods=8)
    past = mill().merge(
        pd.DataFrame({"due": due, "received": due + pd.to_timedelta([0, 1] * 4, "D")}), how="cross"
    )
    orders = [
        newsfuse.predict(model, stock=EMPTY, open_orders=open_order(date), deliveries=past, listener=heard)[
            "order"
        ][0]
        for date in ("2024-02-11", "2024-02-09")
    ]
    assert orders == [0, 20]
    assert "due 2024-02-11" in heard.messages["overdue-expected"]
    assert "due 2024-02-11" not in heard.messages["overdue"]


@pytest.mark.parametrize(("date", "is_skipped"), [("2024-02-13", False), ("2024-02-20", True)])
def test_a_night_without_a_delivery_names_the_next_and_any_that_was_skipped(model, heard, date, is_skipped):
    newsfuse.predict(
        model, open_orders=open_order(date), suppliers=mill(lead=3, delivery_days="Tue Fri"), listener=heard
    )
    assert "the sales of 2024-02-13 (for 2024-02-16 from Mill)" in heard.messages["no-delivery"]
    assert ("2024-02-13 from Mill" in heard.messages.get("skipped-delivery", "")) == is_skipped


def test_a_fixed_order_is_not_topped_up_beyond_the_budget(model, heard):
    adjust = pd.DataFrame({"store": ["A"], "product": "salt", "order": 5})
    night = {"stock": EMPTY, "suppliers": mill(min_value=90), "adjust": adjust, "budget": 50}
    assert newsfuse.predict(model, **night, listener=heard)["order"].tolist() == [0, 5, 0, 0]
    assert "need more than the budget of 50" in heard.messages["limit-exceeded"]
