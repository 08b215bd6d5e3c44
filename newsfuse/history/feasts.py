"""The times of year at which trade is unusual, whatever the country's holidays."""

import numpy as np

from newsfuse.domain import dates
from newsfuse.domain.arrays import Flags, Integers
from newsfuse.domain.calendar import Calendar


def is_festive(calendar: Calendar, periods: Integers) -> Flags:
    """The turn of the year and Easter, which move the sales of most chains."""
    if calendar.numbered or calendar.unit == "month":
        return np.zeros(len(periods), dtype=bool)
    days = calendar.dates(periods)
    season, easter = dates.share_of(days, "Y"), dates.days_after_easter(days)
    if calendar.unit == "week":
        return (season < 0.01) | (season > 0.88) | ((easter > -10) & (easter <= 0))
    return (season < 0.016) | (season > 0.96) | ((easter >= -3) & (easter <= 2))
