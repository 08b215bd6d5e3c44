"""Costs and items, from format 2 on. A field that was added later has a default."""

from msgspec import Struct

from newsfuse.model.formats import format_1


class CostRow(format_1.CostRow):
    promise: float
    waste: float | None
    spoiling: float | None
    is_nightly: bool


class CostTable(Struct):
    rows: tuple[CostRow, ...]
    item_rows: tuple[CostRow, ...]


class ItemRow(Struct, omit_defaults=True):
    store: str
    product: str
    lead: int | None = None
    cover: int | None = None
    delivery_days: tuple[int, ...] | None = None
    shelf_life: int | None = None
    pack: float | None = None
    min_order: float | None = None
    max_order: float | None = None
    shelf_min: float | None = None
    b: str | None = None
    h: str | None = None
    service_level: float | None = None
    waste: float | None = None
    like: str | None = None
    start: int | None = None
    end: int | None = None
    supplier: str | None = None
    attributes: dict[str, str] = {}


class ItemTable(Struct):
    rows: tuple[ItemRow, ...]
