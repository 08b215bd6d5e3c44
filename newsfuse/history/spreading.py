"""Rows of a long table, spread into the period-by-series arrays of a panel."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from newsfuse.history.panel import Column, Series
from newsfuse.history.running_sums import Floats


class Cells:
    """Where each of some table rows goes."""

    def __init__(
        self, rows: NDArray, periods: NDArray, positions: NDArray, series: tuple[Series, ...]
    ) -> None:
        self.rows, self.series, self.start = rows, series, int(periods.min())
        self._index = (periods - self.start, positions)
        self.filled = np.zeros((int(periods.max()) - self.start + 1, len(series)), dtype=bool)
        self.filled[self._index] = True

    def spread(self, values: NDArray) -> Floats:
        dense = np.full(self.filled.shape, np.nan)
        dense[self._index] = values[self.rows]
        return dense

    def column(self, values: pd.Series, known_ahead: bool = True) -> Column:
        if not isinstance(values.dtype, pd.CategoricalDtype):
            return Column(self.spread(values.to_numpy()), known_ahead)
        codes = self.spread(values.array.codes)
        return Column(
            np.where(codes < 0, np.nan, codes), known_ahead, tuple(map(str, values.dtype.categories))
        )
