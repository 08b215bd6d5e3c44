"""Items that arrive in any order and are needed group by group, of which only a bounded part is in memory."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from typing import Generic, TypeVar

from newsfuse.running.stash import Stash

T = TypeVar("T")
MOST_WAITING = 20_000  # items


class Groups(Generic[T]):
    def __init__(self) -> None:
        self._stash, self._count = Stash[list[T]](), 0
        self._waiting: dict[Hashable, list[T]] = defaultdict(list)
        self._stashed: dict[Hashable, list[int]] = defaultdict(list)

    def add(self, key: Hashable, item: T) -> None:
        self._waiting[key].append(item)
        self._count += 1
        if self._count % MOST_WAITING == 0:
            for each, items in self._waiting.items():
                self._stashed[each].append(len(self._stash))
                self._stash.append(items)
            self._waiting.clear()

    def __iter__(self) -> Iterator[list[T]]:
        """Groups in the order of their first items, and each one's items in the order in which they came."""
        for key in dict.fromkeys([*self._stashed, *self._waiting]):
            stashed = (item for position in self._stashed.get(key, ()) for item in self._stash[position])
            yield [*stashed, *self._waiting.get(key, ())]
