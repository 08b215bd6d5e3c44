import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import newsfuse
from newsfuse.coordination import placing
from tests.simulated import by_store, sales, series

COSTS = {"b": 9, "h": 1}


@pytest.fixture(scope="module")
def model():
    return newsfuse.fit(sales(products=["bread", "cake"]).drop(columns="promo"), **COSTS)


def steady(**options):
    return newsfuse.fit(series({"A": [10] * 30, "B": [20] * 30}), **COSTS, **options)


def stock(**columns):
    return pd.DataFrame({"store": ["A", "B"], **columns})


def test_the_order_is_the_target_less_the_stock(model):
    plain = newsfuse.predict(model)
    held = plain[["store", "product"]].assign(on_hand=[5, 500] * 5, on_order=3)
    orders = newsfuse.predict(model, stock=held)
    assert orders["target"].equals(plain["target"])
    assert orders["order"].tolist() == (plain["target"] - held["on_hand"] - 3).clip(lower=0).tolist()
    assert orders["note"][0] == "stock of 5 and 3 on order"


def test_stock_sells_while_the_delivery_is_on_its_way():
    orders = newsfuse.predict(steady(lead=3, cover=2), stock=stock(on_hand=[25, 25]))
    assert by_store(orders, "target") == {"A": 20, "B": 40}
    assert by_store(orders) == {"A": 15, "B": 40}


def test_stock_counts_once_over_a_horizon():
    orders = newsfuse.predict(steady(horizon=3), stock=stock(on_hand=[15, 0], pack=[1, 25]))
    assert orders.groupby("store")["order"].agg(list).to_dict() == {"A": [0, 5, 10], "B": [25, 25, 25]}
    assert orders["note"].iloc[-1].startswith("always sells the same; about 10 left from the delivery before")


def test_a_long_wait_needs_safety_stock_of_its_own():
    rng = np.random.default_rng(0)
    table = series({f"S{k}": rng.poisson(30, 300) for k in range(12)})
    held = pd.DataFrame({"store": table["store"].unique(), "on_hand": 330})
    orders = newsfuse.predict(newsfuse.fit(table, **COSTS, lead=8, cover=7), stock=held)
    assert (orders["order"] + 330).mean() == pytest.approx(stats.poisson.ppf(0.9, 14 * 30), rel=0.02)


def test_limits_bind_and_say_so():
    orders = newsfuse.predict(steady(), stock=stock(min_order=[30, 0], max_order=[100, 12]))
    assert by_store(orders) == {"A": 30, "B": 12}
    assert [note.split("; ")[1] for note in orders["note"]] == [
        "raised to the minimum of 30",
        "held to the maximum of 12",
    ]
    assert (
        by_store(newsfuse.predict(steady(), stock=stock(min_order=[101, 0])))["A"] == 0
    )  # 90 short, or 91 over


def test_a_closed_store_orders_nothing_whatever_its_minimum():
    model = newsfuse.fit(series({"A": [10] * 30, "B": [20] * 30}).assign(open=1), **COSTS)
    plan = pd.DataFrame({"date": ["2024-01-31"], "store": "A", "open": 0})
    assert by_store(newsfuse.predict(model, future=plan, stock=stock(min_order=[5, 5]))) == {"A": 0, "B": 20}


@pytest.mark.parametrize("packs", [[1] * 5, [6] * 5, [1, 4, 6, 12, 20]])
def test_short_supply_is_shared_within_one_product(model, packs, heard):
    held = pd.DataFrame({"store": [f"S{k}" for k in range(5)], "pack": packs})
    free = newsfuse.predict(model, stock=held)
    bread = free["product"] == "bread"
    available = 0.8 * free.loc[bread, "order"].sum()
    supply = pd.DataFrame({"product": ["bread", "pie"], "available": available})
    orders = newsfuse.predict(model, stock=held, supply=supply, listener=heard)
    assert available - max(packs) < orders.loc[bread, "order"].sum() <= available
    assert (orders.loc[bread, "order"] % packs == 0).all()
    assert orders[~bread].equals(free[~bread])
    assert orders["note"].str.contains("supply").equals(orders["order"] < free["order"])
    assert "pie (row 2)" in heard.messages["unmatched-rows"]
    assert "cake" in heard.messages["no-row"]


def test_supply_goes_first_where_a_shortage_costs_most():
    costs = pd.DataFrame({"store": ["A", "B"], "b": [9, 2], "h": 1})
    model = newsfuse.fit(series({"A": [10] * 30, "B": [20] * 30}), costs=costs, horizon=2)
    supply = pd.DataFrame({"date": ["2024-01-31", "2024-02-01"], "available": [14, 6]})
    assert newsfuse.predict(model, supply=supply)["order"].tolist() == [10, 4, 6, 0]


