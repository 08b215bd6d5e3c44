"""Running statistics down the time axis. Each row depends on earlier rows alone."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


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
    total = values.astype(np.float64)
    decay, reach = 0.5 ** (1 / half_life), stride
    while reach < len(total) and decay > 1e-200:  # a doubling scan: log T passes in place of T steps
        total[reach:] += decay * total[:-reach]
        decay, reach = decay * decay, 2 * reach
    return total


def decayed_mean(values: Floats, half_life: float, stride: int = 1, prior_weight: float = 0.0) -> Floats:
    """Skips NaN. A `prior_weight` counts as that many zeros, and shrinks a mean of few values."""
    known = ~np.isnan(values)
    total = decayed_sum(np.where(known, values, 0.0), half_life, stride)
    return ratio(total, decayed_sum(known, half_life, stride) + prior_weight)


def mean_before(values: Floats, weight: NDArray, half_life: float, otherwise: float = np.nan) -> Floats:
    """The decayed, weighted mean of the rows before each row."""
    mean = ratio(decayed_sum(values * weight, half_life), decayed_sum(weight, half_life), otherwise)
    return shift(mean, 1, otherwise)


def striking(values: Floats) -> Floats:
    """Ordinary scatter about zero fades to nothing, and only what stands out from it remains."""
    return values * ratio(values**2, values**2 + 2 * decayed_mean(values**2, 100))


def ratio(numerator: NDArray, denominator: NDArray, otherwise: float = np.nan) -> Floats:
    result = np.full(np.broadcast_shapes(np.shape(numerator), np.shape(denominator)), float(otherwise))
    return np.divide(numerator, denominator, out=result, where=denominator > 1e-280)


def or_else(values: Floats, fallback: Floats | float) -> Floats:
    return np.where(np.isnan(values), fallback, values)


def window_sum(values: NDArray, length: int, fill: float = np.nan) -> Floats:
    """Rows t to t + length - 1: for outcomes, and for what is known in advance."""
    values, total = values.astype(np.float64), np.zeros(values.shape)
    for offset in range(length):
        total += shift(values, -offset, fill)
    return total


def rounded(values: Floats, decimals: NDArray[np.int64] | int) -> Floats:
    """Halves go up."""
    return np.floor(values * 10.0**decimals + 0.5) / 10.0**decimals


def carry_forward(values: Floats) -> Floats:
    """The latest value that is not NaN."""
    rows = np.arange(len(values))[:, None]
    latest = np.maximum.accumulate(np.where(np.isnan(values), 0, rows), axis=0)
    return np.take_along_axis(values, latest, axis=0)


def run_length(hit: Flags, miss: Flags) -> NDArray[np.int64]:
    """Hits since the last miss. A row that is neither leaves the count as it was."""
    hits = np.cumsum(hit, axis=0)
    return hits - np.maximum.accumulate(np.where(miss, hits, 0), axis=0)


def median_across(values: Floats) -> Floats:
    """Each row's median over the series that have a value, as a column; NaN where none has."""
    ordered, count = np.sort(values, axis=1), (~np.isnan(values)).sum(axis=1, keepdims=True)
    low, high = (np.take_along_axis(ordered, np.maximum(k, 0) // 2, axis=1) for k in (count - 1, count))
    return (low + high) / 2
