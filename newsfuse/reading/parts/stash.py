"""The parts of a reading, while they wait their turn."""

import mmap
from collections.abc import Callable, Iterator
from typing import IO, TypeVar

import numpy as np

from newsfuse.reading.sheets.cells import Integers
from newsfuse.running.stash import Stash

T = TypeVar("T")
U = TypeVar("U")


class Parts(Stash[T]):
    def __iter__(self) -> Iterator[T]:
        """Arrays are mapped, so that a look at one column does not read the others."""
        return (self._read(position, _mapped) for position in range(len(self)))

    def drained(self) -> Iterator[T]:
        """Once more, for keeps, and then gives the space back."""
        yield from super().__iter__()
        self.clear()

    def map(self, change: Callable[[T], U]) -> "Parts[U]":
        return Parts(map(change, self.drained()))


def _mapped(file: IO[bytes], start: int, stop: int) -> memoryview:
    first = start - start % mmap.ALLOCATIONGRANULARITY
    mapped = mmap.mmap(file.fileno(), stop - first, access=mmap.ACCESS_COPY, offset=first)
    return memoryview(mapped)[start - first :]


def packed(sizes: Integers, most: int) -> Integers:
    """For each of the sizes in turn, the number of its part. A part exceeds `most` only with a single one."""
    parts, part, held = np.empty(len(sizes), np.int32), 0, 0
    for position, size in enumerate(sizes.tolist()):
        if held and held + size > most:
            part, held = part + 1, 0
        parts[position], held = part, held + size
    return parts
