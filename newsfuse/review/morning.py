"""All that a night's run leaves for the planner."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from newsfuse.domain.calendar import Calendar
from newsfuse.domain.series import Series
from newsfuse.inventory.lines import Line, LineBatch
from newsfuse.notices import Notice
from newsfuse.pipeline.prediction import Prediction
from newsfuse.review.marking import review, warned_of
from newsfuse.review.reasons import Reason
from newsfuse.review.track_record import TrackRecord
from newsfuse.rules.notes import join_notes

_LINES_AT_ONCE = 5_000


@dataclass(frozen=True)
class Morning:
    orders: pd.DataFrame  # as `predict` returns them
    facts: pd.DataFrame  # row for row: the other columns of `lines_table`
    prediction: Prediction
    record: TrackRecord | None
    notices: list[Notice]
    calendar: Calendar
    budget: float | None = None
    next_run: int | None = None  # in periods; with None every line is sent, and without an order number

    @property
    def end(self) -> int:
        """The period of the last sales."""
        return self.prediction.inputs[0].end


def lines_table(prediction: Prediction) -> pd.DataFrame:
    """A reviewed row for each line, with the numbers of its batch and of its place there."""
    warned = warned_of(prediction.findings)
    parts = (_table(some, warned) for some in _some_at_a_time(prediction.batches))
    return pd.concat(parts, ignore_index=True)


def _some_at_a_time(batches: Iterable[LineBatch]) -> Iterator[list[tuple[int, int, Line]]]:
    lines: list[tuple[int, int, Line]] = []
    for number, batch in enumerate(batches):
        if len(lines) >= _LINES_AT_ONCE and batch.lines:
            yield lines
            lines = []
        lines += ((number, place, line) for place, line in enumerate(batch.lines))
    yield lines


def _table(numbered: list[tuple[int, int, Line]], warned: dict[Reason, set[Series]]) -> pd.DataFrame:
    lines = [line for _, _, line in numbered]
    marks = review(lines, warned)
    whole = {
        "period": [line.period for line in lines],
        "slack": [line.terms.slack(line.period, line.forecast.end) for line in lines],
        "departure": [line.period - line.terms.lead + 1 for line in lines],
        "batch": [number for number, _, _ in numbered],
        "place": [place for _, place, _ in numbered],
    }
    texts = {
        "store": [line.series.store for line in lines],
        "product": [line.series.product for line in lines],
        "note": [join_notes(*line.notes) for line in lines],
        "review": marks.texts().tolist(),
    }
    for name in ("supplier", "supplied_by", "supplier_item", "description"):
        texts[name] = [getattr(line.terms, name) for line in lines]
    units = {
        name: [getattr(line, name) for line in lines] for name in ("order", "target", "pack", "expected")
    }
    units["unit_cost"] = [line.terms.unit_cost for line in lines]
    units["stock"] = [line.shelf and line.shelf.on_hand for line in lines]
    return pd.DataFrame(
        {name: np.array(values, np.int64) for name, values in whole.items()}
        | {name: pd.Series(values, dtype=str) for name, values in texts.items()}
        | {name: np.array(values, float) for name, values in units.items()}
        | vars(marks)
    )
