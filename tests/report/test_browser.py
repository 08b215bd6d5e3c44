"""The pages as a planner's browser shows them. Every test also fails on a console error or a request."""

import csv
import shutil
from dataclasses import replace
from functools import reduce

import pandas as pd
import pytest

import newsfuse
from newsfuse.notices import warning
from newsfuse.report.page import render_page
from tests.report.chains import COVARIATE, PRODUCTS, STORES, enlarged, sales
from tests.report.mornings import SUPPLIERS, night, page_of, repeated

playwright = pytest.importorskip("playwright.sync_api")

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on PATH")


@pytest.fixture(scope="module")
def tab():
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        yield browser.new_page()
        browser.close()


@pytest.fixture
def show(tab, tmp_path):
    path, faults, requests = tmp_path / "report.html", [], set()
    listeners = {
        "console": lambda message: faults.append(message.text),
        "pageerror": lambda error: faults.append(str(error)),
        "request": lambda request: requests.add(request.url),
    }

    def opened(figures, width=1280):
        render = render_page if isinstance(figures, dict) else page_of
        path.write_text(render(figures), encoding="utf-8")
        tab.set_viewport_size({"width": width, "height": 800})
        tab.goto(path.as_uri())
        return tab

    for event, listener in listeners.items():
        tab.on(event, listener)
    yield opened
    tab.evaluate("localStorage.clear()")
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert faults == []
    assert requests == {path.as_uri()}


def column(page, title):
    titles = page.locator("#store-table thead th").all_text_contents()
    return page.locator(f"#store-table tbody tr > :nth-child({titles.index(title) + 1})").all_text_contents()


def spells(text, value):
    """Whether the text is the value, to the digits that it shows."""
    digits = text.split()[0].replace(",", "").replace("−", "-").rstrip("%")
    scale = 100 if text.endswith("%") else 1
    return abs(float(digits) - scale * value) <= 0.5001 * 10 ** -len(digits.partition(".")[2])


def test_figures_equal_those_of_the_json(show, report):
    page = show(report)
    figures = page.eval_on_selector_all(
        "[data-figure]", "all => all.map(e => [e.dataset.figure, e.textContent])"
    )
    assert len(figures) > 25
    for path, text in figures:
        value = reduce(lambda part, key: part[int(key) if key.isdigit() else key], path.split("/"), report)
        assert spells(text, value), path
    assert spells(page.text_content("#ran-empty"), 1 - report["methods"]["fused"]["service"])
    for title, key in (("Cost", "cost"), ("Saving", "saving"), ("Left over", "leftover")):
        for text, row in zip(column(page, title), report["stores"], strict=True):
            assert spells(text, row[key]), (title, row["store"])


def test_sorting_search_and_the_product_filter(show, report):
    page = show(report)
    by_cost = [row["store"] for row in sorted(report["stores"], key=lambda row: row["cost"])]
    for expected in (by_cost, by_cost[::-1]):
        page.click("#store-table th button:text-is('Cost')")
        assert column(page, "Store") == expected
    page.fill("#store-search", "mitte")
    assert column(page, "Store") == ["[bold]Mitte[/bold]"]
    page.fill("#store-search", "rolls")
    assert column(page, "Product") == [PRODUCTS[1]] * len(STORES)
    page.select_option("#product-filter", label=PRODUCTS[0])
    assert column(page, "Store") == []


def test_choosing_a_store_charts_its_orders(show, report):
    page = show(report)
    page.click("#store-table button:text-is('=1+1')")
    page.select_option("#detail-product", label=PRODUCTS[1])
    (row,) = (row for row in report["series"] if (row["store"], row["product"]) == ("=1+1", PRODUCTS[1]))
    pairs = list(zip(row["recent_demand"], row["recent_orders"], strict=True))
    tips = page.locator("#orders-chart rect.demand").all_text_contents()
    assert [float(tip.split()[-1]) for tip in tips] == row["recent_orders"]
    assert page.locator("#orders-chart rect.empty").count() == sum(demand > order for demand, order in pairs)


