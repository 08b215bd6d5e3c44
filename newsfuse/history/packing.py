"""Arrays and panels kept compressed, so that a whole range fits where a few products would."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from newsfuse.domain.calendar import Calendar
from newsfuse.domain.series import Series
from newsfuse.history.panel import Column, Panel


@dataclass(frozen=True)
class Packed:
    dtype: str
    shape: tuple[int, ...]
    zstd: bytes

    @classmethod
    def of(cls, array: NDArray) -> Self:
        packed = pa.compress(np.ascontiguousarray(array).reshape(-1).view(np.uint8), "zstd", asbytes=True)
        return cls(array.dtype.str, array.shape, packed)

    def open(self) -> NDArray:
        size = math.prod(self.shape) * np.dtype(self.dtype).itemsize
        content = pa.decompress(self.zstd, size, "zstd") if size else bytearray()
        return np.frombuffer(content, self.dtype).reshape(self.shape)


@dataclass(frozen=True)
class PackedColumn:
    values: Packed
    known_ahead: bool
    categories: tuple[str, ...] | None


@dataclass(frozen=True)
class PackedPanel:
    calendar: Calendar
    start: int
    series: tuple[Series, ...]
    demand: Packed
    open: Packed
    sold_out: Packed
    listed: Packed
    columns: dict[str, PackedColumn]

    @classmethod
    def of(cls, panel: Panel) -> Self:
        demand, is_open = Packed.of(panel.demand), Packed.of(panel.open.astype(np.float16))
        sold_out, listed = Packed.of(panel.sold_out), Packed.of(panel.listed)
        columns = {
            name: PackedColumn(Packed.of(each.values), each.known_ahead, each.categories)
            for name, each in panel.columns.items()
        }
        return cls(panel.calendar, panel.start, panel.series, demand, is_open, sold_out, listed, columns)

    def unpacked(self) -> Panel:
        columns = {
            name: Column(each.values.open(), each.known_ahead, each.categories)
            for name, each in self.columns.items()
        }
        demand, is_open = self.demand.open(), self.open.open().astype(np.float64)
        flags = self.sold_out.open(), self.listed.open()
        return Panel(self.calendar, self.start, self.series, demand, is_open, *flags, columns)
