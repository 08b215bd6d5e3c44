import numpy as np
import pandas as pd
import pytest

import newsfuse
from newsfuse.review.reasons import REASONS
from tests.report.mornings import morning_of
from tests.simulated import by_store, sales, series

TABLE = sales(stores=8, products=("bread", "tea"), promo=0.0).drop(columns="promo")
LAST = TABLE["date"].max()


@pytest.fixture(scope="module")
def model():
    return newsfuse.fit(TABLE, b=9, h=1, lead=3, jobs=1)


def tea(**columns):
    return pd.DataFrame([{"store": "S0", "product": "tea", **columns}])


def stock(**columns):
    shelves = TABLE.groupby(["store", "product"], as_index=False).agg(on_hand=("demand", "mean"))
    shelves["on_hand"] = (2.5 * shelves["on_hand"]).round()
    return pd.concat([shelves, tea(**columns)]).drop_duplicates(["store", "product"], keep="last")


def test_steady_demand_is_not_marked(model):
    assert set(newsfuse.predict(model)["review"]) == {""}


@pytest.mark.parametrize(
    ("files", "review"),
    [
        ({"stock": stock(on_hand=1)}, "runs empty before the delivery"),
        ({"stock": stock(on_hand=-3)}, "runs empty before the delivery; stock count looks wrong"),
        ({"stock": stock(on_hand=4006381333931)}, "stock count looks wrong"),
        ({"stock": stock(on_hand=900, expires="2024-03-26")}, "stock will expire"),
        (
            {"stock": stock(on_hand=300), "open_orders": tea(date="2024-03-20", quantity=9)},
            "delivery overdue",
        ),
        ({"stock": stock(on_hand=4500)}, "excess stock"),
        ({"stock": stock(on_hand=300), "open_orders": tea(date="2024-03-25", quantity=9000)}, "excess stock"),
        ({"adjust": tea(factor=3)}, "far from the usual order"),
        ({"adjust": tea(factor=0.1)}, "far from the usual order"),
        ({"adjust": tea(order=1200)}, "far from the usual order"),
    ],
    ids=[
        "empty",
        "negative",
        "barcode",
        "expiring",
        "overdue",
        "excess",
        "excess to come",
        "tripled",
        "a tenth",
        "a slip",
    ],
)
def test_each_cause_marks_its_own_line(model, files, review):
    marked = newsfuse.predict(model, **files).query("review != ''")
    assert marked[["store", "product", "review"]].to_numpy().tolist() == [["S0", "tea", review]]


def test_a_fixed_order_that_breaks_the_suppliers_terms_is_marked(model):
    orders = newsfuse.predict(
        model,
        items=pd.DataFrame({"product": ["tea"], "supplier": "Leaf", "unit_load": 1}),
        suppliers=pd.DataFrame({"supplier": ["Leaf"], "store": "S0", "max_load": 50}),
        adjust=tea(order=60),
    )
    marked = orders.query("review != ''")[["store", "product", "review"]]
    assert marked.to_numpy().tolist() == [["S0", "tea", "supplier's terms not met"]]


def test_the_stake_is_in_the_planners_costs(model):
    waiting = (
        TABLE.query("store == 'S0' and product == 'tea' and date.dt.day_of_week < 2")["demand"].mean() * 2
    )
    assert morning_of(model, stock=stock(on_hand=0)).facts["stake"].sum() == pytest.approx(
        9 * waiting, rel=0.1
    )


@pytest.mark.parametrize("has_zeros", [True, False], ids=["zeros", "no rows"])
def test_a_product_that_stopped_ten_days_ago_is_marked_in_its_slowest_store(has_zeros):
    random = np.random.default_rng(0)
    levels = {"A": 0.1, "B": 0.3, "C": 1, "D": 20}
    table = pd.concat(
        series({store: random.poisson(level, 84) for store, level in levels.items()}).assign(product=product)
        for product in ("kept", "gone")
    )
    is_over = (table["product"] == "gone") & (table["date"] > LAST - pd.Timedelta(days=10))
    table = table.assign(demand=table["demand"] * ~is_over) if has_zeros else table[~is_over]
    orders = newsfuse.predict(newsfuse.fit(table, b=9, h=1, jobs=1))
    assert by_store(orders.query("product == 'gone'"), "review") == dict.fromkeys(
        levels, "sales have stopped"
    )
    assert set(orders.query("product == 'kept'")["review"]) == {""}


@pytest.mark.parametrize(
    ("days", "factor", "review"),
    [
        (7, 2, "sales have jumped"),
        (7, 0.5, "sales have dropped"),
        (1, 2, ""),
        (1, 9, "last sales look wrong"),
    ],
)
def test_a_shift_in_one_store_is_marked_and_a_freak_day_is_no_shift(model, days, factor, review):
    is_hit = TABLE.eval("store == 'S0' and product == 'tea'") & (
        TABLE["date"] > LAST - pd.Timedelta(days=days)
    )
    newer = TABLE.assign(demand=TABLE["demand"].mask(is_hit, (factor * TABLE["demand"]).round()))
    assert newsfuse.predict(model, sales=newer)["review"].tolist() == ["", review] + [""] * 14


def test_a_planned_week_of_promotion_is_no_jump_and_a_new_kind_of_event_is_marked():
    table = sales(stores=2, promo=0).drop(columns="promo")
    is_fair = table["date"].dt.isocalendar().week.astype(int) % 4 == 0
    table = table.assign(
        event=np.where(is_fair, "fair", "none at all"), demand=table["demand"] * (1 + is_fair)
    )
    plan = pd.DataFrame({"date": "2024-03-25", "store": ["S0", "S1"], "event": ["none at all", "marathon"]})
    orders = newsfuse.predict(newsfuse.fit(table, b=9, h=1), future=plan)
    assert by_store(orders, "review") == {"S0": "", "S1": "event not seen before"}


@pytest.mark.parametrize("sold", [50, 0])
def test_a_new_store_is_marked(model, sold):
    newer = pd.concat([TABLE.query("date == @LAST"), tea(date=LAST, demand=sold).assign(store="S9")])
    assert by_store(newsfuse.predict(model, sales=newer), "review")["S9"] == "new item"


def test_a_product_that_starts_from_another_is_marked(model):
    orders = newsfuse.predict(model, items=pd.DataFrame({"product": ["mate"], "like": ["tea"]}))
    assert set(zip(orders["product"], orders["review"], strict=True)) == {
        ("bread", ""),
        ("tea", ""),
        ("mate", "new item"),
    }


@pytest.mark.parametrize("days_sold", [40, 23], ids=["on an ordinary night", "when a trial is near"])
def test_dead_stock_is_marked_on_its_line_or_named_where_there_is_none(days_sold):
    sold = np.random.default_rng(0).poisson(3, 160)
    early = np.where(np.arange(160) < days_sold, sold, 0)
    table = series({"selling": sold, "idle": early, "emptied": early, "gone": sold[:40]})
    held = pd.DataFrame({"store": ["selling", "idle", "emptied", "gone"], "on_hand": [9, 9, 0, 7]})
    morning = morning_of(newsfuse.fit(table, b=9, h=1, jobs=1), stock=held)
    assert by_store(morning.orders, "review") == {"selling": "", "idle": "dead stock", "emptied": ""}
    assert ["gone (7)" in each.message for each in morning.notices if each.code == "dead-stock"] == [True]


def test_every_reason_is_in_the_manual(request):
    manual = (request.config.rootpath / "docs" / "morning.md").read_text(encoding="utf-8")
    assert [reason.text for reason in REASONS if f"`{reason.text}`" not in manual] == []
