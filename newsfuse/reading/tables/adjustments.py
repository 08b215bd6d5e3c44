"""The planner's own word on demand, or on an order."""

from typing import Any

import numpy as np

from newsfuse.reading.columns.vocabulary import Names
from newsfuse.reading.options import ReadOptions
from newsfuse.reading.sheets.formats import Source
from newsfuse.reading.tables.keyed import Keyed, KeyedFile
from newsfuse.reading.tables.optional_rows import may_be_empty

LARGEST_FACTOR = 20
_DATE = "date datum fecha data valid gultig gueltig de di"
_FIELDS = {
    "from": Names("from start von ab beginn du debut desde inicio van vanaf dal inizio", _DATE),
    "to": Names("to until through end bis ende au fin hasta ate fim tot eind al fine", _DATE),
    "factor": Names("factor multiplier faktor facteur coefficient fator fattore", "demand sales"),
    "order": Names(
        "order override bestellung bestellmenge commande pedido bestelling ordine",
        "fixed manual qty quantity",
    ),
}


@may_be_empty("from", "to", "factor", "order")
def read_adjustments(source: Source, memory: dict[str, Any] | None, options: ReadOptions) -> Keyed:
    """The periods `from` and `to`, infinite where blank, and `factor` and `order`, of which one is NaN."""
    file = KeyedFile(source, _FIELDS, memory, options)
    columns = {field: file.column(field) for field in _FIELDS}
    first, last = (file.periods(columns[field]) for field in ("from", "to"))
    factor, order = (file.amounts(columns[field]) for field in ("factor", "order"))
    file.refuse(last < first, columns["to"], "is before the date it runs from. Swap them")
    either = columns["factor" if file.columns["factor"] else "order"]
    file.refuse(np.isnan(factor) & np.isnan(order), either, "is blank. Give a factor or an order")
    file.refuse(~np.isnan(factor + order), either, "stands beside a fixed order. Give only one of them")
    fault = f"is more than the limit of {LARGEST_FACTOR}. For 50% more, write 1.5"
    file.refuse(factor > LARGEST_FACTOR, either, fault)
    dates = {"from": np.nan_to_num(first, nan=-np.inf), "to": np.nan_to_num(last, nan=np.inf)}
    return file.finish({**dates, "factor": factor, "order": order}, list(columns.values()))
