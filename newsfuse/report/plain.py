"""Arrays as the lists of strict JSON."""

from typing import Any

import numpy as np

from newsfuse.domain.arrays import Floats

Json = dict[str, Any]
_DIGITS = 6


def listed(values: Floats) -> list[Any]:
    """Whole numbers as integers and NaN as None, in lists nested like the array."""
    known = np.isfinite(values)
    whole = known & (values == np.round(values)) & (np.abs(values) < 2**53)
    cells = np.where(known, values, None)  # type: ignore[call-overload]
    cells[whole] = values[whole].astype(np.int64)
    return cells.tolist()


def shortened(values: Floats, digits: int = _DIGITS) -> Floats:
    """Rounded to significant digits, but never beyond the decimal point, to keep long tables small."""
    sizes = np.floor(np.log10(np.where(np.isfinite(values) & (values != 0), np.abs(values), 1.0)))
    scale = 10.0 ** np.clip(digits - 1 - sizes, 0, 15)
    return np.round(values * scale) / scale


def records(columns: dict[str, list[Any]]) -> list[Json]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
