"""What a planner does on the orders page, and what they read there."""

import io

import pandas as pd

from tests.report.browser import downloaded


def items(page):
    """The product and the store of each line in view."""
    return [tuple(cell.split(" · ")[0].split("\n")[:2]) for cell in page.locator(".item").all_inner_texts()]


def line(page, product, store):
    return page.locator(".item-row").nth(items(page).index((product, store)))


def enter(page, box, keys, then="Enter"):
    """Types over a line's order, key by key. `box` is the line, or its position in the list."""
    box = page.locator(".item-row").nth(box) if isinstance(box, int) else box
    box.locator("input").focus()
    page.keyboard.press("ControlOrMeta+a")
    page.keyboard.press("Backspace")
    page.keyboard.type(keys)
    if then:
        page.keyboard.press(then)


def on_screen(page):
    """The order in each line's box, by product and store."""
    boxes = page.eval_on_selector_all(".order input", "all => all.map(box => Number(box.value))")
    return dict(zip(items(page), boxes, strict=True))


def in_download(page, action="#download-orders"):
    """The same, from a downloaded file."""
    table = pd.read_csv(io.BytesIO(downloaded(page, action)), dtype={"store": str})
    stores = table["store"].str.lstrip("'").str.replace(r"^\d+$", r"Store \g<0>", regex=True)
    return dict(zip(zip(table["product"], stores, strict=True), table["order"], strict=True))


def warnings_before(page, button):
    """What the page asks about when that download is clicked. The question stays open."""
    page.click(button)
    return page.locator("dialog[open] li").all_inner_texts()
