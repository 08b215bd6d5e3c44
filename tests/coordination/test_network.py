"""Orders through warehouses. With sales that never vary, the right ones can be counted by hand."""

from io import StringIO

import pandas as pd
import pytest

import newsfuse
from newsfuse import InputError
from tests.simulated import sales, series

DAY = pd.Timedelta(days=1)
NOW = pd.Timestamp("2024-02-12")  # the first day after the sales


def table(text):
    return pd.read_csv(StringIO(text.replace(" ", "\n")), dtype={"store": str})


def stock(**units):
    return pd.DataFrame({"store": list(units), "on_hand": list(units.values())})


def orders(model, column="order", **files):
    return newsfuse.predict(model, **files).set_index("store")[column].to_dict()


def items(text):
    return table(text).assign(product="tea")


@pytest.fixture(scope="module")
def steady():
    """A sells 10 a day and B 20. Both get tea from DC overnight, and DC gets it in three days."""
    rows = items("store,supplied_by,lead,b,h A,DC,1,9,1 B,DC,1,4,1 DC,,3,,0.2").assign(supplier="Mill")
    return newsfuse.fit(series({"A": [10] * 42, "B": [20] * 42}).assign(product="tea"), items=rows)


@pytest.fixture(scope="module")
def noisy():
    rows = "product,store,supplied_by,supplier,lead,h,pack,unit_cost"
    rows += " tea,,DC,Mill,2,0.2,,2 tea,DC,,,4,0.05,10, jam,,DC,Mill,2,0.2,,3 jam,DC,,,4,0.05,,"
    return newsfuse.fit(
        sales(stores=4, days=42, products=("tea", "jam"), level=8, promo=0), b=5, items=table(rows)
    )


def both(**units):
    return pd.concat(stock(**units).assign(product=name) for name in ("tea", "jam"))


def test_the_warehouse_buys_what_its_stores_will_ask(steady):
    found = newsfuse.predict(steady, stock=stock(A=4, B=0, DC=70)).set_index("store")
    # It ships 26 and 30 before the delivery, and so has 14 of the 30 for that day.
    assert found["order"].to_dict() == {"A": 6, "B": 20, "DC": 16}
    assert found["date"]["DC"] == "2024-02-14"


def test_sales_that_are_lost_meanwhile_are_not_bought(steady):
    assert orders(steady, stock=stock(A=0, B=0, DC=0)) == {"A": 0, "B": 0, "DC": 30}


def test_short_stock_goes_where_it_saves_most(steady):
    found = newsfuse.predict(steady, stock=stock(A=0, B=0, DC=10)).set_index("store")
    assert found["order"][["A", "B"]].tolist() == [10, 0]
    assert "DC has 10" in found["note"]["B"]
    assert found["review"].tolist() == ["", "warehouse is short", "runs empty before the delivery"]


def test_stock_is_held_back_for_customers_who_matter_more(steady):
    rows = items("store,supplied_by,lead A,,3 B,A,1")
    found = newsfuse.predict(steady, items=rows, stock=stock(A=20, B=0)).set_index("store")
    assert found["order"]["B"] == 0
    assert "until its next delivery" in found["note"]["B"]


@pytest.mark.parametrize(("due", "shipped"), [(NOW - DAY, 0), (NOW, 30), (NOW + DAY, 0)])
def test_only_the_mornings_delivery_can_be_shipped_on(steady, due, shipped):
    coming = pd.DataFrame({"store": ["DC"], "date": due, "quantity": 60})
    found = orders(steady, stock=stock(A=0, B=0, DC=0), open_orders=coming)
    assert found["A"] + found["B"] == shipped


def test_goods_bought_tonight_pass_through_two_warehouses_in_a_morning(steady):
    rows = items("store,supplied_by,lead,h A,DC,1,1 B,DC,1,1 DC,Port,1,0.2 Port,,1,0.1")
    found = orders(steady, items=rows, stock=stock(A=3, B=0, DC=5, Port=2))
    assert found == {"A": 7, "B": 20, "DC": 22, "Port": 20}


def test_a_store_may_supply_another_and_still_serve_its_own_customers(steady):
    rows = items("store,supplied_by,lead A,B,1 B,,1")
    assert orders(steady, items=rows, stock=stock(A=0, B=5)) == {"A": 10, "B": 25}
    parts = newsfuse.explain(steady, store="B", items=rows, stock=stock(A=0, B=5)).set_index("part")["units"]
    assert parts[["what its stores will ask", "its own sales", "stock"]].tolist() == [10, 20, -5]


def test_a_store_may_get_the_item_direct(steady):
    rows = items("store,supplied_by,lead A,DC,1 B,,1 DC,,1")
    assert orders(steady, items=rows, stock=stock(A=0, B=0, DC=0)) == {"A": 10, "B": 20, "DC": 10}


def test_each_delivery_of_a_horizon_is_held_to_what_is_left():
    rows = items("store,supplied_by,lead A,DC,1 DC,,5")
    model = newsfuse.fit(series({"A": [10] * 42}).assign(product="tea"), b=9, h=1, items=rows, horizon=3)
    found = newsfuse.predict(model, stock=stock(A=0, DC=14))
    assert found.query("store == 'A'")["order"].tolist() == [10, 4, 0]


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("product,factor tea,2", [20, 40, 60]),
        ("supplier,factor Mill,2", [20, 40, 60]),
        ("product,order tea,2", [2, 2, 4]),
    ],
)
def test_the_planners_word_for_all_stores_reaches_the_warehouse_once(steady, row, expected):
    given = {"items": items("store,supplied_by,lead A,DC,1 B,DC,1 DC,,1"), "stock": stock(A=0, B=0, DC=0)}
    found = orders(steady, adjust=table(row), **given)
    assert list(found.values()) == expected


