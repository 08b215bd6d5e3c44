"""A fit's report says what its orders stand for, and claims nothing that takes a simulated shelf."""

import json
from dataclasses import replace

import pandas as pd
import pytest

import newsfuse
from newsfuse.domain.items import ItemRow, ItemTable
from newsfuse.report.page import render_page
from tests.report.chains import PRODUCTS, sales, with_scorecard

ITEMS = pd.DataFrame(
    [
        {"product": "bread", "lead": 1, "shelf_life": 1, "b": 2, "h": 0, "waste": 0.5, "unit_cost": 0.5},
        {"product": "tea", "lead": 4, "delivery_days": "Thu", "b": 3, "h": 0.02, "unit_cost": 4},
        {"product": "tea", "store": "b", "b": 6},
    ]
)


@pytest.fixture(scope="module")
def replayed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("backtest")
    table = sales(["a", "b", "c"], ["bread", "tea"], periods=56).assign(ordered=80)
    orders = newsfuse.backtest(table, items=ITEMS, start="2024-02-05", jobs=1, report=folder)
    return orders.dropna(subset="demand"), json.loads((folder / "report.json").read_text(encoding="utf-8"))


def test_waste_and_stock_equal_those_of_the_orders(replayed):
    orders, report = replayed
    bread, stock = orders.query("product == 'bread'"), orders.groupby(["product", "store"])["order"].mean()
    assert report["shelves"] == {
        "leads": [1, 4],
        "covers": [1, 7],
        "need_simulation": True,
        "fill_rate": pytest.approx(orders[["order", "demand"]].min(axis=1).sum() / orders["demand"].sum()),
        "expiring": 3,
        "waste": pytest.approx((bread["order"] - bread["demand"]).clip(lower=0).sum() / bread["order"].sum()),
        "stock": pytest.approx(stock.sum()),
        "stock_value": pytest.approx(0.5 * stock["bread"].sum() + 4 * stock["tea"].sum()),
    }


def test_the_page_names_the_orders_that_were_scored_and_adds_none_up(replayed, report):
    text = render_page(replayed[1]).split("<script")[0]
    assert "1 to 7 days" in text
    assert "1 to 4 days after the last sales" in text
    assert " in all" not in text
    assert " in all" in render_page(report).split("<script")[0]


def test_the_costs_are_those_of_the_items(replayed):
    costs = [(row["product"], row["store"], float(row["b"])) for row in replayed[1]["costs"]]
    assert costs == [("bread", "", 2), ("tea", "", 3), ("tea", "b", 6)]
    assert float(replayed[1]["costs"][0]["h"]) == 0.5


def test_the_planners_orders_of_goods_that_keep_are_left_to_the_simulation(replayed):
    report = replayed[1]
    assert (report["planner"], report["planner_withheld"]) == (None, True)
    assert "Against your own orders" not in render_page(report)
    assert "beside your own, run <code>newsfuse simulate" in render_page(report)


@pytest.mark.parametrize(
    ("cells", "sold_out", "is_compared"),
    [
        ({}, 0, True),
        ({}, 999, True),
        ({}, 1, False),  # far more was sold than ordered, without selling out
        ({"shelf_life": None}, 0, False),
        ({"shelf_life": 3}, 0, False),
        ({"lead": 2}, 0, False),
        ({"pack": 6}, 0, False),
        ({"delivery_days": (0, 3)}, 0, False),
    ],
)
def test_the_planner_is_compared_only_where_an_order_is_all_the_stock(model, cells, sold_out, is_compared):
    methods = model.rules[0].validation.scorecard.methods
    model = with_scorecard(
        model, planner=methods["rule of thumb"], beside_planner=methods["fused"], sold_out=sold_out
    )
    rows = tuple(ItemRow("", product, **{"shelf_life": 1} | cells) for product in PRODUCTS)
    report = newsfuse.validation_report(replace(model, items=ItemTable(rows)))
    assert (report["planner"] is not None) == is_compared == (not report["planner_withheld"])
