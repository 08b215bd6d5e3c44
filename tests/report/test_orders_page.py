"""The orders page, used as a planner would: with real keys, Back, two tabs and a phone."""

from dataclasses import replace

import pandas as pd
import pytest

import newsfuse
from tests.report.browser import PHONE, broken_words, downloaded
from tests.report.chains import PRODUCTS, STORES, sales
from tests.report.mornings import SUPPLIERS, morning_of, night, page_of, repeated
from tests.report.orders_page import enter, in_download, items, line, on_screen, warnings_before

RYE, BUNS = PRODUCTS  # rye comes in packs of 6


@pytest.fixture(scope="module")
def html(morning):
    return page_of(morning)


@pytest.fixture(scope="module")
def rerun(model):
    """The same night with other stock, a new product, and no buns any more in store 2."""
    files = night()
    files["stock"]["on_hand"] = 5
    files["items"].loc[2] = {"product": "spelt"}
    files["items"]["like"] = [None, None, RYE]
    morning = morning_of(model, **files)
    kept = ~morning.orders.eval("store == '2' and product == @BUNS")
    orders, facts = (table[kept].reset_index(drop=True) for table in (morning.orders, morning.facts))
    return page_of(replace(morning, orders=orders, facts=facts))


@pytest.fixture
def page(window, html):
    return window.show(html)


def test_exceptions_come_first_and_every_line_can_be_found(page):
    assert page.inner_text("h1") == "2 of 12 lines need a look."
    assert items(page)[:2] == [(BUNS, "=1+1"), (RYE, "Store 2")]
    assert page.locator("img, main script, .item b").count() == 0
    page.select_option("#reason", label="Delivery overdue (1)")
    assert items(page) == [(RYE, "Store 2")]
    page.select_option("#reason", label="All lines (12)")
    page.select_option("#supplier", label=SUPPLIERS[0])
    assert [product for product, _ in items(page)] == [RYE] * len(STORES)
    page.select_option("#store", label=STORES[2])
    assert items(page) == [(RYE, STORES[2])]
    page.fill("#search", "rolls")
    assert page.inner_text("#shown") == "No line matches."


def test_a_line_is_opened_and_changed_by_keyboard(page, model):
    page.keyboard.press("/")
    page.keyboard.type("RYE mitte")
    for key in ["Tab"] * 4 + ["Enter"]:
        page.keyboard.press(key)
    sold = sales().query("store == @STORES[4] and product == @RYE")["demand"]
    tips = page.locator(".detail figure").first.locator("rect.demand").all_text_contents()
    assert [int(tip.split()[-1]) for tip in tips] == sold.tolist()[-56:]
    assert page.locator(".detail figure").last.locator("rect.demand").text_content().endswith(" 30 in stock")
    parts = newsfuse.explain(model, store=STORES[4], product=RYE, **night()).set_index("part")["units"]
    *steps, (_, order) = (row.split("\t") for row in page.locator(".sum tr").all_inner_texts())
    shown = {part: float(units.replace("−", "-")) for part, units in steps}
    assert sum(shown.values()) == pytest.approx(parts.sum()) == float(order)
    assert all(abs(shown[part] - parts[part]) <= 0.5 for part in shown if part != "rounding")
    for key in ("Tab", "ArrowUp"):
        page.keyboard.press(key)
    assert page.inner_text(".sum tfoot td") == str(int(order) + 6)
    page.keyboard.type("9")
    for expected in (str(int(order) + 6), order):  # first the typing is undone, and then the change
        page.keyboard.press("Escape")
        assert page.input_value(".order input") == expected
    assert page.inner_text("#changes") == "No changes"


def test_an_entry_that_is_not_plainly_a_quantity_is_refused_and_the_last_good_one_kept(page):
    enter(page, 0, "77")
    box = page.locator(".item-row .order").first
    for typed in ["1,5", "4o", "2x6", "abc", "-4", "1e3", "4²", "1.200", "1 5", "9" * 13, ""]:
        enter(page, 0, typed, then="Tab" if len(typed) % 2 else "Enter")
        assert box.locator("input").input_value() == "77", typed
        assert box.locator(".bad").is_visible(), typed
    assert warnings_before(page, "#download-orders") == [
        f"{BUNS}, =1+1: your last entry was not taken, so the order is still 77."
    ]
    assert in_download(page, "#anyway") == on_screen(page)
    enter(page, 0, " 78")
    assert (on_screen(page)[BUNS, "=1+1"], box.locator(".bad").count()) == (78, 0)


