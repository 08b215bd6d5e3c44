import pandas as pd
import pytest

import newsfuse
from tests.simulated import by_store, sales

SALES = sales(stores=3, days=56).drop(columns="promo")
SALES["demand"] *= SALES["store"].map({"S0": 1, "S1": 10, "S2": 1})
LIKE = pd.DataFrame({"store": ["New"], "like": "S1"})


@pytest.fixture(scope="module")
def model():
    return newsfuse.fit(SALES, b=9, h=1, items=LIKE, jobs=1)


def test_a_new_store_starts_from_the_one_that_it_is_like(model, heard):
    without = newsfuse.fit(SALES, b=9, h=1, jobs=1)
    for orders in (
        newsfuse.predict(model, listener=heard),
        newsfuse.predict(without, items=LIKE, listener=heard),
    ):
        assert by_store(orders)["New"] == pytest.approx(by_store(orders)["S1"], rel=0.3)
    assert "unmatched-rows" not in heard.messages


def test_its_own_sales_take_over(model):
    newer = sales(stores=3, days=84).drop(columns="promo").query("date > '2024-02-25'")
    opened = newer[newer["store"] == "S0"].assign(store="New")
    newer["demand"] *= newer["store"].map({"S0": 1, "S1": 10, "S2": 1})
    orders = by_store(newsfuse.predict(model, sales=pd.concat([newer, opened])))
    assert orders["New"] < 0.5 * orders["S1"]


def test_it_must_be_like_a_store_of_the_sales():
    with pytest.raises(newsfuse.InputError, match="New is like S9, which is no store"):
        newsfuse.check(SALES, items=LIKE.assign(like="S9"))