def test_a_stores_supply_binds_for_it_alone_and_beside_the_chains():
    costs = pd.DataFrame({"store": ["A", "B", "C"], "b": [9, 5, 2], "h": 1})
    model = newsfuse.fit(series({"A": [10] * 30, "B": [20] * 30, "C": [30] * 30}), costs=costs)
    supply = pd.DataFrame({"store": ["A", "B", ""], "available": [4, 25, 40]})
    assert by_store(newsfuse.predict(model, supply=supply[:2])) == {"A": 4, "B": 20, "C": 30}
    assert by_store(newsfuse.predict(model, supply=supply)) == {"A": 4, "B": 20, "C": 16}


def test_stock_rows_and_stores_that_do_not_match_are_named(heard):
    held = pd.DataFrame({"store": ["A", "Z"], "on_hand": 4})
    orders = newsfuse.predict(steady(), stock=held, listener=heard)
    assert "Z (row 2)" in heard.messages["unmatched-rows"]
    assert "no row for store B" in heard.messages["no-row"]
    assert "no stock given" in by_store(orders, "note")["B"]


@pytest.mark.parametrize(
    ("held", "message"),
    [
        ({"store": ["S0"], "product": "bread", "pack": 0}, "pack"),
        ({"store": ["S0"], "product": "bread", "min_order": 9, "max_order": 8}, "more than the maximum"),
        (
            {"store": ["S0", ""], "product": "bread", "pack": [None, 12], "max_order": [10, None]},
            "no order for S0",
        ),
        ({"store": ["S0"], "on_hand": 5}, "both S0 / bread and S0 / cake"),
        ({"store": ["Z"], "product": "bread", "on_hand": 5}, "No row of"),
    ],
)
def test_stock_that_makes_no_sense_is_refused(model, held, message):
    with pytest.raises(newsfuse.InputError, match=message):
        newsfuse.predict(model, stock=pd.DataFrame(held))


@pytest.mark.parametrize("options", [{}, {"features": "none"}, {"lead": 2, "cover": 3, "horizon": 2}])
def test_an_explanation_adds_up_to_the_order(options):
    model = newsfuse.fit(sales(), **COSTS, **options, fusion=0.03)
    inputs = {
        "future": pd.DataFrame({"date": pd.date_range("2024-03-25", periods=8), "promo": 1}),
        "stock": pd.DataFrame({"store": ["S1"], "on_hand": 20, "pack": 7}),
        "supply": pd.DataFrame({"available": [300]}),
    }
    parts = newsfuse.explain(model, store="S1", **inputs)
    orders = newsfuse.predict(model, **inputs).query("store == 'S1'")
    assert parts.groupby("date")["units"].sum().tolist() == pytest.approx(orders["order"].tolist())
    assert parts.loc[parts["part"] == "rounding", "units"].abs().max() <= 0.5
    assert (parts.loc[parts["part"] == "promo", "units"] > 0).all()
    assert "short supply" in set(parts["part"])


def test_an_explanation_tells_the_stores_own_habit_from_the_chains():
    table = sales(stores=8, days=140, promo=0).drop(columns="promo")
    table.loc[(table["store"] == "S0") & (table["date"].dt.day_of_week == 0), "demand"] *= 2
    monday = (
        newsfuse.explain(newsfuse.fit(table, **COSTS), store="S0").set_index("part").loc["weekday (Monday)"]
    )
    assert monday["chain"] < 0 < monday["own"]


def test_with_stock_the_days_before_the_delivery_need_their_plan_too():
    model = newsfuse.fit(sales(), **COSTS, lead=3)
    plan = pd.DataFrame({"date": pd.date_range("2024-03-25", periods=3), "promo": 1})
    held = pd.DataFrame({"store": ["S0"], "on_hand": 300})
    assert set(newsfuse.predict(model, future=plan[2:], strict=True)["note"]) == {""}
    assert "assumed" not in newsfuse.predict(model, future=plan, stock=held, strict=True)["note"][0]
    with pytest.raises(newsfuse.InputError, match="promo"):
        newsfuse.predict(model, future=plan[2:], stock=held, strict=True)


def test_orders_placed_on_a_copy_come_back_whole(model, monkeypatch):
    held = pd.DataFrame({"store": ["S0", "S1"], "product": ["bread", "cake"], "on_hand": 30.5, "pack": 4})
    alone = newsfuse.predict(model, stock=held)
    place = placing.decided
    monkeypatch.setattr(
        placing, "decided", lambda job, **rest: place(pickle.loads(pickle.dumps(job)), **rest)
    )
    pd.testing.assert_frame_equal(newsfuse.predict(model, stock=held), alone)


def test_the_decimal_mark_holds_for_the_stock_file(tmp_path):
    (tmp_path / "stock.csv").write_text("store;on_hand\nA;4,000\nB;5,000\n")
    assert by_store(newsfuse.predict(steady(), stock=tmp_path / "stock.csv", decimal=",")) == {
        "A": 6,
        "B": 15,
    }