def test_an_entry_that_is_still_being_typed_is_in_the_download(page):
    enter(page, 0, "41", then=None)
    assert in_download(page, lambda: page.keyboard.press("Control+s"))[BUNS, "=1+1"] == 41
    enter(page, 0, "43", then=None)
    assert in_download(page)[BUNS, "=1+1"] == 43


def test_after_back_the_screen_shows_what_a_download_holds(window, page, rerun):
    page.select_option("#supplier", label=SUPPLIERS[1])
    enter(page, 1, "500")
    before = on_screen(page)
    window.leave()
    page.go_back()
    assert (on_screen(page), page.inner_text("#changes")) == (before, "1 line changed")
    assert before.items() <= in_download(page).items()
    assert page.locator("#supplier :checked").inner_text() == SUPPLIERS[1]
    window.leave()
    window.path.write_text(rerun, encoding="utf-8")
    page.go_back()
    page.click("#discard-earlier")
    assert (on_screen(page), page.inner_text("#changes")) == (in_download(page), "No changes")
    assert 500 not in on_screen(page).values()


def test_the_wheel_scrolls_the_page_and_changes_no_order(page):
    before = on_screen(page)
    page.locator(".order input").first.click()
    page.mouse.wheel(0, 200)
    page.wait_for_function("() => scrollY > 0")
    page.keyboard.press("Tab")
    assert (on_screen(page), page.inner_text("#changes")) == (before, "No changes")


def test_changes_in_two_tabs_are_both_kept(window, page):
    other = window.second_tab()
    enter(page, 0, "111")
    enter(other, 1, "222")
    for tab in (page, other):
        tab.get_by_text("2 lines changed").wait_for()
        assert list(on_screen(tab).values())[:2] == [111, 222]
        assert in_download(tab) == on_screen(tab)
    enter(other, 0, "", then="Escape")
    other.keyboard.press("Escape")
    page.get_by_text("1 line changed").wait_for()


def test_after_a_rerun_the_changes_are_offered_again_or_named(window, page, rerun):
    enter(page, line(page, BUNS, "Store 10"), "111")
    enter(page, line(page, BUNS, "Store 2"), "222")
    window.path.write_text(rerun, encoding="utf-8")
    page.reload()
    kept, gone = (row.split("\t") for row in page.locator("#earlier-rows tr").all_inner_texts())
    assert (kept[0], kept[2], int(kept[3])) == (f"{BUNS}, Store 10", "111", on_screen(page)[BUNS, "Store 10"])
    assert (gone[0], *gone[2:]) == (f"{BUNS}, Store 2", "222", "not ordered now")
    assert "earlier run" in warnings_before(page, "#download-orders")[0]
    page.keyboard.press("Enter")
    page.click("#use-earlier")
    page.reload()
    assert not page.is_visible("#earlier")
    assert on_screen(page)[BUNS, "Store 10"] == in_download(page)[BUNS, "Store 10"] == 111


def test_without_storage_changes_still_count_and_the_page_says_that_they_will_be_lost(page):
    page.evaluate("() => { Storage.prototype.setItem = () => { throw new Error('full') } }")
    enter(page, 0, "111")
    page.evaluate("dispatchEvent(new Event('pageshow'))")
    assert page.inner_text("#changes") == "1 line changed; this browser will not keep them"
    assert in_download(page)[BUNS, "=1+1"] == 111


def test_a_new_products_history_is_marked_as_borrowed(window, rerun):
    page = window.show(rerun)
    spelt = line(page, "spelt", "Store 2")
    spelt.locator(".opener").click()
    chart = page.locator(".blocks > div").first
    assert (chart.locator("rect.borrowed").count(), chart.locator("rect.demand").count()) == (56, 0)
    assert chart.locator(".key").all_inner_texts()[:2] == [f"Borrowed from {RYE}", "Expected"]
    assert spelt.locator(".usual, .stock").all_inner_texts() == ["–", "–\ntaken as 0"]


