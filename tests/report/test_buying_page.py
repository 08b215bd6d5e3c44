"""Money, suppliers' terms and warehouses on the orders page."""

import pandas as pd
import pytest

import newsfuse
from tests.report.browser import PHONE, broken_words, downloaded
from tests.report.chains import PRODUCTS, STORES, sales
from tests.report.mornings import morning_of, night, page_of
from tests.report.orders_page import enter, line, on_screen, warnings_before

RYE, BUNS = PRODUCTS
COSTS = {RYE: 1.105, BUNS: 0.37}


def buying(**more):
    items = {"product": PRODUCTS, "supplier": "Mill, Ltd", "unit_cost": list(COSTS.values()), "unit_load": 1}
    terms = {"supplier": "Mill, Ltd", "order_cost": 5, "free_from": 900, "min_value": 20, "max_load": 2000}
    return {
        "stock": night()["stock"].assign(on_hand=10),
        "future": night()["future"],
        "items": pd.DataFrame(
            items | {"description": ["=rye", 'Buns, "soft"'], "supplier_item": ["007", ""]}
        ),
        "suppliers": pd.DataFrame([terms]),
        "budget": 5000,
    } | more


@pytest.fixture(scope="module")
def html(model):
    return page_of(morning_of(model, **buying()))


def delivery(page, store):
    """Its value, load, fee and standing."""
    row = page.locator("#delivery-table tbody tr", has_text=f"to {store},")
    return [cell.split("\n")[0] for cell in row.locator("td").all_inner_texts()]


def order_for_store_2(page, rye, buns):
    enter(page, line(page, RYE, "Store 2"), str(rye))
    enter(page, line(page, BUNS, "Store 2"), str(buns))


def test_a_delivery_follows_the_planners_changes_against_its_terms(window, html):
    page = window.show(html)
    for rye, buns, expected in [
        (10, 10, ["14.75", "20", "5.00", "5.25 short of the minimum of 20"]),
        (0, 0, ["0.00", "0", "–", "nothing ordered"]),
        (600, 100, ["700.00", "700", "5.00", "200.00 short of free freight"]),
        (800, 100, ["921.00", "900", "–", "free freight"]),
        (800, 1300, ["1,365.00", "2,100", "–", "100 over the maximum load of 2,000"]),
    ]:
        order_for_store_2(page, rye, buns)
        assert delivery(page, "Store 2") == expected
    assert "100 over the maximum load" in line(page, BUNS, "Store 2").locator(".order").inner_text()
    assert warnings_before(page, "#supplier-rows button") == [
        "Mill, Ltd to Store 2, Mon 25 Mar: 100 over the maximum load of 2,000."
    ]


def test_open_orders_take_room_on_the_truck_but_do_not_meet_the_minimum(window, model):
    coming = pd.DataFrame({"store": ["2"], "product": RYE, "date": "2024-03-25", "quantity": 1500})
    page = window.show(page_of(morning_of(model, **buying(open_orders=coming))))
    for buns, expected in [
        (10, "16.30 short of the minimum of 20"),
        (500, "715.00 short of free freight"),
        (600, "100 over the maximum load of 2,000, of which open orders take 1,500"),
    ]:
        order_for_store_2(page, 0, buns)
        assert delivery(page, "Store 2")[-1] == expected


def test_the_nights_total_has_goods_and_fees_and_is_held_against_the_budget(window, html):
    page = window.show(html)
    goods = sum(COSTS[product] * units for (product, _), units in on_screen(page).items())
    total = float(page.inner_text("#spend").replace(",", ""))
    assert total == pytest.approx(goods + 5 * len(STORES), abs=0.006)
    for store in ("Store 2", "Store 10", "=1+1"):
        enter(page, line(page, RYE, store), "1500")
    assert "over the budget of 5,000" in warnings_before(page, "#download-orders")[-1]


def test_the_downloads_equal_the_files_of_predict_before_and_after_changes(window, html, model, tmp_path):
    page, adjust = window.show(html), tmp_path / "adjust.csv"
    newsfuse.predict(model, output=tmp_path / "orders.csv", by_supplier=tmp_path, **buying())
    assert downloaded(page, "#download-orders") == (tmp_path / "orders.csv").read_bytes()
    assert downloaded(page, "#supplier-rows button") == (tmp_path / "orders-mill-ltd.csv").read_bytes()
    order_for_store_2(page, 333, 0)
    adjust.write_bytes(downloaded(page, "#download-adjust"))
    newsfuse.predict(model, by_supplier=tmp_path, **buying(adjust=adjust))
    assert downloaded(page, "#supplier-rows button") == (tmp_path / "orders-mill-ltd.csv").read_bytes()


def test_a_delivery_leads_to_its_lines_and_fits_a_phone(window, html):
    page = window.show(html, PHONE)
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE
    assert broken_words(page, "#deliveries") == broken_words(page, "#suppliers") == []
    page.click("#delivery-table button:has-text('Store 10')")
    assert set(on_screen(page)) == {(RYE, "Store 10"), (BUNS, "Store 10")}


def test_a_warehouse_has_its_own_line_and_a_picking_list_within_its_stock(window, model, tmp_path):
    items = [
        {"product": RYE, "supplied_by": "Depot", "unit_cost": 2},
        {"product": RYE, "store": "Depot", "supplier": "Mill", "lead": 2},
    ]
    stock = pd.concat([night()["stock"], pd.DataFrame([{"store": "Depot", "product": RYE, "on_hand": 1000}])])
    files = {"items": pd.DataFrame(items), "stock": stock, "future": night()["future"]}
    newsfuse.predict(model, output=tmp_path / "orders.html", by_supplier=tmp_path, **files)
    page = window.show((tmp_path / "orders.html").read_text("utf-8"))
    orders, picking = on_screen(page), "#supplier-rows tr:has-text('Picking list') button"
    assert page.inner_text("#spend") == f"{2 * orders[RYE, 'Depot']:,.2f}"
    assert downloaded(page, picking) == (tmp_path / "picking-depot.csv").read_bytes()
    line(page, RYE, "Depot").locator(".opener").click()
    sold = sales().query("product == @RYE").groupby("date")["demand"].sum()
    assert page.locator(".detail rect.demand").first.text_content().endswith(f"sold {sold.iloc[-56]}")
    enter(page, line(page, RYE, "Store 2"), "1000")
    others = sum(
        orders[product, store]
        for product, store in orders
        if product == RYE and store not in ("Depot", "Store 2")
    )
    assert warnings_before(page, picking) == [f"Depot has 1,000 of {RYE}, and is to ship {1000 + others:,}."]
