"""A file's rows, found by store and product. They stay in their columns until they are asked for."""

from array import array
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from newsfuse.domain.series import Series
from newsfuse.reading import Keyed
from newsfuse.reading.tables.matching import row_keys

Row = TypeVar("Row")


@dataclass(frozen=True)
class RowsByKey(Generic[Row]):
    make: Callable[..., Row]
    columns: list[np.ndarray]
    last: dict[Series, int]  # the last row with each key
    before: "array[int]"  # for each row, the previous one with its key, or -1

    @classmethod
    def of(cls, file: Keyed | None, row: Any) -> "RowsByKey[Any]":
        """`row` is a named tuple whose fields are columns of the file."""
        last, before = dict[Series, int](), array("q")
        for position, key in enumerate(row_keys(file) if file else ()):
            before.append(last.get(key, -1))
            last[key] = position
        return cls(row, [file.table[name].to_numpy() for name in row._fields] if file else [], last, before)

    def get(self, keys: Iterable[Series]) -> list[Row]:
        """Those of each key in turn, in the file's order."""
        rows: list[Row] = []
        for key in keys:
            position, start = self.last.get(key, -1), len(rows)
            while position >= 0:
                rows.insert(start, self.make(*[column.item(position) for column in self.columns]))
                position = self.before[position]
        return rows