def test_a_negative_count_and_open_orders_stand_on_their_lines(page):
    assert line(page, BUNS, "=1+1").locator(".stock").inner_text() == "−5\ntaken as 0"
    assert line(page, RYE, "Store 2").locator(".coming").inner_text().endswith("6 overdue")
    assert line(page, RYE, "Store 10").locator(".coming").inner_text() == "12"


def test_a_broken_pack_is_named_before_each_download_that_holds_it(page):
    enter(page, line(page, RYE, "Store 10"), "50")
    assert "not whole packs of 6" in line(page, RYE, "Store 10").inner_text()
    for button in ("#download-orders", "#download-adjust", "#supplier-rows tr:nth-child(1) button"):
        assert warnings_before(page, button) == [f"{RYE}, Store 10: 50 is not whole packs of 6."]
        page.keyboard.press("Escape")
    assert len(in_download(page, "#supplier-rows tr:nth-child(2) button")) == len(STORES)
    page.select_option("#reason", label="To correct (1)")
    page.focus(".order input")
    page.keyboard.press("ArrowUp")
    assert in_download(page)[RYE, "Store 10"] == 54


def test_the_search_finds_what_the_screen_shows_and_the_counts_follow_it(page):
    page.keyboard.press("/")
    page.keyboard.type("Store 1")
    assert items(page) == []
    page.keyboard.type("0")
    assert sorted(items(page)) == [(RYE, "Store 10"), (BUNS, "Store 10")]
    page.fill("#search", "")
    page.select_option("#store", label="Store 2")
    for position, label in enumerate(page.locator("#reason option").all_inner_texts()):
        page.select_option("#reason", index=position)
        assert label.endswith(f"({len(items(page))})")
    assert "To check (1)" in page.inner_text("#reason")


def test_downloads_hold_the_changes_and_predict_reads_them_back(page, model, morning, tmp_path):
    newsfuse.predict(model, output=tmp_path / "orders.csv", **night())
    assert downloaded(page, "#download-orders") == (tmp_path / "orders.csv").read_bytes()
    for position, units in enumerate(["600", "0", "42"]):
        enter(page, position, units)
    page.reload()
    assert page.inner_text("#changes") == "3 lines changed"
    final = pd.Series(in_download(page).values())
    assert sorted(final[final != morning.orders["order"]]) == [0, 42, 600]
    (adjust := tmp_path / "adjust.csv").write_bytes(downloaded(page, "#download-adjust"))
    again = newsfuse.predict(model, by_supplier=tmp_path / "send", **night() | {"adjust": adjust})
    assert again["order"].tolist() == final.tolist()
    for row, written in enumerate(["orders-x-y.csv", "orders-sum-a1.csv"], 1):
        sent = downloaded(page, f"#supplier-rows tr:nth-child({row}) button")
        assert sent == (tmp_path / "send" / written).read_bytes()


def test_the_download_is_the_first_stop_of_the_keyboard(page):
    page.keyboard.press("Tab")
    assert in_download(page, lambda: page.keyboard.press("Enter")) == on_screen(page)


def test_a_phone_scrolls_one_way_and_breaks_no_word(window, html):
    page = window.show(html, PHONE)
    page.locator(".opener").first.click()
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE
    assert broken_words(page, "#suppliers") == broken_words(page, ".toolbar") == []


def test_a_long_list_is_paged_on_screen_and_whole_in_print(window, morning):
    page = window.show(page_of(repeated(morning, 850)))
    assert page.inner_text("#shown") == "1–50 of 10,200 lines"
    assert page.locator("*").count() < 1500
    page.select_option("#store", label="Store 10")
    page.fill("#search", "rye copy-84")
    page.locator(".opener").first.click()
    assert "too large" in page.locator(".detail").first.inner_text()
    page.fill("#search", "rye copy-1")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator(".item-row").count() == 111


def test_print_has_readable_names_and_quantities_and_no_buttons(window, html):
    page = window.show(html, 690)
    page.emulate_media(media="print")
    try:
        assert page.locator(".item").first.bounding_box()["width"] > 120
        assert page.locator(".order input").first.is_visible()
        assert not page.locator("#download-orders").is_visible()
    finally:
        page.emulate_media(media="screen")
