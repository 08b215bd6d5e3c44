"""With demand that never varies, the right order can be worked out on paper."""

import io

import pandas as pd
import pytest

import newsfuse
from tests.simulated import by_store, series

DEMAND = {"bread": 10, "milk": 4, "tea": 2}
# The last sales are on Sunday, 2024-02-11.
SALES = pd.concat(
    series({store: [units] * 42 for store in "ABC"}).assign(product=name) for name, units in DEMAND.items()
)


def table(text):
    return pd.read_csv(io.StringIO("\n".join(text.split())), dtype=str, keep_default_na=False)


@pytest.fixture(scope="module")
def model():
    return newsfuse.fit(SALES, b=9, h=1)


@pytest.fixture(scope="module")
def order(model):
    """Of store A, as {date: order}, with a file for each keyword."""

    def order(product, column="order", listener=None, **files):
        files = {name: table(text) for name, text in files.items()}
        orders = newsfuse.predict(model, **files, listener=listener or newsfuse.Listener())
        own = orders[(orders["store"] == "A") & (orders["product"] == product)]
        return dict(zip(own["date"].str[5:], own[column], strict=True))

    return order


def test_one_model_gives_each_item_its_own_timing_and_remembers_it(tmp_path):
    items = table("""store,product,lead,cover,delivery_days,b,h,supplier
        ,bread,,,,9,1, ,milk,2,,Tue/Fri,9,1,Dairy ,tea,3,7,,9,1, B,tea,,14,,,,""")
    newsfuse.fit(SALES, items=items, model=tmp_path)
    orders = newsfuse.predict(tmp_path).query("store != 'C'")
    assert orders[["date", "store", "product", "order"]].to_numpy().tolist() == [
        ["2024-02-12", "A", "bread", 10],
        ["2024-02-12", "B", "bread", 10],
        ["2024-02-13", "A", "milk", 12],
        ["2024-02-13", "B", "milk", 12],
        ["2024-02-14", "A", "tea", 14],
        ["2024-02-14", "B", "tea", 28],
    ]
    newer = newsfuse.predict(tmp_path, items=table("product,pack tea,10")).query("product == 'tea'")
    assert by_store(newer) == {"A": 20, "B": 30, "C": 20}


def test_a_night_without_a_delivery_day_has_no_orders(model, heard):
    orders = newsfuse.predict(model, items=table("product,delivery_days ,Wed"), listener=heard)
    assert orders.empty
    assert "order" in orders
    assert "no-delivery" in heard.messages


def test_a_horizon_counts_dates_where_there_are_delivery_days():
    model = newsfuse.fit(SALES, b=9, h=1, horizon=5, items=table("product,delivery_days milk,Mon/Thu"))
    orders = newsfuse.predict(model).query("store == 'A' and product == 'milk'")
    assert orders[["date", "order"]].to_numpy().tolist() == [["2024-02-12", 12], ["2024-02-15", 16]]


@pytest.mark.parametrize(
    ("terms", "units"),
    [
        ("shelf_life milk,7,3", 12),
        ("start milk,7,2024-02-17", 8),
        ("start milk,7,2024-02-19", 0),
        ("end milk,7,2024-02-13", 8),
        ("end milk,7,2024-02-11", 0),
        ("end milk,7,9999-12-31", 28),
        ("shelf_min milk,7,5", 33),
        ("max_order milk,7,20", 20),
    ],
)
@pytest.mark.parametrize("stock", [{}, {"stock": "store,product,on_hand A,milk,0"}])
def test_an_order_is_for_the_days_on_which_it_can_sell(order, terms, units, stock):
    assert order("milk", items=f"product,cover,{terms}", **stock) == {"02-12": units}


@pytest.mark.parametrize(
    ("lots", "units"),
    [
        ("A,milk,20,", 0),
        ("A,milk,20,2024-02-12", 12),
        ("A,milk,20,2024-02-13", 8),
        ("A,milk,20,2024-02-11 A,milk,6,2024-02-20", 10),
        ("A,milk,9,2024-02-12 A,milk,6,2024-02-20", 6),
        ("A,milk,-5,", 12),
    ],
)
def test_stock_counts_only_until_it_expires(order, lots, units):
    stock = f"store,product,on_hand,expires {lots}"
    assert order("milk", items="product,lead,cover milk,2,3", stock=stock) == {"02-13": units}


@pytest.mark.parametrize(
    ("on_order", "due", "units"),
    [(0, "02-12", 0), (0, "02-14", 0), (0, "02-15", 4), (0, "02-11", 4), (10, "02-15", 4), (21, "02-15", 1)],
)
def test_open_orders_count_from_their_date(order, heard, on_order, due, units):
    files = {
        "items": "product,lead milk,3",
        "stock": f"store,product,on_hand,on_order A,milk,2,{on_order}",
        "open_orders": f"store,product,date,quantity A,milk,2024-{due},6 A,milk,2024-{due},6",
    }
    assert order("milk", listener=heard, **files) == {"02-14": units}
    assert ("6 for A / milk, due 2024-02-11" in heard.messages.get("overdue", "")) == (due == "02-11")


