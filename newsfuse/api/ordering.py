"""`predict` and `explain`."""

from collections.abc import Sequence
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Unpack

import pandas as pd

from newsfuse.api.listening import LOGGING, Keeping, tell
from newsfuse.api.order_inputs import NightInputs, read_night, tonight
from newsfuse.api.orders_table import orders_table
from newsfuse.api.storage import Folder, load_model
from newsfuse.domain.series import Series
from newsfuse.errors import InputError
from newsfuse.model.contents import Model
from newsfuse.model.folder import DEFAULT_FOLDER
from newsfuse.notices import Listener, listing, natural_order
from newsfuse.options.declaration import checked
from newsfuse.options.groups import PredictKeywords
from newsfuse.pipeline.prediction import Prediction
from newsfuse.report.orders.outputs import check_outputs, write_outputs
from newsfuse.report.orders.purchase_orders import about_purchases
from newsfuse.review.breakdown import breakdown
from newsfuse.review.dead_stock import dead_stock_notices
from newsfuse.review.morning import Morning, lines_table
from newsfuse.review.track_record import track_record

File = str | PathLike[str]
_COLUMNS = ("date", "store", "product", "order", "target", "note", "review")


def predict(
    model: Model | Folder = DEFAULT_FOLDER,
    *,
    output: File | Sequence[File] | None = None,
    by_supplier: Folder | None = None,
    next_run: int | None = None,
    strict: bool = False,
    max_age: float | None = None,
    listener: Listener = LOGGING,
    **options: Unpack[PredictKeywords],
) -> pd.DataFrame:
    """The next orders, with the columns date, store, product, order, target, note and review.

    Where any item has a unit cost, a last column gives each order's value.
    The arguments are the flags of `newsfuse predict`; each file that is read may be a DataFrame.
    """
    paths = [Path(output)] if isinstance(output, str | PathLike) else list(map(Path, output or ()))
    folder = None if by_supplier is None else Path(by_supplier)
    given = checked(options, PredictKeywords)
    check_outputs(paths, folder, Path(given["book"]) if "book" in given else None)
    model = model if isinstance(model, Model) else load_model(model)

    def accept(prediction: Prediction) -> None:
        if strict and prediction.assumed:
            raise InputError(
                f"--strict: no value is given for {listing(prediction.assumed, 10)} in the coming periods. "
                "Give them with --future, or as rows with an empty demand at the end of the sales."
            )

    heard = Keeping(listener)
    night = read_night(model, given, heard, max_age)
    next_run = _next_run(next_run, night)
    with tonight(night, given, heard, accept) as (prediction, workers):
        record = track_record(model, (batch.forecast for batch in prediction.batches))
        if record is not None:
            heard.notice(record.notice())
        tell(heard, dead_stock_notices(prediction, night.files["stock"]))
        facts = orders_table(lines_table(prediction), model.calendar)
        orders = pd.DataFrame({name: facts.pop(name) for name in _COLUMNS})
        if night.model.items.has_unit_costs:
            orders["value"] = (orders["order"] * facts["unit_cost"]).round(6)
        morning = Morning(
            orders, facts, prediction, record, heard.notices, model.calendar, night.budget, next_run
        )
        written = write_outputs(morning, paths, folder, night.book, workers)
        tell(listener, [*written, *about_purchases(morning, is_sent=bool(folder or night.book))])
    return orders


def explain(
    model: Model | Folder = DEFAULT_FOLDER,
    *,
    store: str | int | None = None,
    product: str | int | None = None,
    listener: Listener = LOGGING,
    **options: Unpack[PredictKeywords],
) -> pd.DataFrame:
    """One store's next orders as sums, with the columns date, store, product, part, chain, own and units.

    The `units` of an order's parts add up to what `predict` gives for the same arguments.
    """
    model = model if isinstance(model, Model) else load_model(model)

    def is_asked(series: Series) -> bool:
        return all(
            asked is None or str(asked) == own for asked, own in zip((store, product), series, strict=True)
        )

    stores = sorted({*model.stores, *model.items.warehouses}, key=natural_order)
    if store is None and len(stores) > 1:
        raise InputError(f"Say which store to explain with --store: {listing(stores, 10)}.")

    def check_asked(prediction: Prediction) -> None:
        if not any(is_asked(line.series) for line in prediction.lines()):
            asked = Series(str(store or ""), str(product or ""))
            known = listing((str(line.series) for line in prediction.lines()), 10)
            others = f"There are orders for {known}." if known else "No delivery is to be ordered tonight."
            raise InputError(f"There is no order for {asked}. {others}")

    rows = []
    night = read_night(model, checked(options, PredictKeywords), listener)
    # A warehouse has no lines until the orders are placed.
    accept = (lambda _: None) if str(store) in night.model.items.warehouses else check_asked
    with tonight(night, options, listener, accept) as (prediction, _):
        check_asked(prediction)
        for batch in prediction.batches:
            if lines := [line for line in batch.lines if is_asked(line.series)]:
                explainer = batch.forecast.explainer(prediction.inputs[batch.position])
                rows += [
                    (line.period, *line.series, *p) for line in lines for p in breakdown(line, explainer)
                ]
    dated = [(model.calendar.label(period), *rest) for period, *rest in sorted(rows, key=lambda row: row[0])]
    return pd.DataFrame(dated, columns=["date", "store", "product", "part", "chain", "own", "units"])


def _next_run(periods: int | None, night: NightInputs) -> int | None:
    """A run that uses nothing for buying sends its whole horizon."""
    model = night.model
    if periods is None:
        return 1 if night.book or model.items.is_for_buying else None
    if not isinstance(periods, Integral) or periods < 1:
        raise InputError(f"--next-run must be a whole number of periods, 1 or more, not {periods!r}.")
    every = model.items.terms_of(model.series, model.options)
    step = min(1 if terms.delivery_days else terms.cover for terms in every)
    if periods > step * model.options.horizon:
        raise InputError(
            f"--next-run {periods} needs orders for more deliveries than the model gives. Fit it with "
            f"--horizon {-(-periods // step)}."
        )
    return int(periods)
