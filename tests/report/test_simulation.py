"""The report of `simulate`, beside the table that the same run gives."""

import json
import re
import sys
from pathlib import Path

import pandas as pd
import pytest

import newsfuse
from newsfuse.cli.summaries import show_simulation
from newsfuse.report.simulation.page import render_simulation
from tests.report.browser import PHONE
from tests.report.chains import sales

ITEMS = pd.DataFrame(
    [
        {"product": "<b>tea", "supplied_by": "Depot", "unit_cost": 4.0, "b": 3, "h": 0.02},
        {"product": "<b>tea", "store": "Depot", "supplier": "Leaf", "lead": 2, "h": 0.01},
        {
            "product": "bun",
            "supplier": "Oven",
            "unit_cost": 0.5,
            "shelf_life": 1,
            "b": 1,
            "h": 0,
            "waste": 0.5,
        },
    ]
)
SUPPLIERS = pd.DataFrame({"supplier": ["Leaf", "Oven"], "order_cost": [9, 1]})


def simulated(folder, start, items, **options):
    table = sales(["a", "b"], items["product"].unique(), periods=56, level=8).assign(ordered=15)
    shelves = newsfuse.simulate(table, items=items, start=start, jobs=1, report=folder, **options)
    return shelves, json.loads((folder / "report.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def four_days(tmp_path_factory):
    return simulated(tmp_path_factory.mktemp("short"), "2024-02-22", ITEMS, suppliers=SUPPLIERS)


def test_money_fees_and_warehouses_equal_those_of_the_table(four_days):
    shelves, report = four_days
    unit_cost = shelves["product"].map({"<b>tea": 4.0, "bun": 0.5})
    is_bought = (shelves["store"] == "Depot") | (shelves["product"] == "bun")
    expected = {
        "ordered": shelves["order"][is_bought].sum(),
        "purchases": shelves["value"][is_bought].sum(),
        "stock_value": (shelves["on_hand"] * unit_cost).sum() / 4,
        "waste_value": (shelves["expired"] * unit_cost).sum(),
        "shipped": shelves["shipped"].sum(),
        "fee_cost": shelves["fee"].sum(),
        "cost": shelves["cost"].sum(),
    }
    assert min(expected.values()) > 0
    assert {key: report["policies"]["newsfuse"][key] for key in expected} == pytest.approx(expected)
    by_store = {row["store"]: row["policies"]["newsfuse"]["cost"] for row in report["stores"]}
    assert by_store == pytest.approx(shelves.groupby("store")["cost"].sum().to_dict())
    assert [row["store"] for row in report["stores"] if row["is_warehouse"]] == ["Depot"]
    fees = {row["supplier"]: row["policies"]["newsfuse"]["fee_cost"] for row in report["suppliers"]}
    assert fees == {"Leaf": shelves.query("store == 'Depot'")["fee"].sum(), "Oven": 2 * 4}


def test_four_days_claim_no_saving_and_empty_shelves_none_against_the_planner(four_days, capsys):
    report = four_days[1]
    assert (report["saving"]["verdict"], report["planner"]["saving"]) == ("unknown", None)
    show_simulation(report, Path("report"), sys.stdout)
    for text in (render_simulation(report), " ".join(capsys.readouterr().out.split())):
        for words in ("too little evidence", "these 4 days", "earlier --from", "No saving is claimed"):
            assert words in text


def test_a_longer_run_of_fresh_goods_gives_the_saving_with_its_range(tmp_path):
    shelves, report = simulated(tmp_path, "2024-02-10", ITEMS[2:].drop(columns=["unit_cost", "supplier"]))
    gap = 15 - shelves["demand"]
    theirs = (0.5 * gap.clip(lower=0) - gap.clip(upper=0)).sum()
    saving = report["planner"]["saving"]
    assert saving["low"] < saving["share"] == pytest.approx(1 - shelves["cost"].sum() / theirs)
    low, high = report["fill_rate_range"]
    assert low < shelves["sold"].sum() / shelves["demand"].sum() < high
    assert report["policies"]["newsfuse"]["stock_value"] is None


def test_the_page_has_both_policies_by_product_and_fits_a_phone(window, four_days):
    report = four_days[1]
    page = window.show(render_simulation(report), PHONE)
    assert page.locator(".card h2").all_inner_texts() == ["Service", "Waste", "Stock", "Cost"]
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE
    (bun,) = (row["policies"].values() for row in report["products"] if row["product"] == "bun")
    fill_rate, _, expired, *_ = page.locator("#products tr:has-text('bun') td").all_inner_texts()
    assert fill_rate.split() == [f"{each['fill_rate']:.1%}" for each in bun]
    assert expired.split() == [f"{each['expired']:.0f}" for each in bun]
    assert "<b>tea" in page.inner_text("#products")
    assert "Depot" in page.inner_text("#warehouses")


def test_every_figure_is_documented(four_days, request):
    manual = (request.config.rootpath / "docs" / "report.md").read_text(encoding="utf-8")
    report = four_days[1]
    rows = (report, report["policies"]["newsfuse"], report["saving"], report["stores"][0])
    assert {key for row in rows for key in row} - set(re.findall(r"`(\w+)`", manual)) == set()
