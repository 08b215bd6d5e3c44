"""The files of a night, read and turned into orders. `predict` and `explain` both start here."""

from collections.abc import Callable, Mapping
from datetime import date
from typing import Any

import numpy as np

from newsfuse.api.keywords import read_options
from newsfuse.api.listening import tell
from newsfuse.errors import InputError
from newsfuse.history.by_product import Ledger
from newsfuse.history.panel import Series
from newsfuse.model.contents import Model
from newsfuse.notices import Listener
from newsfuse.options.declaration import checked
from newsfuse.options.groups import PredictKeywords
from newsfuse.ordering.limits import Stock, Supply
from newsfuse.ordering.placing import place_orders
from newsfuse.ordering.prediction import Prediction, predict_targets
from newsfuse.reading import ReadOptions, Source, read_plan, read_sales, read_stock, read_supply


def tonight(
    model: Model,
    options: Mapping[str, Any],
    listener: Listener,
    accept: Callable[[Prediction], None],
    max_age: float | None = None,
    explained: Callable[[Series], bool] = lambda _: False,
) -> Prediction:
    """`accept` may refuse the prediction before any of its notices is told."""
    given = checked(options, PredictKeywords)
    reading = read_options(given)
    newer = Ledger(read_sales(given["sales"], reading, model.memory)) if "sales" in given else None
    plan = read_plan(given["future"], model.memory, reading) if "future" in given else None
    tell(listener, [*(newer.sales.notices if newer else ()), *(plan.notices if plan else ())])
    end = max(model.end, (newer and newer.end()) or model.end)
    if max_age is not None:
        _check_age(model, end, max_age)
    prediction = predict_targets(model, newer, plan, end, "stock" in given, explained)
    accept(prediction)
    _place(model, prediction, given.get("stock"), given.get("supply"), reading.spelling(), listener)
    return prediction


def _check_age(model: Model, end: int, max_age: float) -> None:
    if model.calendar.numbered:
        raise InputError("--max-age needs real dates, and these sales only number their periods.")
    age = int((np.datetime64(date.today()) - model.calendar.dates(end)).astype(int))
    if not age <= max_age:
        raise InputError(
            f"The last sales are from {model.calendar.label(end)}, {age:,} days ago, and --max-age allows "
            f"{max_age:g}. Check that the export ran; then run `newsfuse fit`, or give --sales."
        )


def _place(
    model: Model,
    prediction: Prediction,
    stock: Source | None,
    supply: Source | None,
    reading: ReadOptions,
    listener: Listener,
) -> None:
    notices = list(prediction.notices)
    if stock is not None or supply is not None:
        series = list(dict.fromkeys(line.series for line in prediction.lines))
        periods = {line.period for line in prediction.lines}
        stocks = Stock(None if stock is None else read_stock(stock, model.memory, reading), series)
        supplies = Supply(
            None if supply is None else read_supply(supply, model.memory, reading),
            series,
            periods,
            model.calendar,
        )
        place_orders(prediction.lines, stocks, supplies)
        notices += [*stocks.notices, *supplies.notices]
    tell(listener, notices)
