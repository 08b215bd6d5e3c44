"""Closed, paused and odd stores, seen through their orders."""

import numpy as np
import pandas as pd
import pytest

import newsfuse
from tests.simulated import by_store, sales, series

COSTS = {"b": 9, "h": 1}


def is_sunday(table, store):
    return (table["store"] == store) & (pd.to_datetime(table["date"]).dt.day_of_week == 6)


@pytest.mark.parametrize("spelling", ["zero", "no row", "flag"])
def test_a_weekday_without_sales_is_closed(spelling):
    table = sales(days=83)
    shut = is_sunday(table, "S1")
    table.loc[shut, "demand"] = 0
    table = {"zero": table, "no row": table[~shut], "flag": table.assign(open=~shut)}[spelling]
    orders = newsfuse.predict(newsfuse.fit(table, **COSTS, horizon=2, missing="unknown"))
    closed = is_sunday(orders, "S1")
    assert orders[closed][["order", "note"]].to_numpy().tolist() == [[0, "closed"]]
    assert (orders["order"][~closed] > 15).all()


def test_a_plan_opens_and_closes_a_day():
    table = sales(days=83)
    table = table.assign(open=~is_sunday(table, "S1"), demand=table["demand"].mask(is_sunday(table, "S1"), 0))
    plan = pd.DataFrame({"date": "2024-03-24", "store": ["S0", "S1"], "open": [0, 1]})
    orders = by_store(newsfuse.predict(newsfuse.fit(table, **COSTS), future=plan))
    assert orders["S0"] == 0
    assert orders["S1"] > 15


def test_a_blank_in_the_open_column_of_a_plan_opens_nothing():
    table = sales(days=84)
    table = table.assign(
        open=1.0 - is_sunday(table, "S1"), demand=table["demand"].mask(is_sunday(table, "S1"), 0)
    )
    table.loc[table["date"] == table["date"].max(), ["demand", "open"]] = np.nan
    assert by_store(newsfuse.predict(newsfuse.fit(table, **COSTS)), "note")["S1"] == "closed"


def test_sales_on_closed_days_change_no_order():
    table = sales().assign(open=lambda t: t["date"].dt.day != 13)
    orders = [
        newsfuse.predict(
            newsfuse.fit(table.assign(demand=table["demand"].where(table["open"], junk)), **COSTS)
        )
        for junk in (0, 3)
    ]
    pd.testing.assert_frame_equal(*orders)


def test_slow_movers_are_not_taken_for_closed():
    rng = np.random.default_rng(1)
    table = series({f"S{k}": rng.poisson(0.5, 200) for k in range(12)})
    orders = newsfuse.backtest(table, **COSTS, start="2024-04-01")
    assert (orders["note"] == "").mean() > 0.99
    assert orders["order"].mode().item() == 1  # the 0.9 quantile of that law


def test_a_date_closed_two_years_running_is_closed_in_the_third():
    table = sales(stores=3, days=760, start="2021-12-01")
    table.loc[table["date"].dt.strftime("%m-%d") == "12-25", "demand"] = 0
    orders = newsfuse.backtest(table, **COSTS, start="2022-12-24")
    largest = orders.groupby("date")["order"].max()
    assert largest["2022-12-25"] > 0  # once may have been a storm
    assert largest[largest == 0].index.tolist() == ["2023-12-25"]


def test_a_paused_store_gets_only_rare_trials_and_comes_back_at_its_old_level():
    table = sales(days=120, promo=0)
    pause = (table["store"] == "S0") & table["date"].between("2024-03-01", "2024-03-31")
    table.loc[pause, "demand"] = 0
    orders = newsfuse.backtest(table, **COSTS, start="2024-02-20").query("store == 'S0'").set_index("date")
    sent = orders["2024-03-10":"2024-04-01"].query("order > 0")
    assert 0 < len(sent) <= 2
    assert sent["note"].str.contains("a small trial").all()
    assert sent["order"].max() < orders.loc["2024-02-27", "order"] / 3
    assert orders.loc["2024-04-02", "order"] == pytest.approx(orders.loc["2024-02-27", "order"], rel=0.2)


