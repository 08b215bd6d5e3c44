"""Days, weeks or months as consecutive integers, so that a lag is a subtraction."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

Unit = Literal["day", "week", "month"]
DAY, MONTH = np.timedelta64(1, "D"), np.timedelta64(1, "M")  # numpy adds no bare integer to a date


@dataclass(frozen=True)
class Calendar:
    """Maps a file's dates to period numbers and back.

    `anchor` keeps the file's habit. For weeks it is the date of period 0 in days since 1970-01-01, which
    fixes the weekday. For months it is the day of the month less one; 30 means the last day.
    A `numbered` calendar comes from a file that counts its periods (week 1, 2, ...) and has no real dates.
    """

    unit: Unit = "day"
    anchor: int = 0
    numbered: bool = False

    def periods(self, dates: ArrayLike) -> NDArray[np.int64]:
        """The period that each date falls in. A week starts on the file's weekday."""
        days = np.asarray(dates, dtype="datetime64[D]")
        if self.unit == "month":
            return days.astype("datetime64[M]").astype(np.int64)
        return (days.astype(np.int64) - self.anchor) // self._days_per_period

    def dates(self, periods: ArrayLike) -> NDArray[np.datetime64]:
        numbers = np.asarray(periods, dtype=np.int64)
        if self.unit != "month":
            return (numbers * self._days_per_period + self.anchor).astype("datetime64[D]")
        first, following = ((numbers + k).astype("datetime64[M]").astype("datetime64[D]") for k in (0, 1))
        return np.minimum(first + self.anchor * DAY, following - DAY)

    def labels(self, periods: ArrayLike) -> NDArray[np.str_]:
        """Periods as they are written out: ISO dates, or the file's own numbers."""
        return np.asarray(periods if self.numbered else self.dates(periods)).astype(str)

    def label(self, period: int) -> str:
        return str(self.labels([period])[0])

    @property
    def _days_per_period(self) -> int:
        return 7 if self.unit == "week" else 1
