"""Items that sell for a part of each year and rest for the other."""

import numpy as np

from newsfuse.domain.arrays import Flags, Floats, Integers
from newsfuse.forecasting.smoothing.results import FilterResults
from newsfuse.forecasting.smoothing.yearly.seasons import RESTING, SELLING
from newsfuse.history.running_sums import shift, trailing_sum


def selling_habits(results: FilterResults, past: slice, years: Integers) -> Floats:
    """For each column of `years`, which holds its rows in earlier years: RESTING, SELLING or 0."""
    cadence, off = results.panel.cadence, _rests(results, past)
    if len(years) < 2 or not off.any():
        return np.zeros((years.shape[1], off.shape[1]))

    def near(flags: Flags) -> Flags:
        padded = np.vstack([flags, np.zeros((cadence.stale, flags.shape[1]), dtype=bool)])
        return trailing_sum(padded, 2 * cadence.stale + 1)[cadence.stale :] > 0

    def then(flags: Flags, back: int) -> Flags:
        rows = years[back - 1]
        return flags[np.clip(rows, 0, len(flags) - 1)] & ((rows >= 0) & (rows < len(flags)))[:, None]

    # One start and one stop may be a launch and a delisting. It takes the same turn in two years.
    turns = (~off & shift(off, 1, False), off & shift(~off, 1, False))
    recurs = np.any([turn & shift(near(turn), cadence.year, False) for turn in turns], axis=(0, 1))
    rests, sells = then(off, 1) & ~then(~off, 2), (then(~off, 1) | then(~off, 2)) & then(near(~off), 1)
    return np.select([rests & recurs, sells & recurs], [RESTING, SELLING], 0.0)


def _rests(results: FilterResults, past: slice) -> Flags:
    """With hindsight: long spells without a sale that were a pause, had no rows, or came before the first."""
    panel = results.panel
    sold = (panel.demand[past] > 0) | panel.sold_out[past] & (results.trading.run[past] == 0) & (
        results.seen[past] > 0
    )
    rows, series = np.arange(len(sold))[:, None], np.arange(sold.shape[1])
    before = np.maximum.accumulate(np.where(sold, rows, -1), axis=0)
    last = np.minimum.accumulate(np.where(sold, rows, len(sold))[::-1], axis=0)[::-1] - 1
    is_real = (
        results.trading.paused[last, series]
        | (before < 0)
        | (2 * results.trading.run[last, series] < last - before)
    )
    return ~sold & (last - before >= panel.cadence.stale) & is_real
