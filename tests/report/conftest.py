import pytest

import newsfuse
from tests.report.browser import CHROMIUM, QUIET, Window
from tests.report.chains import sales
from tests.report.mornings import morning_of, night


@pytest.fixture(scope="session")
def model():
    return newsfuse.fit(sales(), b=9, h=1, jobs=1)


@pytest.fixture(scope="session")
def report(model):
    return newsfuse.validation_report(model)


@pytest.fixture(scope="session")
def unscored_report():
    return newsfuse.validation_report(newsfuse.fit(sales(periods=1), b=9, h=1, jobs=1))


@pytest.fixture(scope="session")
def morning(model):
    return morning_of(model, **night())


@pytest.fixture(scope="package")
def browser():
    """One for all the tests here. It ends with them, so that its event loop is not in later tests' way."""
    playwright = pytest.importorskip("playwright.sync_api")
    if CHROMIUM is None:
        pytest.skip("Chromium is not on PATH")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        browser.new_context().new_page()
        yield browser
        browser.close()


@pytest.fixture
def window(browser, tmp_path):
    """A test that uses it also fails on a console error or a request."""
    context = browser.contexts[0]
    context.set_default_timeout(20_000)
    window = Window(context.pages[0], tmp_path / "page.html")
    listeners = window.listeners()
    for event, listener in listeners.items():
        context.on(event, listener)
    yield window
    for tab in context.pages[1:]:
        tab.close()
    window.tab.evaluate("localStorage.clear()")
    for event, listener in listeners.items():
        context.remove_listener(event, listener)
    assert window.faults == []
