"""Things that wait their turn, in memory or in a temporary folder."""

import mmap
import pickle
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import accumulate
from pathlib import Path
from typing import Generic, TypeVar, cast

import numpy as np

from newsfuse.errors import InputError
from newsfuse.reading.sheets.cells import Integers

T = TypeVar("T")
U = TypeVar("U")

_ALIGNMENT = 64  # bytes


class Stash(Generic[T]):
    """A list that can be gone through many times. With a folder, only the item in hand is in memory."""

    def __init__(self, folder: Path | None, items: Iterable[T] = ()) -> None:
        self.folder, self._held = folder, list[T]()
        self._path = folder and folder / uuid.uuid4().hex
        self._sizes: list[list[int]] = []  # for each item: the bytes of its pickle, and of each of its arrays
        for item in items:
            self.append(item)

    def __len__(self) -> int:
        return len(self._held) + len(self._sizes)

    def append(self, item: T) -> None:
        if self._path is None:
            self._held.append(item)
            return
        arrays: list[pickle.PickleBuffer] = []
        pieces = [
            memoryview(pickle.dumps(item, 5, buffer_callback=arrays.append)),
            *(a.raw() for a in arrays),
        ]
        try:
            with self._path.open("ab") as stream:
                for piece in pieces:
                    stream.writelines([piece, bytes(_padded(len(piece)) - len(piece))])
        except OSError as error:
            raise InputError(
                f"Cannot hold the sales in {self.folder}: {error.strerror}. Free some space, or set TMPDIR."
            ) from error
        self._sizes.append([len(piece) for piece in pieces])

    def __iter__(self) -> Iterator[T]:
        """Arrays are mapped, so that a look at one column does not read the others."""
        return self._items(_mapped)

    def drained(self) -> Iterator[T]:
        """Once more, for keeps, and then gives the space back."""
        yield from self._items(_copied)
        self.clear()

    def clear(self) -> None:
        self._held, self._sizes = [], []
        if self._path:
            with suppress(OSError):  # Windows keeps a file that is still mapped
                self._path.unlink()

    def _items(self, fetch: Callable[[Path, int, int], memoryview]) -> Iterator[T]:
        yield from self._held
        start = 0
        for sizes in self._sizes if self._path else ():
            *offsets, length = accumulate(map(_padded, sizes), initial=0)
            data = fetch(cast(Path, self._path), start, length)
            pickled, *arrays = (data[at : at + size] for at, size in zip(offsets, sizes, strict=True))
            yield pickle.loads(pickled, buffers=arrays)
            start += length

    def map(self, change: Callable[[T], U]) -> "Stash[U]":
        return Stash(self.folder, map(change, self.drained()))


def _padded(size: int) -> int:
    return size + -size % _ALIGNMENT


def _mapped(path: Path, start: int, length: int) -> memoryview:
    lead = start % mmap.ALLOCATIONGRANULARITY
    with path.open("rb") as stream:
        return memoryview(
            mmap.mmap(stream.fileno(), lead + length, access=mmap.ACCESS_COPY, offset=start - lead)
        )[lead:]


def _copied(path: Path, start: int, length: int) -> memoryview:
    return np.fromfile(path, np.uint8, length, offset=start).data


def packed(sizes: Integers, most: int) -> Integers:
    """For each of the sizes in turn, the number of its part. A part exceeds `most` only with a single one."""
    parts, part, held = np.empty(len(sizes), np.int32), 0, 0
    for position, size in enumerate(sizes.tolist()):
        if held and held + size > most:
            part, held = part + 1, 0
        parts[position], held = part, held + size
    return parts
