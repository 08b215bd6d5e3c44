import numpy as np
import pandas as pd
import pytest

import newsfuse
from tests.report.mornings import morning_of
from tests.simulated import sales

TABLE = sales(stores=8, days=140, promo=0.0).drop(columns="promo")
IS_NEWER = TABLE["date"] >= "2024-05-06"
OLDER, NEWER = TABLE[~IS_NEWER], TABLE[IS_NEWER]


@pytest.fixture(scope="module")
def model():
    return newsfuse.fit(OLDER, b=9, h=1, jobs=1)


def test_there_is_no_record_without_newer_sales(model):
    assert morning_of(model).record is None


def test_the_record_is_that_of_the_orders_given_night_by_night(model, heard):
    newer = NEWER[NEWER["date"] < "2024-05-10"]
    days = newer["date"].unique()
    nights = [
        newsfuse.predict(model),
        *(newsfuse.predict(model, sales=newer[newer["date"] < day]) for day in days[1:]),
    ]
    excess = pd.concat(nights)["order"].to_numpy() - newer.sort_values(["date", "store"])["demand"].to_numpy()
    record = morning_of(model, sales=newer, listener=heard).record
    assert (record.first, record.last, record.orders) == ("2024-05-06", "2024-05-09", 32)
    assert record.service.actual == pytest.approx((excess >= 0).mean())
    assert record.cost.actual == pytest.approx(np.maximum(excess, -9 * excess).mean())
    promised = newsfuse.validation_report(model)["methods"]["fused"]
    assert (record.service.promised, record.cost.promised) == pytest.approx(
        (promised["service"], promised["cost"]), rel=1e-3
    )
    assert set(heard.messages) == {"track-record"}


def test_wilder_demand_brings_a_warning(model, heard):
    swings = np.random.default_rng(0).choice([0.5, 1.5], len(NEWER))
    newsfuse.predict(model, sales=NEWER.assign(demand=(NEWER["demand"] * swings).round()), listener=heard)
    assert "worse by more than chance" in heard.messages["track-drift"]


def test_a_reused_validation_keeps_its_promise(model, tmp_path):
    newsfuse.save_model(model, tmp_path)
    record = morning_of(newsfuse.fit(TABLE, b=9, h=1, jobs=1, model=tmp_path, reuse=True)).record
    assert (record.first, record.orders, record.has_drifted) == ("2024-05-06", len(NEWER), False)


def test_the_promise_is_the_same_whichever_items_are_due():
    table = sales(stores=3, days=100, products=["bread", "milk"], promo=0.0).drop(columns="promo")
    items = pd.DataFrame({"product": ["bread", "milk"], "delivery_days": ["Mon-Sun", "Tue Fri"]})
    model = newsfuse.fit(table[table["date"] < "2024-03-25"], b=9, h=1, items=items, jobs=1)
    records = [morning_of(model, sales=table[table["date"] < f"2024-04-0{day}"]).record for day in (2, 3, 4)]
    assert len({(each.service.promised, each.cost.promised) for each in records}) == 1
