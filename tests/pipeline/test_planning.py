"""`project` and `levels`, from sales whose distribution is known."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson

import newsfuse
from newsfuse.pipeline.projection.futures import stratified

DATES = pd.date_range("2024-01-01", periods=200)
HISTORY, STORES, MEANS = 140, ["s1", "s2", "s3"], {"tea": 8.0, "rice": 20.0}
ITEMS = pd.DataFrame(
    {"product": list(MEANS), "b": 9, "h": 1, "unit_cost": [3.0, 2.0], "supplier": ["Leaf", "Mill"]}
)
STOCK = pd.DataFrame([(s, p, 6) for s in STORES for p in MEANS], columns=["store", "product", "on_hand"])


def grid(dates):
    keys = pd.MultiIndex.from_product([dates, STORES, MEANS], names=["date", "store", "product"])
    return keys.to_frame(index=False)


@pytest.fixture(scope="module")
def model():
    """A promotion triples demand."""
    sales = grid(DATES[:HISTORY])
    sales["promo"] = sales["date"].dt.day.isin([3, 4, 18]) * 1
    sales["demand"] = np.random.default_rng(0).poisson(sales["product"].map(MEANS) * (1 + 2 * sales["promo"]))
    return newsfuse.fit(sales, items=ITEMS, jobs=1)


def plan(promoted=()):
    dates = DATES[HISTORY:]
    return pd.DataFrame({"date": dates, "promo": dates.isin(DATES[list(promoted)]) * 1})


def project(model, **options):
    return newsfuse.project(model, **{"stock": STOCK, "future": plan(), "jobs": 1, "futures": 2} | options)


def test_the_means_are_those_of_a_newsvendor(model):
    rows = project(model, periods=10, futures=6)
    assert " ".join(rows) == "date store product supplier demand order value lost expired on_hand"
    means = np.array(list(MEANS.values()))
    level, units = poisson.ppf(0.9, means), np.arange(80)[:, None]
    left = (np.maximum(level - units, 0) * poisson.pmf(units, means)).sum(axis=0)
    lost = means - level + left
    later = rows[rows["date"] > rows["date"].min()]
    assert later["value"].mean() == pytest.approx(((means - lost) * ITEMS["unit_cost"]).mean(), rel=0.05)
    assert later["on_hand"].mean() == pytest.approx(left.mean(), rel=0.15)
    assert later["lost"].mean() == pytest.approx(lost.mean(), abs=0.1)


def test_the_first_orders_are_those_of_predict_and_every_unit_is_accounted_for(model):
    items = pd.DataFrame(
        [
            ("", "tea", 2, "DC", None, 6),
            ("", "rice", 3, None, 2, 1),
            ("DC", "tea", 4, None, None, 24),
        ],
        columns=["store", "product", "lead", "supplied_by", "shelf_life", "pack"],
    )
    stock = pd.concat([STOCK, pd.DataFrame({"store": ["DC"], "product": "tea", "on_hand": 50})])
    coming = pd.DataFrame({"store": ["s1"], "product": "rice", "date": DATES[HISTORY + 1], "quantity": 15})
    suppliers = pd.DataFrame({"supplier": ["Leaf"], "order_cost": 30})
    night = {"items": items, "stock": stock, "open_orders": coming, "suppliers": suppliers}
    rows = project(model, periods=10, **night)
    tonight = newsfuse.predict(model, future=plan(), jobs=1, **night)
    both = tonight.merge(rows, on=["date", "store", "product"])
    assert len(both) == 7
    assert both["order_x"].tolist() == both["order_y"].tolist()

    totals = rows.groupby(["store", "product"]).agg(
        dict.fromkeys(("order", "demand", "lost", "expired", "shipped", "value"), "sum") | {"on_hand": "last"}
    )
    opening = stock.set_index(["store", "product"])["on_hand"] + 0.0
    opening["s1", "rice"] += 15
    gone = totals["demand"] - totals["lost"] + totals["expired"] + totals["shipped"]
    assert (opening + totals["order"] - gone - totals["on_hand"]).abs().max() < 1e-6
    assert totals["expired"].sum() > 0
    bought = totals["order"]["DC", "tea"] * 3 + totals["order"][:, "rice"].sum() * 2
    assert totals["value"].sum() == pytest.approx(bought)


def test_a_promotion_and_a_factor_raise_their_own_days_and_no_later_ones(model):
    doubled = pd.DataFrame(
        {"store": STORES, "from": DATES[HISTORY + 2], "to": DATES[HISTORY + 3], "factor": 2}
    )
    rows = project(model, periods=12, future=plan([HISTORY + 5, HISTORY + 6, HISTORY + 11]), adjust=doubled)
    days = rows.groupby("date")[["demand", "lost", "on_hand"]].sum() / (3 * sum(MEANS.values()))
    assert days["demand"].tolist() == pytest.approx([1, 1, 2, 2, 1, 3, 3, 1, 1, 1, 1, 3], rel=0.2)
    assert days["lost"].max() < 0.15
    assert days["on_hand"].iloc[8:11].mean() < 0.5


def test_a_budget_holds_every_night_and_nothing_is_bought_after_the_last_date(model):
    items = pd.DataFrame({"product": ["tea"], "end": DATES[HISTORY + 3]})
    rows = project(model, periods=9, budget=100, items=items)
    assert 90 < rows.groupby("date")["value"].sum().max() <= 100
    ended = rows[(rows["product"] == "tea") & (rows["date"] > str(DATES[HISTORY + 3].date()))]
    assert len(ended) == 15
    assert not ended[["demand", "order", "on_hand"]].any(axis=None)


def test_a_few_futures_are_unbiased_and_keep_their_runs():
    rng = np.random.default_rng(0)
    paths = rng.poisson(rng.gamma(4, 2.5, (400, 1)), (400, 20)).astype(float)
    draws = np.array([stratified(rng.permutation(paths), 4, rng) for _ in range(300)])
    assert draws.mean() == pytest.approx(paths.mean(), rel=0.02)
    assert (draws > 20).mean() == pytest.approx((paths > 20).mean(), rel=0.15)
    assert draws.sum(axis=2).std() == pytest.approx(paths.sum(axis=1).std(), rel=0.15)
    assert draws.mean(axis=1).std() < 0.6 * paths.std() / 2


def test_levels_are_the_newsvendors_and_follow_the_plan(model):
    usual = newsfuse.levels(model, future=plan(), jobs=1)
    assert " ".join(usual) == "store product min max safety_stock"
    assert usual["min"].tolist() == pytest.approx([26, 12] * 3, abs=2)
    busy = newsfuse.levels(model, future=plan(range(HISTORY + 7, HISTORY + 28)), jobs=1)
    assert (busy["min"] > 2 * usual["min"]).all()


def test_a_plan_that_ends_too_soon_is_named(model, heard):
    newsfuse.levels(model, future=plan()[:14], periods=7, jobs=1, listener=heard)
    assert "assumed" not in heard.messages
    newsfuse.levels(model, future=plan()[:14], jobs=1, listener=heard)
    assert "promo in some periods until 2024-06-16" in heard.messages["assumed"]


def test_each_system_orders_by_its_file_what_our_levels_mean(model, heard):
    items = pd.DataFrame(
        [("", "tea", 6, "DC"), ("DC", "tea", 24, None), ("", "rice", 10, None)],
        columns=["store", "product", "pack", "supplied_by"],
    )
    suppliers = pd.DataFrame({"supplier": ["Mill"], "order_cost": 90})
    own, odoo, odoo18, erpnext = (
        newsfuse.levels(model, for_=system, items=items, suppliers=suppliers, jobs=1, listener=heard)
        for system in (None, "odoo", "odoo18", "erpnext")
    )
    assert own["store"].tolist() == odoo["warehouse_id"].tolist() == ["DC", *np.repeat(STORES, 2)]
    assert odoo["id"].is_unique
    assert odoo["id"].equals(odoo18["id"])
    for ours, up, down in zip(own.itertuples(), odoo.itertuples(), odoo18.itertuples(), strict=True):
        assert ours.min == up.product_min_qty == down.product_min_qty > 0
        for stock in range(ours.min):
            packs = math.ceil((ours.max - stock) / up.qty_multiple)
            assert packs == math.ceil((up.product_max_qty - stock) / up.qty_multiple)
            assert packs == (down.product_max_qty - stock) // down.qty_multiple

    erpnext.columns = erpnext.columns.str.removeprefix("reorder_levels.")
    assert erpnext["ID"].tolist() == ["rice", "", "", "tea", "", "", ""]
    assert erpnext["material_request_type"].tolist() == ["Purchase"] * 4 + ["Transfer"] * 3
    assert erpnext["warehouse_reorder_qty"][:3].isin([60, 70]).all()  # the economic order quantity is 60
    assert "2024-06-16" in heard.messages["levels-until"]


def test_the_commands_with_a_config(model, cli):
    newsfuse.save_model(model)
    Path("newsfuse.toml").write_text('[levels]\nfor = "erpnext"\n[project]\nperiods = 3\nfutures = 1\n')
    assert cli("levels --jobs 1").table().columns[0] == "ID"
    run = cli("project --jobs 1")
    assert len(run.table()) == 3 * 6
    assert "Give --stock" in run.err
    assert "from 1 to 180" in cli("project --periods 181", code=2).err
    assert ".html" in cli("project -o plan.pdf", code=2).err
    with pytest.raises(newsfuse.InputError, match="odoo, odoo18, erpnext"):
        newsfuse.levels(model, for_="sap")
