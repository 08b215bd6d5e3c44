"""A planner's browser, open on a page that is a file."""

import csv
import shutil
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
PHONE = 360


@dataclass
class Window:
    tab: Any
    path: Path
    faults: list[str] = field(default_factory=list)

    def show(self, html, width=1280):
        self.path.write_text(html, encoding="utf-8")
        self.tab.set_viewport_size({"width": width, "height": 800})
        self.tab.goto(self.path.as_uri())
        return self.tab

    def second_tab(self):
        tab = self.tab.context.new_page()
        tab.goto(self.path.as_uri())
        return tab

    def leave(self):
        """For another page, from which Back returns."""
        other = self.path.with_name("other.html")
        other.write_text("<!doctype html><title>Another page</title>", encoding="utf-8")
        self.tab.goto(other.as_uri())

    def listeners(self):
        """They note every console message and script error, and any request that leaves the folder."""

        def requested(request):
            if not request.url.startswith((self.path.parent.as_uri(), "blob:")):
                self.faults.append(request.url)

        return {
            "console": lambda message: self.faults.append(message.text),
            "weberror": lambda error: self.faults.append(str(error.error)),
            "request": requested,
        }


def downloaded(page, action):
    """The file that a click on a selector, or any other action, gives. No cell of it may be a formula."""
    with page.expect_download() as download:
        action() if callable(action) else page.click(action)
    content = Path(download.value.path()).read_bytes()
    for separator in ",;":
        rows = csv.reader(content.decode().splitlines(), delimiter=separator)
        assert not any(cell.lstrip(' "').startswith(tuple("=+-@")) for row in rows for cell in row)
    return content


def broken_words(page, selector):
    """The words and numbers within an element that run over more than one line."""
    script = """root => {
        const [texts, broken] = [document.createTreeWalker(root, NodeFilter.SHOW_TEXT), []];
        while (texts.nextNode()) {
            for (const word of texts.currentNode.data.matchAll(/\\w+(,\\d+)*/g)) {
                const range = new Range();
                range.setStart(texts.currentNode, word.index);
                range.setEnd(texts.currentNode, word.index + word[0].length);
                if (range.getClientRects().length > 1) broken.push(word[0]);
            }
        }
        return broken;
    }"""
    return page.eval_on_selector(selector, script)