def test_stores_that_always_sell_the_same():
    table = sales()
    table["demand"] = table["store"].map({"S0": 7, "S1": 0, "S2": 7000}).fillna(table["demand"])
    orders = by_store(newsfuse.predict(newsfuse.fit(table, **COSTS)))
    assert [orders[store] for store in ("S0", "S1", "S2")] == [7, 0, 7000]


def test_a_store_that_stopped_long_ago_gets_no_order(heard):
    table = sales()
    table = table[(table["store"] != "S0") | (table["date"] < "2024-02-01")]
    orders = newsfuse.predict(newsfuse.fit(table, **COSTS), listener=heard)
    assert sorted(orders["store"]) == ["S1", "S2", "S3", "S4"]
    assert "S0" in heard.messages["stopped"]


def test_new_stores_and_products():
    table = sales(promo=0).drop(columns="promo")
    model = newsfuse.fit(table, **COSTS)
    newer = pd.DataFrame(
        {"date": "2024-03-24", "store": ["kiosk", "S0"], "product": ["bread", "cake"], "demand": [5, 400]}
    )
    plan = pd.DataFrame({"date": "2024-03-25", "store": ["unbuilt"], "product": "bread"})
    orders = newsfuse.predict(model, sales=newer, future=plan).set_index(["store", "product"])
    old = orders.drop([("kiosk", "bread"), ("unbuilt", "bread"), ("S0", "cake")])["order"]
    assert 4 <= orders.loc[("kiosk", "bread"), "order"] <= 10
    assert 400 <= orders.loc[("S0", "cake"), "order"] <= 800
    assert old.min() < orders.loc[("unbuilt", "bread"), "order"] < old.max()
    assert orders["note"].str.startswith("new").sum() == 3


@pytest.mark.parametrize("is_marked", [False, True])
@pytest.mark.parametrize("first_zero", ["2024-01-01", "2024-03-18"], ids=["opening", "reopening"])
def test_weeks_of_zeros_close_no_weekday(first_zero, is_marked):
    table = sales(days=120, promo=0).drop(columns="promo")
    idle = (table["store"] == "S0") & table["date"].between(first_zero, "2024-04-26")
    after = table.assign(demand=table["demand"].mask(idle, 0), **({"open": ~idle} if is_marked else {}))
    usual, found = (
        newsfuse.predict(newsfuse.fit(each, **COSTS, cover=7))["order"][0] for each in (table, after)
    )
    assert found == pytest.approx(usual, rel=0.15)


@pytest.mark.parametrize(
    "absent",
    [
        "date > '2024-02-12'",
        "date not in ['2024-01-14', '2024-03-03']",
        "store != 'S0' or date > '2024-04-23'",
    ],
    ids=["lately", "but for two", "and a new store"],
)
def test_sundays_without_rows_are_closed(absent):
    table = sales(days=118).astype({"date": str})
    sunday = pd.to_datetime(table["date"]).dt.day_of_week == 6
    table = (
        table[table.eval(absent) & ~sunday] if "store" in absent else table[~(table.eval(absent) & sunday)]
    )
    orders = newsfuse.predict(newsfuse.fit(table, **COSTS))
    assert orders[["date", "order", "note"]].to_numpy().tolist() == [["2024-04-28", 0, "closed"]] * 5


def test_holidays_without_rows_are_closed():
    table = sales(days=142)  # to 21 May; Corpus Christi is on the 30th
    days_off = (
        table["date"]
        .dt.strftime("%m-%d")
        .isin(["01-01", "01-06", "03-29", "04-01", "05-01", "05-09", "05-20"])
    )
    table = table[~days_off & (table["date"].dt.day_of_week != 6)]
    orders = newsfuse.predict(newsfuse.fit(table, **COSTS, holidays="DE-BY", lead=8, horizon=2))
    assert orders.groupby("date")["order"].agg(lambda each: each.any()).to_dict() == {
        "2024-05-29": True,
        "2024-05-30": False,
    }


def test_stray_gaps_close_nothing():
    table = sales(stores=10, days=200).sample(frac=0.9, random_state=0)
    assert "closed" not in set(newsfuse.backtest(table, **COSTS, start="2024-02-15")["note"])
