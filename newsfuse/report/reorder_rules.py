"""Reorder levels as a table of our own, or as the import file of an ERP system.

Odoo orders when the forecast stock is below the min, up to the max. It rounds the order up to its multiple,
except in version 18, which rounds down. ERPNext orders when the projected stock is at or below the level, and
then its fixed quantity, or what is missing to the level if that is more.
"""

import hashlib
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from newsfuse.notices import Notice, natural_order, warning
from newsfuse.pipeline.levels import Setting
from newsfuse.reading.sales.records import ONLY_STORE

Row = dict[str, Any]


class Format(NamedTuple):
    rows: Callable[[Sequence[Setting]], list[Row]]
    fixed_size: bool = False  # the system orders a fixed quantity, and not up to a max


def _own_rows(settings: Sequence[Setting]) -> list[Row]:
    return [
        {
            "store": place.series.store,
            "product": place.series.product,
            "min": levels.low,
            "max": levels.high,
            "safety_stock": round(outcome.safety_stock / place.unit) * place.unit,
        }
        for place, levels, outcome in settings
    ]


def _odoo_rows(settings: Sequence[Setting], rounds_down: bool = False) -> list[Row]:
    """The external id lets a later import update the same rules. A location's full name has a slash."""
    where = "location_id" if all("/" in each.place.series.store for each in settings) else "warehouse_id"
    has_packs = any(place.packing.pack != 1 for place, *_ in settings)
    return [
        {
            "id": "newsfuse_" + hashlib.sha256(repr(tuple(place.series)).encode()).hexdigest()[:16],
            "product_id": place.series.product,
            where: place.series.store,
            "product_min_qty": levels.low,
            "product_max_qty": levels.high
            + (place.packing.pack - place.unit) * (rounds_down and levels.low > 0),
            **({"qty_multiple": place.packing.pack} if has_packs else {}),
        }
        for place, levels, _ in settings
    ]


def _erpnext_rows(settings: Sequence[Setting]) -> list[Row]:
    """An item is named on its first row alone, or the importer would start it anew."""
    ordered = sorted(settings, key=lambda each: natural_order(each.place.series.product))
    products = [each.place.series.product for each in ordered]
    return [
        {
            "ID": "" if product == previous else product,
            "reorder_levels.warehouse": place.series.store,
            "reorder_levels.material_request_type": "Transfer" if place.source else "Purchase",
            "reorder_levels.warehouse_reorder_level": levels.high,
            "reorder_levels.warehouse_reorder_qty": levels.least if levels.low else 0.0,
        }
        for (place, levels, _), product, previous in zip(ordered, products, [None, *products], strict=False)
    ]


FORMATS = {
    None: Format(_own_rows),
    "odoo": Format(_odoo_rows),
    "odoo18": Format(partial(_odoo_rows, rounds_down=True)),
    "erpnext": Format(_erpnext_rows, fixed_size=True),
}


def about_names(settings: Sequence[Setting]) -> list[Notice]:
    """An import file needs names, which sales without a store or product column do not give."""
    series = settings[0].place.series
    lacking = ["warehouse"] * (series.store in ("", ONLY_STORE)) + ["item"] * (not series.product)
    message = (
        f"The sales name no {' or '.join(lacking)}. Fill in your system's own before importing the file."
    )
    return [warning("levels-names", message)] if lacking else []


def levels_table(settings: Sequence[Setting], layout: Format) -> pd.DataFrame:
    ordered = sorted(settings, key=lambda each: tuple(map(natural_order, each.place.series)))
    table = pd.DataFrame(layout.rows(ordered)).round(9)
    whole = [name for name, column in table.select_dtypes(float).items() if (column % 1 == 0).all()]
    return table.astype(dict.fromkeys(whole, "int64"))
