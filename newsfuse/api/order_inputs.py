"""The files of a night, read and turned into orders. `predict` and `explain` both start here."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from newsfuse.api.item_inputs import budget_of, with_newer_items
from newsfuse.api.keywords import read_options
from newsfuse.api.listening import tell
from newsfuse.api.night_files import READERS, read_night_file
from newsfuse.coordination.network.places import Network
from newsfuse.coordination.network.placing import placed_in_network
from newsfuse.coordination.placing import PLACING_PACE
from newsfuse.coordination.supply import Supply
from newsfuse.domain.findings import Finding
from newsfuse.errors import InputError
from newsfuse.history.ledger import Ledger
from newsfuse.inventory.open_orders import about_skipped
from newsfuse.inventory.overrides import Overrides
from newsfuse.inventory.stock import Stock
from newsfuse.model.contents import Model
from newsfuse.notices import Listener, Notice, listing, warning
from newsfuse.pipeline.prediction import Prediction, predict_targets
from newsfuse.reading import Keyed, Plan, read_plan, read_sales_in_parts
from newsfuse.reading.memory import with_newer
from newsfuse.report.orders.book import Book
from newsfuse.running.workers import NIGHT_PACE, Workers, open_workers, worth_processes

_MOMENT = 1.2  # seconds


class NightInputs(NamedTuple):
    model: Model  # with any newer items
    newer: Ledger | None
    plan: Plan | None
    end: int  # the period of the last sales
    files: dict[str, Keyed | None]
    budget: float | None
    book: Book | None
    notices: list[Notice]  # not yet told


def read_night(
    model: Model, given: Mapping[str, Any], listener: Listener, max_age: float | None = None
) -> NightInputs:
    """`given` are checked keywords."""
    reading = read_options(given)
    newer = (
        Ledger.of(read_sales_in_parts(given["sales"], reading, model.memory)) if "sales" in given else None
    )
    plan = read_plan(given["future"], model.memory, reading) if "future" in given else None
    tell(listener, [*(newer.notices if newer else ()), *(plan.notices if plan else ())])
    end = max(model.end, (newer and newer.end()) or model.end)
    if max_age is not None:
        _check_age(model, end, max_age)
    model, notices = with_newer_items(model, given, newer)
    memory = with_newer(model.memory, newer.memory if newer else None)
    series = [*model.series, *(newer.series if newer else ())]
    files = {
        name: read_night_file(name, given, memory, series, model.items, model.options) for name in READERS
    }
    book = Book(Path(given["book"]), model.calendar, end) if "book" in given else None
    if book and "open_orders" not in given:
        files["open_orders"], found = book.open_orders(model.memory, reading)
        notices += found + book.missed_deliveries(model.items.every_terms(model.options))
    budget = None
    if "budget" in given:
        budget, found = budget_of(given, model.items, model.series, model.options)
        notices += found
    return NightInputs(model, newer, plan, end, files, budget, book, notices)


@contextmanager
def tonight(
    night: NightInputs, given: Mapping[str, Any], listener: Listener, accept: Callable[[Prediction], None]
) -> Iterator[tuple[Prediction, Workers]]:
    """`accept` may refuse the prediction before any of its notices is told."""
    model, files = night.model, night.files
    with_stock = bool(files["stock"] or files["open_orders"])
    seconds = sum(
        series * (periods * NIGHT_PACE + with_stock * model.options.horizon * PLACING_PACE)
        for periods, series in (each.shape for each in model.headings)
    )
    # A night that is over in a moment says nothing, so that cron has nothing to mail.
    progress = listener.progress if seconds > _MOMENT else None
    with open_workers(
        given.get("jobs"), given.get("scheduler"), worth_processes(seconds), progress
    ) as workers:
        prediction = predict_targets(model, night.newer, night.plan, night.end, with_stock, workers)
        accept(prediction)
        tell(listener, [*night.notices, *prediction.notices, *_place(night, prediction, workers)])
        yield prediction, workers


def _check_age(model: Model, end: int, max_age: float) -> None:
    if model.calendar.numbered:
        raise InputError("--max-age needs real dates, and these sales only number their periods.")
    age = int((np.datetime64(date.today()) - model.calendar.dates(end)).astype(int))
    if not age <= max_age:
        raise InputError(
            f"The last sales are from {model.calendar.label(end)}, {age:,} days ago, and --max-age allows "
            f"{max_age:g}. Check that the export ran; then run `newsfuse fit`, or give --sales."
        )


def _place(night: NightInputs, prediction: Prediction, workers: Workers) -> list[Notice]:
    model, files, end = night.model, night.files, night.end
    network = Network.of(prediction.series, model.items, model.costs, model.options)
    places = network.places(prediction.series)
    terms_of = partial(model.items.terms, options=model.options)
    stock = Stock.of_files(files["stock"], files["open_orders"], places, end, model.calendar, terms_of)
    supply = Supply.of_file(files["supply"], places, prediction.periods, model.calendar)
    overrides = Overrides.of_file(files["adjust"], places)
    if any(notice.code == "no-row" for notice in stock.notices):
        prediction.findings.append(Finding("no-row", "stock", tuple(filter(stock.lacks, places))))
    if files["open_orders"] and not night.book:  # the book knows which nights were missed
        every = model.items.every_terms(model.options)
        stock.notices.extend(about_skipped(files["open_orders"], end, model.calendar, terms_of, every))
    notices: list[Notice] = []
    if not model.items.is_empty or any(files.values()):
        prediction.batches, prediction.deliveries, notices = placed_in_network(
            prediction.batches, stock.of, supply, overrides, workers, night.budget, network
        )
    if files["stock"] is None and prediction.deliveries:
        notices += _about_topping_up(prediction)
    return [*stock.notices, *supply.notices, *overrides.notices, *notices]


def _about_topping_up(prediction: Prediction) -> list[Notice]:
    """Without stock, the next night cannot know what is left of a delivery that was filled up."""
    keeping = (line for line in prediction.lines() if line.order and line.terms.shelf_life != 1)
    suppliers = dict.fromkeys(line.supplier for line in keeping if line.terms.delivery.rewards_size)
    message = (
        f"The terms of {listing(suppliers)} call for buying ahead, and without --stock what is left will be "
        "bought again. Give the stock."
    )
    return [warning("terms-without-stock", message)] * bool(suppliers)
