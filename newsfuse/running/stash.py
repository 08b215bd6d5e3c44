"""Sequences with an item for every product, of which only a bounded part is in memory."""

import pickle
import tempfile
import threading
import weakref
from array import array
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import accumulate
from typing import IO, Any, Generic, TypeVar, overload

import numpy as np

from newsfuse.errors import InputError

T = TypeVar("T")
Key = TypeVar("Key", bound=Hashable)

MOST_HELD = 48 << 20  # bytes of one stash
_LEAST_APART = 1 << 16  # bytes; a smaller array is not worth keeping out of the pickle
_ALIGNMENT = 64


class Lazy(Sequence[T]):
    """Each item is made anew whenever it is asked for."""

    def __init__(self, make: Callable[[int], T], count: int) -> None:
        self._make, self._count = make, count

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[T]:
        return map(self._item, range(len(self)))

    @overload
    def __getitem__(self, index: int) -> T: ...

    @overload
    def __getitem__(self, index: slice) -> Sequence[T]: ...

    def __getitem__(self, index: int | slice) -> T | Sequence[T]:
        chosen = range(len(self))[index]
        return self._item(chosen) if isinstance(chosen, int) else Lazy(lambda k: self[chosen[k]], len(chosen))

    def __reduce__(self) -> Any:
        return tuple, (tuple(self),)

    def _item(self, position: int) -> T:
        return self._make(position)


class Stash(Lazy[T]):
    """The first items stay in memory, and the others wait in a temporary file. None may be changed.

    The file has no name, so it goes with the stash, or with the process however that ends.
    """

    def __init__(self, items: Iterable[T] = ()) -> None:
        self._lock = threading.Lock()
        self._file: IO[bytes] | None = None
        self.clear()
        self.extend(items)

    def clear(self) -> None:
        if self._file:
            _discard(self._file)
        self._held: list[T] = []
        self._held_bytes = self._item_bytes = 0
        self._file, self._bounds = None, array("q", [0])  # of the items in the file

    def __len__(self) -> int:
        return len(self._held) + len(self._bounds) - 1

    def append(self, item: T) -> None:
        if self._held_bytes > MOST_HELD:
            self._write(_pieces(item))
            return
        if len(self._held).bit_count() <= 1:  # ever more rarely, since weighing takes as long as writing
            self._item_bytes = sum(map(len, _pieces(item)))
        self._held_bytes += self._item_bytes
        self._held.append(item)

    def extend(self, items: Iterable[T]) -> None:
        for item in items:
            self.append(item)

    def frozen(self) -> Sequence[T]:
        """A plain tuple, if all is in memory."""
        return self if self._file else tuple(self._held)

    def _item(self, position: int) -> T:
        return self._read(position, self._copied)

    def _read(self, position: int, fetch: Callable[[IO[bytes], int, int], memoryview]) -> T:
        if (place := position - len(self._held)) < 0:
            return self._held[position]
        assert self._file
        data = fetch(self._file, *self._bounds[place : place + 2])
        sizes = data[: 8 * (1 + data[:8].cast("q")[0])].cast("q")  # led by their number
        starts = accumulate(map(_padded, sizes[1:]), initial=_padded(sizes.nbytes))
        pickled, *arrays = (data[at : at + size] for at, size in zip(starts, sizes[1:], strict=False))
        return pickle.loads(pickled, buffers=arrays)

    def _copied(self, file: IO[bytes], start: int, stop: int) -> memoryview:
        data = np.empty(stop - start, np.uint8).data
        with self._lock:
            file.seek(start)
            file.readinto(data)  # type: ignore[attr-defined]
        return data

    def _write(self, pieces: list[memoryview]) -> None:
        sizes = memoryview(array("q", [len(pieces), *map(len, pieces)])).cast("B")
        try:
            with self._lock:
                if self._file is None:
                    self._file = tempfile.TemporaryFile(prefix="newsfuse-")  # noqa: SIM115
                    weakref.finalize(self, _discard, self._file)
                self._file.seek(self._bounds[-1])
                for piece in (sizes, *pieces):
                    self._file.writelines([piece, bytes(_padded(len(piece)) - len(piece))])
                self._file.flush()
                self._bounds.append(self._file.tell())
        except OSError as error:
            raise InputError(
                f"Cannot write to the temporary folder {tempfile.tempdir}: {error.strerror}. Free some "
                "space, or set TMPDIR."
            ) from error


class Indexed(Mapping[Key, T], Generic[Key, T]):
    """Some items of a sequence, by key."""

    def __init__(self, positions: dict[Key, int], items: Sequence[T]) -> None:
        self._positions, self._items = positions, items

    def __len__(self) -> int:
        return len(self._positions)

    def __iter__(self) -> Iterator[Key]:
        return iter(self._positions)

    def __contains__(self, key: object) -> bool:
        return key in self._positions

    def __getitem__(self, key: Key) -> T:
        return self._items[self._positions[key]]


def _pieces(item: object) -> list[memoryview]:
    """Its pickle, and then its large arrays, which are not copied."""
    arrays: list[memoryview] = []

    def is_small(buffer: pickle.PickleBuffer) -> bool:
        if len(buffer.raw()) < _LEAST_APART:
            return True
        arrays.append(buffer.raw())
        return False

    return [memoryview(pickle.dumps(item, 5, buffer_callback=is_small)), *arrays]


def _padded(size: int) -> int:
    return size + -size % _ALIGNMENT


def _discard(file: IO[bytes]) -> None:
    with suppress(OSError):  # what a full disk refused is refused again
        file.close()
