"""The kinds of array in use, and arithmetic that is safe on blanks and zeros."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Integers = NDArray[np.int64]
Singles = NDArray[np.float32]


def ratio(numerator: NDArray, denominator: NDArray, otherwise: float = np.nan) -> Floats:
    result = np.full(np.broadcast_shapes(np.shape(numerator), np.shape(denominator)), float(otherwise))
    return np.divide(numerator, denominator, out=result, where=denominator > 1e-280)


def or_else(values: Floats, fallback: Floats | float) -> Floats:
    return np.where(np.isnan(values), fallback, values)


def rounded(values: Floats, decimals: NDArray[np.int64] | int) -> Floats:
    """Halves go up."""
    return np.floor(values * 10.0**decimals + 0.5) / 10.0**decimals


def rounded_to_step(values: Floats, step: Floats) -> Floats:
    """Halves go up. A step of 0 leaves a value as it is."""
    return np.where(step > 0, np.floor(ratio(values, step, 0.0) + 0.5) * step, values)
