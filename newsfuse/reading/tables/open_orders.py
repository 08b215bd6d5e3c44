"""Purchase orders that have not yet arrived."""

from typing import Any

import numpy as np

from newsfuse.errors import InputError
from newsfuse.reading.columns.vocabulary import Names
from newsfuse.reading.options import ReadOptions
from newsfuse.reading.sheets.cells import Column
from newsfuse.reading.sheets.formats import Source
from newsfuse.reading.tables.keyed import Keyed, KeyedFile
from newsfuse.reading.tables.optional_rows import may_be_empty

_DATE = "date datum fecha data day week month period periode de di da"
_QUANTITY = "quantity qty units menge quantite qte cantidad quantidade qtde aantal hoeveelheid quantita"
# A report of open orders often has both kinds: the day of the order beside that of the delivery, and the
# amount ordered beside what is still to come.
_EXACT = {
    "date": Names(
        "due delivery arrival arrives receipt eta expected promised confirmed liefer liefertermin lieferung"
        " wareneingangs? livraison reception entrega llegada lever levering consegna",
        f"{_DATE} planned requested on prevue prevista",
    ),
    "quantity": Names(
        "open outstanding remaining offene? rest restante? reliquat pendiente pendente openstaand residua",
        f"{_QUANTITY} order",
    ),
}
_PLAIN = {
    "date": Names("", whole="date datum fecha data day week month period periode"),
    "quantity": Names(
        f"{_QUANTITY} onorder order ordered intransit bestellmenge bestellt commandee pedida besteld ordinata"
    ),
}


@may_be_empty("period", "quantity")
def read_open_orders(source: Source, memory: dict[str, Any] | None, options: ReadOptions) -> Keyed:
    """The floats `quantity` and `period`, that of the arrival. An item may have any number of rows."""
    file = KeyedFile(
        source, _EXACT | {f"plain {name}": each for name, each in _PLAIN.items()}, memory, options
    )
    for field in _EXACT:
        plain = file.columns.pop(f"plain {field}")
        file.columns[field] = file.columns[field] or plain
        if not file.columns[field]:
            raise InputError(
                f"{file.sheet.name} has no column for the {field} of each arrival. {file.sheet.contents} "
                f"Name one {field}."
            )
    date, quantity = file.column("date"), file.column("quantity")
    periods, amounts = file.periods(date), file.amounts(quantity)
    file.refuse(np.isnan(amounts), quantity, "is blank. Give the amount, or remove the row")
    file.refuse(np.isnan(periods) & (amounts > 0), date, "is no date of arrival. Give the likeliest one")
    each_its_own = Column("line", np.arange(len(file.sheet)), date.texts)
    return file.finish({"period": periods, "quantity": amounts}, [each_its_own])