def test_names_stay_text(show, model):
    message = "Column </li><script>alert(1)</script> is odd."
    page = show(newsfuse.validation_report(replace(model, notices=(warning("odd", message),))))
    assert sorted(column(page, "Store")) == sorted(STORES)
    assert message in page.text_content("#notices")
    assert COVARIATE in page.text_content("#effects")
    assert PRODUCTS[0] in page.text_content("#product-table")
    assert page.locator("img, i, main script").count() == 0


def test_a_phone_needs_no_sideways_scrolling(show, report):
    assert show(report, width=360).evaluate("document.documentElement.scrollWidth") <= 360


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        (sales(["a"], ["b"], 40, frequency="W"), {"features": "none"}, "nothing to share"),
        (sales(["a", "b"], ["c"], 30, frequency="MS"), {"method": "pooled"}, "one month"),
        (sales(["a", "b"], ["c"], 3), {"features": "none"}, "too short for a fair test"),
        (sales(["a", "b"], ["c"], 30).assign(date=lambda t: t.index // 2 + 1), {"cover": 2}, "to period 29"),
        (sales(["a", "b"], ["c"], 1), {}, "too short to tell"),
    ],
    ids=["one weekly store", "monthly", "optimistic", "numbered", "unscored"],
)
def test_other_histories_are_put_in_their_own_words(show, table, options, words):
    page = show(newsfuse.validation_report(newsfuse.fit(table, b=9, h=1, jobs=1, **options)))
    text = page.inner_text("main")
    assert words in text
    assert not any(word in text for word in ("NaN", "undefined", "Invalid", "None", "null"))


def test_a_hundred_stores_with_a_hundred_products_stay_small_and_usable(show, model, tmp_path):
    page = show(newsfuse.validation_report(enlarged(model, stores=100, products=100)))
    assert (tmp_path / "report.html").stat().st_size < 10e6
    page.select_option("#product-filter", label="All, one by one")
    page.click("#store-table button:text-is('Next')")
    assert page.text_content("#store-table [role=status]") == "16–30 of 10,000"
    page.fill("#store-search", "branch 99 / wholemeal loaf 42")
    assert column(page, "Product") == ["Wholemeal loaf 42"]
    assert page.locator("*").count() < 3000


def test_a_range_too_large_for_the_page_shows_single_stores_of_its_dearest_products(show, model, monkeypatch):
    report = newsfuse.validation_report(enlarged(model, stores=4, products=5))
    for row, cost in zip(report["products"], [1, 5, 2, 4, 3], strict=True):
        row["cost"] = cost
    monkeypatch.setattr("newsfuse.report.page.MOST_SERIES", 9)
    page, names = show(report), [row["product"] for row in report["products"]]
    assert "Single stores are shown for the 2 products that cost most." in page.inner_text("#stores")
    for choice in ("#detail-product", "#rule-choice"):
        assert page.locator(f"{choice} option").all_inner_texts() == [names[1], names[3]]
    assert page.locator("#product-table tbody tr").count() == 5


def items(page):
    """The product and the store of each line in view."""
    cells = page.locator(".item").all_inner_texts()
    return [tuple(cell.split(" · ")[0].split("\n")) for cell in cells]


def downloaded(page, button, path):
    with page.expect_download() as download:
        page.click(button)
    download.value.save_as(path)
    for separator in ",;":
        cells = (
            cell
            for row in csv.reader(path.read_text("utf-8").splitlines(), delimiter=separator)
            for cell in row
        )
        assert not any(cell.lstrip(' "').startswith(tuple("=+-@")) for cell in cells)
    return path


def test_exceptions_come_first_and_every_line_can_be_found(show, morning):
    page = show(morning)
    assert page.inner_text("h1") == "2 of 12 lines need a look."
    assert items(page)[:2] == [(PRODUCTS[1], "=1+1"), (PRODUCTS[0], "Store 2")]
    assert page.locator("img, main script, .item b").count() == 0
    page.select_option("#reason", label="Delivery overdue (1)")
    assert items(page) == [(PRODUCTS[0], "Store 2")]
    page.select_option("#reason", label="All lines")
    page.select_option("#supplier", label=SUPPLIERS[0])
    assert [product for product, _ in items(page)] == [PRODUCTS[0]] * len(STORES)
    page.select_option("#store", label=STORES[2])
    assert items(page) == [(PRODUCTS[0], STORES[2])]
    page.fill("#search", "rolls")
    assert page.inner_text("#shown") == "No line matches."


