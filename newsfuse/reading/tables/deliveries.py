"""Past deliveries: when each was due, and when it came."""

from typing import Any

import numpy as np

from newsfuse.reading.options import ReadOptions
from newsfuse.reading.sheets.formats import Source
from newsfuse.reading.tables.keyed import Keyed, KeyedFile
from newsfuse.reading.tables.kinds import LABELS, FileKind, Role, has_numbers
from newsfuse.reading.tables.optional_rows import may_be_empty
from newsfuse.reading.tables.order_terms import ROLES, find_supplier
from newsfuse.reading.tables.statuses import STATUS, Statuses

_STATUSES = Statuses("done", "void", "cancelled", "the goods never came")
_DATES = {"received": Role.of("arrived"), "due": Role.of("promised"), "ordered": Role.of("placed")}
DELIVERIES = FileKind(
    "deliveries",
    {
        "supplier": ROLES["supplier"],
        **_DATES,
        "quantity": Role.of("received", "quantity", fits=has_numbers),
        "status": STATUS,
        "cancelled": Role.of("void_flag", several=True),
    },
    ("base_unit", "value", "sum", "billing", "document", "measurement", "lot", *LABELS),
)


@may_be_empty(*_DATES, "quantity")
def read_deliveries(source: Source, memory: dict[str, Any] | None, options: ReadOptions) -> Keyed:
    """The periods `received`, `due` and `ordered`, and `quantity`, NaN where blank, and any `supplier`."""
    file = KeyedFile.open(DELIVERIES, source, memory, options)
    file.require("received", what="no column for the date of arrival")
    file.require("due", "ordered", what="no date on which goods were due or ordered")
    find_supplier(file)
    for role in ("supplier", *_DATES, "quantity"):
        file.columns.find(role)
    file.drop(_STATUSES.ticked_rows(file, file.columns.find("cancelled")) | _STATUSES.rows(file))
    values: dict[str, Any] = {role: file.periods(file.column(role)) for role in _DATES}
    received = file.column("received")
    is_undated = np.isnan(values["due"]) & np.isnan(values["ordered"]) & ~np.isnan(values["received"])
    file.refuse(is_undated, received, "has no date due or ordered beside it. Give one, or remove the row")
    file.refuse(values["received"] < values["ordered"], received, "is before it was ordered. Correct it")
    values["quantity"] = file.numbers(file.column("quantity"))
    if file.columns["supplier"]:
        values["supplier"] = [text or "" for text in file.texts(file.column("supplier"))]
    return file.finish(values)
