"""Running statistics down the time axis. Each row depends on earlier rows alone."""

import numpy as np
from numpy.typing import NDArray

from newsfuse.domain.arrays import Flags, Floats, Integers, ratio
from newsfuse.running.compiling import REORDERED, compiled


def shift(values: NDArray, periods: int, fill: float = np.nan) -> NDArray:
    """Row t holds row t - periods. A negative shift looks ahead, for what is known in advance."""
    moved = np.full_like(values, fill)
    kept = len(values) - abs(periods)
    if kept > 0 and periods >= 0:
        moved[periods:] = values[:kept]
    elif kept > 0:
        moved[:kept] = values[-kept:]
    return moved


def decayed_sum(values: NDArray, half_life: float, stride: int = 1) -> Floats:
    """The sum of rows t, t - stride, ..., halving in weight every `half_life` of them."""
    total = values.astype(np.float64, order="C")
    _accumulate(total.reshape(-1), 0.5 ** (1 / half_life), stride * total[:1].size)
    return total


def running_count(flags: Flags) -> Integers:
    return run_length(flags, np.zeros_like(flags))


@compiled(fastmath=REORDERED)
def _accumulate(flat: Floats, decay: float, back: int) -> None:
    for first in range(back, len(flat), max(back, 1)):
        earlier, row = flat[first - back : first], flat[first : first + back]
        for position in range(len(row)):
            row[position] += decay * earlier[position]


def decayed_mean(values: Floats, half_life: float, stride: int = 1, prior_weight: float = 0.0) -> Floats:
    """Skips NaN. A `prior_weight` counts as that many zeros, and shrinks a mean of few values."""
    known = ~np.isnan(values)
    total = decayed_sum(np.where(known, values, 0.0), half_life, stride)
    return ratio(total, decayed_sum(known, half_life, stride) + prior_weight)


def trailing_sum(values: NDArray, length: int) -> Floats:
    """Rows t - length + 1 to t."""
    total = decayed_sum(values, np.inf)
    return total - shift(total, length, 0.0)


def window_sum(values: NDArray, length: Integers | int, fill: float = np.nan) -> Floats:
    """Rows t to t + length - 1, where each column may have its own length."""
    values, total = values.astype(np.float64), np.zeros(values.shape)
    for offset in range(np.max(length)):
        total += np.where(offset < length, shift(values, -offset, fill), 0.0)
    return total


def carry_forward(values: Floats) -> Floats:
    """The latest value that is not NaN."""
    carried = values.astype(np.float64, order="C")
    _carry(carried.reshape(-1), carried[:1].size)
    return carried


@compiled()
def _carry(flat: Floats, back: int) -> None:
    for position in range(back, len(flat)):
        if np.isnan(flat[position]):
            flat[position] = flat[position - back]


def run_length(hit: Flags, miss: Flags, stride: int = 1) -> Integers:
    """Hits in rows t, t - stride, ... since the last miss. A row that is neither changes nothing."""
    count = hit.astype(np.int64, order="C")
    _count_runs(count.reshape(-1), np.logical_not(miss, order="C").reshape(-1), stride * count[:1].size)
    return count


@compiled()
def _count_runs(flat: Integers, goes_on: Flags, back: int) -> None:
    for position in range(len(flat)):
        flat[position] = (flat[position] + (flat[position - back] if position >= back else 0)) * goes_on[
            position
        ]
