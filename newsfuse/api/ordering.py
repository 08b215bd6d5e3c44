"""`predict` and `explain`."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Unpack

import pandas as pd

from newsfuse.api.listening import LOGGING
from newsfuse.api.order_inputs import tonight
from newsfuse.api.orders_table import orders_table
from newsfuse.api.storage import Folder, load_model
from newsfuse.errors import InputError
from newsfuse.history.panel import Series
from newsfuse.model.contents import Model
from newsfuse.model.folder import DEFAULT_FOLDER
from newsfuse.notices import Listener, Notice, listing, natural_order
from newsfuse.options.groups import PredictKeywords
from newsfuse.ordering.lines import Line
from newsfuse.ordering.notes import join_notes
from newsfuse.ordering.prediction import Prediction
from newsfuse.report.orders.outputs import check_outputs, write_outputs
from newsfuse.review.breakdown import breakdown
from newsfuse.review.marking import review
from newsfuse.review.morning import Morning
from newsfuse.review.track_record import track_record

File = str | PathLike[str]


def predict(
    model: Model | Folder = DEFAULT_FOLDER,
    *,
    output: File | Sequence[File] | None = None,
    by_supplier: Folder | None = None,
    strict: bool = False,
    max_age: float | None = None,
    listener: Listener = LOGGING,
    **options: Unpack[PredictKeywords],
) -> pd.DataFrame:
    """The next orders, with the columns date, store, product, order, target, note and review.

    The arguments are the flags of `newsfuse predict`; each file that is read may be a DataFrame.
    """
    paths = [Path(output)] if isinstance(output, str | PathLike) else list(map(Path, output or ()))
    folder = None if by_supplier is None else Path(by_supplier)
    check_outputs(paths, folder)
    model = model if isinstance(model, Model) else load_model(model)

    def accept(prediction: Prediction) -> None:
        if strict and prediction.assumed:
            raise InputError(
                f"--strict: no value is given for {listing(prediction.assumed, 10)} in the coming periods. "
                "Give them with --future, or as rows with an empty demand at the end of the sales."
            )

    heard = _Keeping(listener)
    prediction = tonight(model, options, heard, accept, max_age)
    record = track_record(model, dict.fromkeys(line.prospect for line in prediction.lines))
    if record is not None:
        heard.notice(record.notice())
    orders, lines = _in_order(prediction.lines, model)
    marks = review(lines)
    orders["review"] = marks.texts()
    morning = Morning(orders, lines, marks, record, heard.notices, model.calendar)
    write_outputs(morning, paths, folder)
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

    stores = sorted({series.store for series in model.series}, key=natural_order)
    if store is None and len(stores) > 1:
        raise InputError(f"Say which store to explain with --store: {listing(stores, 10)}.")

    def accept(prediction: Prediction) -> None:
        if not any(is_asked(line.series) for line in prediction.lines):
            asked = Series(str(store or ""), str(product or ""))
            known = listing((str(line.series) for line in prediction.lines), 10) or "nothing tonight"
            raise InputError(f"There is no order for {asked}. There are orders for {known}.")

    rows = [
        (model.calendar.label(line.period), *line.series, *part)
        for line in sorted(tonight(model, options, listener, accept).lines, key=lambda line: line.period)
        if is_asked(line.series)
        for part in breakdown(line)
    ]
    return pd.DataFrame(rows, columns=["date", "store", "product", "part", "chain", "own", "units"])


def _in_order(lines: list[Line], model: Model) -> tuple[pd.DataFrame, list[Line]]:
    """The table of orders, and the line of each of its rows."""
    rows = [
        (line.period, *line.series, line.order, line.target, join_notes(*line.notes), position)
        for position, line in enumerate(lines)
    ]
    columns = ["period", "store", "product", "order", "target", "note", "position"]
    orders = orders_table(pd.DataFrame(rows, columns=columns), model.calendar)
    return orders, [lines[position] for position in orders.pop("position")]


class _Keeping(Listener):
    """Passes everything on, and keeps the notices for the page."""

    def __init__(self, listener: Listener) -> None:
        self._listener = listener
        self.notices: list[Notice] = []

    def notice(self, notice: Notice) -> None:
        self.notices.append(notice)
        self._listener.notice(notice)

    def progress(self, activity: str, done: int, total: int) -> None:
        self._listener.progress(activity, done, total)
