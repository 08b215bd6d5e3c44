"""Costs and items, from format 2 on. A field that was added later has a default."""

from msgspec import Struct

from newsfuse.model.formats import format_1


class CostRow(format_1.CostRow, omit_defaults=True):
    promise: float
    waste: float | None
    spoiling: float | None
    is_nightly: bool
    unit_cost: float | None = None
    price: float | None = None


class CostTable(Struct, omit_defaults=True):
    rows: tuple[CostRow, ...]
    item_rows: tuple[CostRow, ...]
    holding_rate: float | None = None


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
    supplied_by: str | None = None
    unit_cost: float | None = None
    price: float | None = None
    unit_load: float | None = None
    description: str | None = None
    supplier_item: str | None = None
    is_disabled: bool | None = None
    attributes: dict[str, str] = {}


class SupplierRow(Struct, omit_defaults=True):
    supplier: str
    store: str = ""
    lead: int | None = None
    delivery_days: tuple[int, ...] | None = None
    order_cost: float | None = None
    free_from: float | None = None
    min_value: float | None = None
    min_load: float | None = None
    max_load: float | None = None
    closed: tuple[tuple[int, int], ...] | None = None


class DelayRow(Struct):
    supplier: str
    store: str
    product: str
    own: tuple[float, ...]
    pooled: float


class DelayTable(Struct, frozen=True):
    rows: tuple[DelayRow, ...] = ()


class ItemTable(Struct):
    rows: tuple[ItemRow, ...]
    suppliers: tuple[SupplierRow, ...] = ()
    delays: DelayTable = DelayTable()
    holding_rate: float | None = None
