"""Amounts that may be counted in boxes, where the sales count pieces."""

import numpy as np

from newsfuse.notices import listing
from newsfuse.reading import vocabulary as names
from newsfuse.reading.lines.quantities import refuse_mixed_units
from newsfuse.reading.sheets.cells import Column, Mask, quoted
from newsfuse.reading.tables.keyed import KeyedFile
from newsfuse.reading.tables.kinds import Role, has_words

UNIT = Role.of("purchase_unit", fits=has_words)


def check_units(file: KeyedFile, unconverted: Mask, remedy: str) -> None:
    """Warns of rows among `unconverted` whose unit is neither a plain one nor the item's base unit."""
    columns, products = file.columns, file.columns["product"]
    bases = [column for column in columns.free if column.name in names.term("base_unit")]
    if unconverted.all():
        items = products[0].codes if products else np.zeros(len(file.sheet), int)
        ignore = f"give {columns.mapping.flag('ignore', 'COLUMN')}"
        refuse_mixed_units(items, [*columns.find("unit"), *columns.free], file.sheet.name, ignore)
    for unit in columns.find("unit"):
        is_plain = [
            not t or t in names.PIECE or t in names.term("plain_unit") for t in unit.texts.to_pylist()
        ]
        doubtful = unconverted & ~np.array(is_plain, bool)[unit.codes]
        for base in bases:
            doubtful &= _cells(unit) != _cells(base)
        if doubtful.any():
            file.trace.warn(
                "unit",
                f"{file.sheet.place(int(doubtful.argmax()))}: {quoted(unit.name)} is "
                f"{listing(map(quoted, unit.take(doubtful).sample()))}, and each was counted as one unit of "
                f"sale. If it holds several, give {remedy}. If not, give "
                f"{columns.mapping.flag('ignore', unit.name)}.",
            )


def _cells(column: Column) -> np.ndarray:
    return np.array([text.casefold() for text in column.texts.to_pylist()], object)[column.codes]
