"""All that a night's run leaves for the planner."""

from dataclasses import dataclass

import pandas as pd

from newsfuse.notices import Notice
from newsfuse.ordering.lines import Line
from newsfuse.periods import Calendar
from newsfuse.review.marking import Review
from newsfuse.review.track_record import TrackRecord


@dataclass(frozen=True)
class Morning:
    orders: pd.DataFrame  # as `predict` returns them
    lines: list[Line]  # row for row
    review: Review
    record: TrackRecord | None
    notices: list[Notice]
    calendar: Calendar

    def with_terms(self) -> pd.DataFrame:
        packs = pd.Series([line.pack for line in self.lines], dtype=float)
        return self.orders.assign(supplier=[line.supplier for line in self.lines], pack=packs)
