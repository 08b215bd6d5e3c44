"""`predict` and `explain`."""

from collections.abc import Callable, Iterator
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from newsfuse.api.keywords import Sources, read_options
from newsfuse.api.listening import LOGGING, tell
from newsfuse.api.orders_table import orders_table
from newsfuse.api.storage import Folder, load_model
from newsfuse.errors import InputError
from newsfuse.history.by_product import Ledger
from newsfuse.history.panel import Series
from newsfuse.model.contents import Model
from newsfuse.model.folder import DEFAULT_FOLDER
from newsfuse.notices import Listener, listing, natural_order
from newsfuse.ordering.limits import Stock, Supply
from newsfuse.ordering.lines import Line
from newsfuse.ordering.placing import place_orders
from newsfuse.ordering.prediction import Prediction, predict_targets
from newsfuse.ordering.targets import join_notes
from newsfuse.reading import ReadOptions, Source, read_plan, read_sales, read_stock, read_supply


def predict(
    model: Model | Folder = DEFAULT_FOLDER,
    *,
    sales: Sources | None = None,
    future: Source | None = None,
    stock: Source | None = None,
    supply: Source | None = None,
    strict: bool = False,
    max_age: float | None = None,
    listener: Listener = LOGGING,
    **options: Any,
) -> pd.DataFrame:
    """The next orders, with the columns date, store, product, order, target and note.

    The arguments are the flags of `newsfuse predict`; each file may be a DataFrame.
    """
    model = model if isinstance(model, Model) else load_model(model)
    reading = read_options(options)
    prediction = _predicted(model, sales, future, stock is not None, reading, listener, max_age=max_age)
    if strict and prediction.assumed:
        raise InputError(
            f"--strict: no value is given for {listing(prediction.assumed, 10)} in the coming periods. Give "
            "them with --future, or as rows with an empty demand at the end of the sales."
        )
    _place(model, prediction, stock, supply, reading.spelling(), listener)
    rows = [
        (line.period, *line.series, line.order, line.target, join_notes(*line.notes))
        for line in prediction.lines
    ]
    columns = ["period", "store", "product", "order", "target", "note"]
    return orders_table(pd.DataFrame(rows, columns=columns), model.calendar)


def explain(
    model: Model | Folder = DEFAULT_FOLDER,
    *,
    store: str | int | None = None,
    product: str | int | None = None,
    sales: Sources | None = None,
    future: Source | None = None,
    stock: Source | None = None,
    supply: Source | None = None,
    listener: Listener = LOGGING,
    **options: Any,
) -> pd.DataFrame:
    """One store's next orders as sums, with the columns date, store, product, part, chain, own and units.

    The `units` of an order's parts add up to what `predict` gives for the same arguments.
    """
    model = model if isinstance(model, Model) else load_model(model)

    def is_asked(series: Series) -> bool:
        return all(
            asked is None or str(asked) == own for asked, own in zip((store, product), series, strict=True)
        )

    stores = sorted({series.store for series in model.series}, key=natural_order)
    if store is None and len(stores) > 1:
        raise InputError(f"Say which store to explain with --store: {listing(stores, 10)}.")
    reading = read_options(options)
    prediction = _predicted(model, sales, future, stock is not None, reading, listener, explained=is_asked)
    if not prediction.parts:
        asked = Series(str(store or ""), str(product or ""))
        known = listing((str(line.series) for line in prediction.lines), 10)
        raise InputError(f"There is no order for {asked}. There are orders for {known}.")
    _place(model, prediction, stock, supply, reading.spelling(), listener)
    rows = [
        (model.calendar.label(line.period), *line.series, *part)
        for line in sorted(prediction.lines, key=lambda line: line.period)
        if is_asked(line.series)
        for part in _parts(line, prediction.parts[line.series, line.period])
    ]
    return pd.DataFrame(rows, columns=["date", "store", "product", "part", "chain", "own", "units"])


def _parts(line: Line, of_target: dict[str, np.ndarray]) -> Iterator[tuple[str, float, float, float]]:
    for part, (chain, own) in of_target.items():
        yield part, chain, own, chain + own
    value = float(sum(part.sum() for part in of_target.values()))
    steps = {"raised to zero" if value < 0 else "rounding": line.target - value, **line.adjustments}
    for part, units in steps.items():
        yield part, np.nan, np.nan, units


def _predicted(
    model: Model,
    sales: Sources | None,
    future: Source | None,
    with_stock: bool,
    reading: ReadOptions,
    listener: Listener,
    max_age: float | None = None,
    explained: Callable[[Series], bool] = lambda _: False,
) -> Prediction:
    newer = None if sales is None else Ledger(read_sales(sales, reading, model.memory))
    plan = None if future is None else read_plan(future, model.memory, reading)
    tell(listener, [*(newer.sales.notices if newer else ()), *(plan.notices if plan else ())])
    end = max(model.end, (newer and newer.end()) or model.end)
    if max_age is not None:
        _check_age(model, end, max_age)
    return predict_targets(model, newer, plan, end, with_stock, explained)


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
