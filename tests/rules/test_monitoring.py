import numpy as np
import pandas as pd
import pytest

import newsfuse
from tests.simulated import sales

TABLE = sales(stores=8, days=150).drop(columns="promo")
LAST = TABLE["date"] == TABLE["date"].max()
S0 = TABLE["store"] == "S0"
NIGHTS = {
    "cut-short": (TABLE.assign(demand=TABLE["demand"].mask(LAST, TABLE["demand"] // 2)), "2024-05-29"),
    "store-missing": (TABLE[~(LAST & S0)], "S0"),
    "unusual-sales": (TABLE.assign(demand=TABLE["demand"].mask(LAST & S0, 9999)), "S0 / bread (9,999"),
}


@pytest.fixture(scope="module")
def model():
    return newsfuse.fit(TABLE[TABLE["date"] < "2024-05-01"], b=9, h=1)


def test_an_ordinary_night_is_silent(model, heard):
    newsfuse.fit(TABLE, b=9, h=1, listener=heard)
    newsfuse.predict(model, sales=TABLE, listener=heard)
    assert set(heard.messages) == {"track-record"}


@pytest.mark.parametrize("code", NIGHTS)
@pytest.mark.parametrize("command", ["fit", "predict"])
def test_a_bad_export_is_named(model, heard, code, command):
    table, named = NIGHTS[code]
    if command == "fit":
        newsfuse.fit(table, b=9, h=1, listener=heard)
    else:
        newsfuse.predict(model, sales=table, listener=heard)
    assert named in heard.messages[code]


def test_drifting_service_is_named(model, heard):
    growth = 1.04 ** (TABLE["date"] - pd.Timestamp("2024-05-01")).dt.days.clip(lower=0)
    grown = TABLE.assign(demand=(TABLE["demand"] * growth).round())
    assert len(marked(newsfuse.predict(model, sales=grown, listener=heard), "service is off its aim")) == 8
    assert "for an aim of 90%" in heard.messages["service-drift"]


def test_an_order_beyond_all_recent_sales_is_named(heard):
    table = sales(promo=6)
    table = table[(table["store"] != "S0") | (table["promo"] == 0)]
    model = newsfuse.fit(table, b=9, h=1)
    plan = pd.DataFrame({"date": ["2024-03-25"], "promo": 1})
    orders = newsfuse.predict(model, future=plan, listener=heard)
    assert f"S0 / bread ({orders['target'][0]:,.0f})" in heard.messages["unusual-order"]
    assert "S0" in marked(orders, "far from the usual order")

    heard.messages.clear()
    items = pd.DataFrame({"store": ["S0"], "product": "bread", "delivery_days": "Fri"})
    assert "S0" not in set(newsfuse.predict(model, future=plan, items=items, listener=heard)["store"])
    assert "unusual-order" not in heard.messages


def test_a_store_dropped_from_the_whole_export_is_named(model, heard, tmp_path):
    newsfuse.save_model(model, tmp_path)
    newsfuse.fit(TABLE[~S0], b=9, h=1, model=tmp_path, listener=heard)
    assert "S0" in heard.messages["vanished"]


def test_a_gap_before_newer_sales_is_named(model, heard):
    newsfuse.predict(model, sales=TABLE[TABLE["date"] > "2024-05-20"], listener=heard)
    assert "20 days" in heard.messages["gap"]


@pytest.mark.parametrize("export", ["date > '2024-05-26'", "date < '2024-04-01'"])
def test_an_export_of_too_few_or_too_old_days_is_named(model, heard, tmp_path, export):
    newsfuse.save_model(model, tmp_path)
    newsfuse.fit(TABLE.query(export), b=9, h=1, model=tmp_path, reuse=True, listener=heard)
    assert "2024-01-01 to 2024-04-30" in heard.messages["less-history"]


def test_a_closed_sunday_is_no_gap(heard):
    table = TABLE[TABLE["date"].dt.day_of_week != 6]
    model = newsfuse.fit(table[table["date"] < "2024-05-27"], b=9, h=1)
    newsfuse.predict(model, sales=table[table["date"] == "2024-05-27"], listener=heard)
    assert set(heard.messages) == {"track-record"}


def test_a_store_that_only_the_plan_has_is_named(heard):
    plan = pd.DataFrame({"date": "2024-03-25", "store": ["s0", "S1"], "promo": 1})
    newsfuse.predict(newsfuse.fit(sales(), b=9, h=1), future=plan, listener=heard)
    assert "s0 / bread" in heard.messages["new-in-plan"]


def test_the_order_of_a_store_that_is_behind_says_so(model):
    notes = newsfuse.predict(model, sales=TABLE[~(LAST & S0)])["note"]
    assert notes.tolist() == ["its latest sales are missing"] + [""] * 7


def marked(orders, reason):
    return set(orders.loc[orders["review"].str.contains(reason), "store"])


@pytest.mark.parametrize("code", NIGHTS)
def test_the_lines_of_a_warning_are_marked(model, code):
    concerned = set(TABLE["store"]) if code == "cut-short" else {"S0"}
    assert marked(newsfuse.predict(model, sales=NIGHTS[code][0]), "last sales look wrong") == concerned


def test_a_store_that_stays_away_is_no_longer_news(model, heard):
    orders = newsfuse.predict(model, sales=TABLE[~(S0 & (TABLE["date"] > "2024-05-22"))], listener=heard)
    assert set(heard.messages) == {"track-record"}
    assert orders["note"][0] == "its latest sales are missing"


def test_an_earlier_slip_does_not_hide_the_next(model, heard):
    slips = S0 & (TABLE["date"] == "2024-05-10") | LAST & (TABLE["store"] == "S1")
    newsfuse.predict(model, sales=TABLE.assign(demand=TABLE["demand"].mask(slips, 9999)), listener=heard)
    assert "S1 / bread (9,999" in heard.messages["unusual-sales"]


def test_bulk_sales_that_some_store_has_on_most_nights_are_no_warning(heard):
    table = sales(stores=40, days=60, promo=0).drop(columns="promo")
    is_bulk = table["store"].str[1:].astype(int) == (table["date"].max() - table["date"]).dt.days
    newsfuse.fit(
        table.assign(demand=table["demand"].mask(is_bulk, 8 * table["demand"])), b=9, h=1, listener=heard
    )
    assert not heard.messages


def test_half_a_day_of_slow_sellers_shows_in_their_total(heard):
    table = sales(stores=1, days=60, products=[f"P{k}" for k in range(40)], level=3, promo=0)
    is_last = table["date"] == table["date"].max()
    table.loc[is_last, "demand"] = np.random.default_rng(0).binomial(
        table["demand"][is_last].astype(int), 0.4
    )
    newsfuse.fit(table.drop(columns="promo"), b=9, h=1, listener=heard)
    assert "2024-02-29" in heard.messages["cut-short"]


def test_a_line_that_the_stock_file_lacks_is_marked(model):
    stock = pd.DataFrame({"store": [f"S{k}" for k in range(7)], "on_hand": 5})
    assert marked(newsfuse.predict(model, stock=stock), "no stock count") == {"S7"}