def test_the_last_pack_before_the_end_is_bought_when_it_can_still_sell(order):
    items = "product,pack,end,waste bread,20,2024-02-13,30"
    assert order("bread", items=items, stock="store,product,on_hand A,bread,0") == {"02-12": 20}


def test_a_single_unit_is_a_pack_too():
    model = newsfuse.fit(series({"A": [2] * 30}), b=99, h=1)
    assert by_store(newsfuse.predict(model, stock=table("store,on_hand A,1.6"))) == {"A": 1}


def test_a_service_level_buys_the_pack_that_costs_would_not():
    stock = table("store,on_hand,pack A,0,200")
    for costs, units in (({"service_level": 0.95}, 200), ({"b": 19, "h": 1}, 0)):
        model = newsfuse.fit(series({"A": [2] * 30}), **costs)
        assert by_store(newsfuse.predict(model, stock=stock)) == {"A": units}


def test_the_planners_narrowest_word_wins(order):
    adjust = """store,product,from,to,factor,order
        ,milk,2024-02-12,2024-02-13,2, A,milk,2024-02-13,,0.5, A,tea,,2024-02-12,,7"""
    files = {"items": "product,cover,pack milk,3, tea,,5", "adjust": adjust}
    assert order("milk", **files) == {"02-12": 8 + 2 + 2}
    assert order("tea", **files) == {"02-12": 7}
    assert "fixed by the planner" in order("tea", "note", **files)["02-12"]
    assert order("milk", **files, stock="store,product,on_hand,expires A,milk,20,2024-02-12") == {"02-12": 4}


def test_fixed_orders_come_first_when_supply_is_short(model):
    files = {"adjust": table("store,product,order A,bread,25"), "supply": table("product,available bread,28")}
    orders = newsfuse.predict(model, **files).query("product == 'bread'")
    assert (by_store(orders)["A"], orders["order"].sum()) == (25, 28)


def test_an_explanation_adds_up_with_every_step(model):
    files = {
        "items": table("product,lead,cover,shelf_life,pack,shelf_min milk,2,3,5,4,9"),
        "stock": table("store,product,on_hand A,milk,9"),
        "adjust": table("product,factor milk,1.5"),
    }
    parts = newsfuse.explain(model, store="A", product="milk", **files).set_index("part")["units"]
    assert parts.sum() == 24  # 18 for three days and 9 on display, less the 3 that are left
    assert {"the planner's factor", "stock", "shelf minimum"} <= set(parts.index)


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("items", "product,shelf_life tea, milk,0", "row 2.*1 is thrown away each night"),
        ("items", "product,lead milk,1.5", "whole number"),
        ("items", "product,lead milk,400", "row 1.*The limit is 180"),
        ("items", "product,start,end milk,2024-03-01,2024-02-01", "row 1: the end, 2024-02-01, is before"),
        ("items", "store,product,start,end ,milk,2024-03-01, A,milk,,2024-02-01", "row 1 and 2: the end"),
        ("items", "product,like milk,cream", "milk is like cream, which has no sales"),
        ("items", "product,like milk,tea tea,milk", "milk is like tea is like milk"),
        ("items", "product,delivery_days milk,Sometimes", "days of the week"),
        ("items", "product,h milk,0", "no waste"),
        ("items", "product,b,service_level milk,2,0.9", "not both"),
        ("items", "product,pack,max_order milk,12,10", "no order fits"),
        ("items", "product,lead_time_weeks milk,soon", "is not a number"),
        ("open_orders", "product,date,quantity milk,2024-02-13,5", "would count for both"),
        ("open_orders", "store,product,date,quantity A,milk,,5", "no date of arrival"),
        ("open_orders", "store,product,quantity A,milk,5", "no column for the date"),
        ("adjust", "product,factor,order milk,2,5", "only one"),
        ("adjust", "product,from,to,factor milk,2024-02-13,2024-02-12,2", "before"),
        ("adjust", "product,from,factor milk,2024-02-13,2 milk,2024-03-01,3", "rows 1 and 2"),
    ],
)
def test_impossible_rows_are_refused_with_their_place(model, file, text, message):
    with pytest.raises(newsfuse.InputError, match=message):
        newsfuse.predict(model, **{file: table(text)})


def test_check_holds_the_items_to_the_same_rules():
    with pytest.raises(newsfuse.InputError, match="row 1: milk is like cream"):
        newsfuse.check(SALES, items=table("product,like milk,cream"))
    notices = newsfuse.check(SALES, items=table("product,pack milk,6 cofee,4")).notices
    assert any("cofee (row 2)" in notice.message for notice in notices)