def test_a_line_is_opened_and_changed_by_keyboard(show, model, morning):
    page = show(morning)
    page.keyboard.press("/")
    page.keyboard.type("RYE mitte")
    for key in ["Tab"] * 4 + ["Enter"]:
        page.keyboard.press(key)
    sold = sales().query("store == @STORES[4] and product == @PRODUCTS[0]")["demand"]
    tips = page.locator(".detail figure").first.locator("rect.demand").all_text_contents()
    assert [int(tip.split()[-1]) for tip in tips] == sold.tolist()[-56:]
    assert page.locator(".detail figure").last.locator("rect.demand").text_content().endswith(" 30 in stock")
    parts = newsfuse.explain(model, store=STORES[4], product=PRODUCTS[0], **night()).set_index("part")[
        "units"
    ]
    *steps, (_, order) = (row.split("\t") for row in page.locator(".sum tr").all_inner_texts())
    shown = {part: float(units.replace("−", "-")) for part, units in steps}
    assert sum(shown.values()) == pytest.approx(parts.sum()) == float(order)
    assert all(abs(shown[part] - parts[part]) <= 0.5 for part in shown if part != "rounding")
    for key in ("Tab", "ArrowUp"):
        page.keyboard.press(key)
    assert page.inner_text(".sum tfoot td") == str(int(order) + 6)
    page.keyboard.press("Escape")
    assert (page.input_value(".order input"), page.inner_text("#changes")) == (order, "No changes")
    page.fill(".order input", "-4")
    page.keyboard.press("Tab")
    assert (page.input_value(".order input"), page.inner_text("#changes")) == (order, "No changes")


def test_downloads_hold_the_changes_and_predict_reads_them_back(show, model, morning, tmp_path):
    page = show(morning)
    untouched = downloaded(page, "#download-orders", tmp_path / "untouched.csv")
    newsfuse.predict(model, output=tmp_path / "orders.csv", **night())
    assert untouched.read_bytes() == (tmp_path / "orders.csv").read_bytes()
    for position, units in enumerate(["600", "0", "42"]):
        page.locator(".order input").nth(position).fill(units)
        page.keyboard.press("Enter")
    page.reload()
    assert page.inner_text("#changes") == "3 lines changed"
    final = pd.read_csv(downloaded(page, "#download-orders", tmp_path / "final.csv"))
    assert sorted(final["order"][final["order"] != morning.orders["order"]]) == [0, 42, 600]
    adjust = downloaded(page, "#download-adjust", tmp_path / "adjust.csv")
    again = newsfuse.predict(model, by_supplier=tmp_path / "send", **night() | {"adjust": adjust})
    assert again["order"].tolist() == final["order"].tolist()
    for row, written in enumerate(["orders-x-y.csv", "orders-sum-a1.csv"], 1):
        sent = downloaded(page, f"#supplier-rows tr:nth-child({row}) button", tmp_path / "sent.csv")
        assert sent.read_bytes() == (tmp_path / "send" / written).read_bytes()


def test_the_orders_fit_a_phone(show, morning):
    page = show(morning, width=360)
    page.locator(".opener").first.click()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_long_list_is_paged_on_screen_and_whole_in_print(show, morning):
    page = show(repeated(morning, 850))
    assert page.inner_text("#shown") == "1–50 of 10,200 lines"
    assert page.locator("*").count() < 1500
    page.select_option("#store", label="10")
    page.fill("#search", "rye copy-84")
    page.locator(".opener").first.click()
    assert "too large" in page.locator(".detail").first.inner_text()
    page.fill("#search", "rye copy-1")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator(".item-row").count() == 111


def test_print_has_readable_names_and_quantities_and_no_buttons(show, morning):
    page = show(morning, width=690)
    page.emulate_media(media="print")
    try:
        assert page.locator(".item").first.bounding_box()["width"] > 120
        assert page.locator(".order input").first.is_visible()
        assert not page.locator("#download-orders").is_visible()
    finally:
        page.emulate_media(media="screen")
