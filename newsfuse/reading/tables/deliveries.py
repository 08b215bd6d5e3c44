"""Past deliveries: when each was due, and when it came."""

from typing import Any

import numpy as np

from newsfuse.errors import InputError
from newsfuse.reading.columns.vocabulary import Names
from newsfuse.reading.options import ReadOptions
from newsfuse.reading.sheets.cells import Column
from newsfuse.reading.sheets.formats import Source
from newsfuse.reading.tables import items
from newsfuse.reading.tables.keyed import Keyed, KeyedFile
from newsfuse.reading.tables.optional_rows import may_be_empty

_DATE = "date datum fecha data day on at am de"
_DATES = {
    "received": Names(
        "received receipt arrived delivered wareneingangs? eingegangen geliefert reception recibido",
        f"{_DATE} goods actual",
        whole="actualdeliverydate actualdelivery",
    ),
    "due": Names(
        "due expected promised planned scheduled required requested eta liefertermin prevue prevista",
        f"{_DATE} by delivery receipt arrival livraison entrega",
    ),
    "ordered": Names("ordered bestellt", _DATE, whole="orderdate podate bestelldatum datedecommande"),
}
_FIELDS = {
    "supplier": items._FIELDS["supplier"],
    **_DATES,
    "quantity": Names("quantity qty units menge quantite cantidad", "received delivered"),
}


@may_be_empty(*_DATES, "quantity")
def read_deliveries(source: Source, memory: dict[str, Any] | None, options: ReadOptions) -> Keyed:
    """The periods `received`, `due` and `ordered`, and `quantity`, NaN where blank, and any `supplier`."""
    file = KeyedFile(source, _FIELDS, memory, options)
    name, contents = file.sheet.name, file.sheet.contents
    if not file.columns["received"]:
        raise InputError(f"{name} has no column for the date of arrival. {contents} Name one received.")
    if not (file.columns["due"] or file.columns["ordered"]):
        raise InputError(f"{name} does not say when goods were expected. {contents} Add due or ordered.")
    values: dict[str, Any] = {field: file.periods(file.column(field)) for field in _DATES}
    received = file.column("received")
    is_undated = np.isnan(values["due"]) & np.isnan(values["ordered"]) & ~np.isnan(values["received"])
    file.refuse(is_undated, received, "has no date due or ordered beside it. Give one, or remove the row")
    file.refuse(values["received"] < values["ordered"], received, "is before it was ordered. Correct it")
    values["quantity"] = file.numbers(file.column("quantity"))
    if file.columns["supplier"]:
        values["supplier"] = [text or "" for text in items._texts(file.column("supplier"))]
    return file.finish(values, [Column("line", np.arange(len(file.sheet)), received.texts)])
