"""The rows around a run of origins, the periods after which orders are placed."""

import numpy as np
from numpy.typing import NDArray

from newsfuse.history.running_sums import Floats


class Window:
    """The rows that some consecutive origins look back on, and those they look ahead to."""

    def __init__(self, origins: range, length: int, reach: int) -> None:
        self.origins = slice(origins.start, origins.stop)
        self.past = slice(max(origins.start - length, 0), origins.stop)
        self.whole = slice(self.past.start, origins.stop + reach)
        self.age = np.array(origins)[:, None] - np.arange(self.past.start, self.past.stop)
        self.aheads = np.arange(1, reach + 1)

    def kernel(self, half_life: float) -> Floats:
        """(origins, past rows), and zero for every row after the origin."""
        return np.where(self.age >= 0, 0.5 ** (np.abs(self.age) / half_life), 0.0)

    def coming(self, values: NDArray) -> NDArray:
        """From the rows of `whole`, those ahead of each origin. The panel's last row stands in beyond it."""
        return values[np.minimum(self.aheads[:, None] + self.age[:, 0], len(values) - 1)]