def test_a_closure_that_is_planned_beyond_the_warehouses_lead_is_not_bought_for(steady):
    rows = items("store,supplied_by,lead A,DC,6 B,,1 DC,,9")
    dates = pd.date_range(NOW, periods=20)
    plan = pd.DataFrame({"date": dates, "store": "A", "open": dates < NOW + 13 * DAY})
    given = {"items": rows, "stock": stock(A=50, B=0, DC=80)}
    assert (orders(steady, **given)["DC"], orders(steady, future=plan, **given)["DC"]) == (10, 0)


def test_a_night_on_which_only_the_warehouse_orders_says_nothing_else(steady, heard):
    rows = items("store,supplied_by,delivery_days A,DC,Wed B,DC,Wed")
    assert orders(steady, items=rows, stock=stock(A=20, B=40, DC=0), listener=heard) == {"DC": 210}
    assert not {"no-delivery", "all-closed"} & heard.messages.keys()


def test_not_even_a_fixed_order_gets_more_than_there_is(steady):
    fixed = pd.DataFrame({"store": ["B"], "product": "tea", "order": 50})
    found = orders(steady, stock=stock(A=0, B=0, DC=40), adjust=fixed)
    assert (found["A"], found["B"]) == (0, 40)


def test_a_budget_and_a_suppliers_minimum_bear_on_the_warehouse_alone(noisy):
    given = {"stock": both(S0=0, S1=0, S2=0, S3=0, DC=150)}
    free = newsfuse.predict(noisy, **given)
    poor = newsfuse.predict(noisy, budget=50, **given)
    large = newsfuse.predict(noisy, suppliers=table("supplier,min_value Mill,600"), **given)
    bought = [each.query("store == 'DC'")["value"].sum() for each in (poor, free, large)]
    assert 40 < bought[0] <= 50 < bought[1] < 600 <= bought[2]
    assert poor.query("store != 'DC'")["value"].sum() > 100


def test_a_transfer_keeps_its_minimum_when_one_item_runs_short(noisy):
    held = both(S0=0, S1=0, S2=0, S3=0, DC=900)
    held.loc[(held["store"] == "DC") & (held["product"] == "jam"), "on_hand"] = 8
    found = newsfuse.predict(noisy, suppliers=table("supplier,min_value DC,120"), stock=held).query(
        "store != 'DC'"
    )
    assert (found.groupby("store")["value"].sum() >= 120).all()
    assert found.query("product == 'jam'")["order"].sum() <= 8


def test_explain_adds_up_and_workers_agree(noisy):
    given = {"stock": both(S0=0, S1=30, S2=2, S3=9, DC=40)}
    found = newsfuse.predict(noisy, jobs=1, **given)
    pd.testing.assert_frame_equal(newsfuse.predict(noisy, jobs=2, **given), found)
    for store in ("DC", "S0"):
        sums = newsfuse.explain(noisy, store=store, **given).groupby("product")["units"].sum()
        assert sums.to_dict() == pytest.approx(
            found[found["store"] == store].set_index("product")["order"].to_dict()
        )


def test_a_picking_list_lies_beside_the_suppliers_files(steady, tmp_path):
    newsfuse.predict(steady, stock=stock(A=10, B=0, DC=60), by_supplier=tmp_path, output=tmp_path / "a.html")
    picked = pd.read_csv(tmp_path / "picking-dc.csv")
    assert picked[["store", "order", "supplied_by", "ship_date"]].values.tolist() == [
        ["B", 20, "DC", "2024-02-12"]
    ]
    assert pd.read_csv(tmp_path / "orders-mill.csv")[["store", "order"]].values.tolist() == [["DC", 20]]
    assert "what its stores will ask" in (tmp_path / "a.html").read_text()
    newsfuse.predict(
        steady, items=items("store,supplied_by A, B,"), stock=stock(A=0, B=0), by_supplier=tmp_path
    )
    assert not (tmp_path / "picking-dc.csv").exists()


def test_one_row_sends_a_product_through_warehouses_without_giving_them_its_lead(steady):
    rows = table("product,store,supplied_by,lead tea,,DC,2 tea,DC,Port, tea,Port,,6")
    history = series({"A": [10] * 42}).assign(product="tea")
    dates = orders(newsfuse.fit(history, b=9, h=1, items=rows), "date")
    assert dates == {"A": "2024-02-13", "DC": "2024-02-12", "Port": "2024-02-17"}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,DC B,DC DC,Port Port,DC", r"4(,| and) 5: DC gets tea from Port, which gets it from DC"),
        ("A,A B,", "2: A gets tea from A"),
    ],
)
def test_a_loop_is_refused_with_its_lines(steady, tmp_path, rows, message):
    items(f"store,supplied_by {rows}").to_csv(tmp_path / "items.csv", index=False)
    with pytest.raises(InputError, match=message):
        newsfuse.predict(steady, items=tmp_path / "items.csv")


def test_only_what_looks_like_a_slip_is_warned_of(steady, heard):
    newsfuse.predict(steady, stock=stock(A=0, B=0, DC=90), listener=heard)
    assert "DC" not in "".join(text for code, text in heard.messages.items() if code != "purchases")
    rows = items("store,supplied_by,shelf_life A,DC, B,CD, ,,9")
    newsfuse.predict(steady, items=rows, listener=heard)
    assert "CD" in heard.messages["unknown-warehouse"]
    assert "tea" in heard.messages["shelf-life-twice"]
