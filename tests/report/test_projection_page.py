"""The projection's page says what its table does."""

import pandas as pd
import pytest

import newsfuse
from tests.report.browser import PHONE, broken_words

HOSTILE = "</script><img src=x>"


@pytest.fixture(scope="module")
def projection(model, tmp_path_factory):
    products = sorted({each.product for each in model.series})
    items = pd.DataFrame({"product": products, "unit_cost": 40.0, "supplier": "Mill"})
    items.loc[0, ["unit_cost", "supplier"]] = 15.0, HOSTILE
    stock = pd.DataFrame(model.series).assign(on_hand=5)
    page = tmp_path_factory.mktemp("projection") / "plan.html"
    rows = newsfuse.project(model, items=items, stock=stock, periods=8, futures=1, output=page, jobs=1)
    return rows, page.read_text(encoding="utf-8")


def column(page, table, position):
    cells = page.locator(f"{table} tbody tr > :nth-child({position})").all_inner_texts()
    return [float(text.replace(",", "").rstrip("%")) for text in cells]


def test_the_weeks_of_one_supplier_are_the_tables_sums(window, projection):
    rows, html = projection
    page = window.show(html)
    assert f"{rows['value'].sum():,.0f}" in page.inner_text("h1")
    assert sum(column(page, "#split-0", 2)) == pytest.approx(rows["value"].sum(), abs=1)
    page.select_option("#group", HOSTILE)
    days = rows[rows["supplier"] == HOSTILE].groupby("date")[["value", "on_hand"]].sum()
    weeks = days[:7], days[7:]
    assert column(page, "#by-week", 2) == pytest.approx([week["value"].sum() for week in weeks], abs=0.5)
    assert column(page, "#by-week", 3) == pytest.approx([15 * w["on_hand"].mean() for w in weeks], abs=0.5)
    assert page.inner_text("#legend") == HOSTILE


def test_more_service_takes_more_stock_also_on_a_phone(window, projection):
    page = window.show(projection[1], PHONE)
    fill_rates, stock = column(page, "#service", 2), column(page, "#service", 3)
    assert fill_rates == sorted(set(fill_rates))
    assert stock == sorted(set(stock))
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE
    assert broken_words(page, "main") == []
