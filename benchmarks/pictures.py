"""The manual's pictures of the pages, taken anew from the simulated shop. Needs Chromium on the PATH.

python -m benchmarks.pictures
"""

import os
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import Page, sync_playwright

import newsfuse
from tests.report.browser import CHROMIUM, QUIET

ROOT = Path(__file__).resolve().parent.parent
IMAGES = ROOT / "docs" / "images"
WIDTH = 1200
TERMS = {"items": "items.csv", "suppliers": "suppliers.csv", "deliveries": "deliveries.csv"}


def write_pages(folder: Path) -> None:
    """From within the shop's folder, so that messages name its files without a path."""
    quiet = {"listener": newsfuse.Listener(), "jobs": 1}
    with chdir(ROOT / "sample_data" / "shop"):
        model = newsfuse.fit("sales.csv", **TERMS, **quiet)
        night = {"stock": "stock.csv", "open_orders": "open_orders.csv", "adjust": "adjust.csv"}
        newsfuse.predict(model, output=folder / "orders.html", **night, **quiet)
        newsfuse.simulate("sales.csv", start="2024-05-06", report=folder, **TERMS, **quiet)


def take(page: Page, name: str, until: str) -> None:
    """From the top to the end of an element."""
    box = page.locator(until).last.bounding_box()
    clip = {"x": 0, "y": 0, "width": WIDTH, "height": box["y"] + box["height"] + 8}
    page.screenshot(path=IMAGES / name, clip=clip)
    print(os.path.relpath(IMAGES / name))


def main() -> None:
    with TemporaryDirectory() as name:
        write_pages(folder := Path(name))
        with sync_playwright() as driver:
            browser = driver.chromium.launch(executable_path=CHROMIUM, args=QUIET)
            page = browser.new_page(viewport={"width": WIDTH, "height": 1600})
            page.goto((folder / "orders.html").as_uri())
            page.locator(".opener").first.click()
            page.mouse.move(0, 0)
            take(page, "orders.png", until=".item-row:nth-child(3)")
            page.goto((folder / "report.html").as_uri())
            take(page, "report.png", until="#comparison .scroll")


if __name__ == "__main__":
    main()
