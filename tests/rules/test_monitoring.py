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
    newsfuse.predict(model, sales=TABLE.assign(demand=(TABLE["demand"] * growth).round()), listener=heard)
    assert "for an aim of 90%" in heard.messages["service-drift"]


def test_an_order_beyond_all_recent_sales_is_named(heard):
    table = sales(promo=6)
    table = table[(table["store"] != "S0") | (table["promo"] == 0)]
    model = newsfuse.fit(table, b=9, h=1)
    newsfuse.predict(model, future=pd.DataFrame({"date": ["2024-03-25"], "promo": 1}), listener=heard)
    assert "S0 / bread" in heard.messages["unusual-order"]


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
