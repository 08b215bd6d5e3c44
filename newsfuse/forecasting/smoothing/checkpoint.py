"""The filter's state, kept so that a night goes through the last months alone.

A checkpoint is a cache. Its digest covers all that it was computed from, so after a correction of earlier
sales, an upgrade or any damage it is passed over, and the whole history is filtered again.
"""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import NDArray

from newsfuse.domain.arrays import Floats
from newsfuse.history.packing import Packed
from newsfuse.history.running_sums import decayed_sum
from newsfuse.running.sources import source_digest


@dataclass(frozen=True)
class Checkpoint:
    period: int  # the first that it has not seen
    arrays: dict[str, Packed]
    digest: str

    @classmethod
    def of(cls, period: int, arrays: dict[str, NDArray], inputs: Iterable[NDArray]) -> Self:
        packed = {name: Packed.of(values) for name, values in arrays.items()}
        return cls(period, packed, _digest(period, packed, inputs))

    def rests_on(self, inputs: Iterable[NDArray]) -> bool:
        return self.digest == _digest(self.period, self.arrays, inputs)


@dataclass(frozen=True)
class Replay:
    """A run of the filter from row `first` on. Its output for earlier rows is NaN."""

    first: int = 0
    resumed: Checkpoint | None = None  # of that row
    mark: int = 0  # the row of the next checkpoint, if it is later
    noted: dict[str, NDArray] = field(default_factory=dict)  # for that checkpoint

    def kept(self, name: str) -> NDArray:
        assert self.resumed
        return self.resumed.arrays[name].open()

    def note(self, name: str, values: NDArray) -> None:
        if self.mark > self.first:
            self.noted[name] = values.copy()

    def decayed_sum(self, name: str, values: NDArray, half_life: float, stride: int = 1) -> Floats:
        """Of the filter's output over the whole history. A checkpoint carries it under this name."""
        if self.resumed:
            total = np.full(values.shape, np.nan)
            tail = np.vstack([self.kept(name), values[self.first :]])
            total[self.first - stride :] = decayed_sum(tail, half_life, stride)
        else:
            total = decayed_sum(values, half_life, stride)
        self.note(name, total[self.mark - stride : self.mark])
        return total


def _digest(period: int, arrays: dict[str, Packed], inputs: Iterable[NDArray]) -> str:
    found = hashlib.sha256(source_digest("forecasting").encode())
    found.update(repr([period, *((name, each.dtype, each.shape) for name, each in arrays.items())]).encode())
    for each in arrays.values():
        found.update(each.zstd)
    for values in inputs:
        found.update(repr(values.shape).encode())
        found.update(np.ascontiguousarray(values).reshape(-1).view(np.uint8).data)
    return found.hexdigest()
