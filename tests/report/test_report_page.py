"""The report of a fit as a planner's browser shows it."""

from dataclasses import replace
from functools import reduce

import pytest

import newsfuse
from newsfuse.notices import warning
from newsfuse.report.page import render_page
from tests.report.chains import COVARIATE, PRODUCTS, STORES, enlarged, sales


@pytest.fixture
def show(window):
    return lambda report, width=1280: window.show(render_page(report), width)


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


def test_a_hundred_stores_with_a_hundred_products_stay_small_and_usable(show, model, window):
    page = show(newsfuse.validation_report(enlarged(model, stores=100, products=100)))
    assert window.path.stat().st_size < 10e6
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
