"""`predict` and `explain`."""

from collections.abc import Iterator
from typing import Unpack

import numpy as np
import pandas as pd

from newsfuse.api.listening import LOGGING
from newsfuse.api.order_inputs import tonight
from newsfuse.api.orders_table import orders_table
from newsfuse.api.storage import Folder, load_model
from newsfuse.errors import InputError
from newsfuse.history.panel import Series
from newsfuse.model.contents import Model
from newsfuse.model.folder import DEFAULT_FOLDER
from newsfuse.notices import Listener, listing, natural_order
from newsfuse.options.groups import PredictKeywords
from newsfuse.ordering.lines import Line
from newsfuse.ordering.prediction import Prediction
from newsfuse.ordering.targets import join_notes


def predict(
    model: Model | Folder = DEFAULT_FOLDER,
    *,
    strict: bool = False,
    max_age: float | None = None,
    listener: Listener = LOGGING,
    **options: Unpack[PredictKeywords],
) -> pd.DataFrame:
    """The next orders, with the columns date, store, product, order, target and note.

    The arguments are the flags of `newsfuse predict`; each file may be a DataFrame.
    """
    model = model if isinstance(model, Model) else load_model(model)

    def accept(prediction: Prediction) -> None:
        if strict and prediction.assumed:
            raise InputError(
                f"--strict: no value is given for {listing(prediction.assumed, 10)} in the coming periods. "
                "Give them with --future, or as rows with an empty demand at the end of the sales."
            )

    prediction = tonight(model, options, listener, accept, max_age)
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
        if not prediction.parts:
            asked = Series(str(store or ""), str(product or ""))
            known = listing((str(line.series) for line in prediction.lines), 10)
            raise InputError(f"There is no order for {asked}. There are orders for {known}.")

    prediction = tonight(model, options, listener, accept, explained=is_asked)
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
