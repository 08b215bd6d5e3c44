"""What a quantity means: its sign, and its unit of measure."""

import re
from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from newsfuse.errors import InputError
from newsfuse.notices import listing
from newsfuse.reading import vocabulary as names
from newsfuse.reading.columns.content import combined
from newsfuse.reading.memory import Habits
from newsfuse.reading.sheets.cells import Column, Floats, Integers, matches, quoted
from newsfuse.reading.trace import Trace
from newsfuse.reading.vocabulary import folded

_NEARLY_ALL = 0.8
_FEWEST = 3  # rows that show a file's habit
_MOST_UNITS = 40
_SAME_UNIT = {"kgs": "kg", "case": "cs", "cases": "cs", "lbs": "lb", "ltr": "l", "boxes": "box"}


def are_negated(demand: Floats, earlier: Habits, name: str, trace: Trace) -> bool:
    """An ERP system books what leaves the stock with a minus sign."""
    minus, plus = np.count_nonzero(demand < 0), np.count_nonzero(demand > 0)
    if minus + plus < (10 if earlier.remembered else _FEWEST):  # a short export may hold only returns
        return earlier.negated
    if minus < _NEARLY_ALL * (minus + plus):
        if minus > plus:
            message = f"Most rows of {name} are negative and count as returns."
            trace.warn("sign", f"{message} If they are goods issues, choose them with --keep or --drop.")
        return earlier.negated and bool(minus > plus)
    if demand[demand > 0].sum() > -0.5 * demand[demand < 0].sum():
        raise InputError(
            f"{name} has goods issues with a minus sign, and large amounts without one, which may be returns "
            "or deliveries. Choose the rows that are sales with --keep or --drop."
        )
    trace.notice("sign", f"The sales in {name} are booked with a minus sign, which was turned.")
    return True


def refuse_mixed_units(
    products: Integers, columns: Iterable[Column], name: str, remedy: str = "name the column in --ignore"
) -> None:
    """Pieces and cases cannot be added without knowing what a case holds."""
    for column in columns:
        units = _units(column)
        if units is None:
            continue
        rows = np.flatnonzero(~units.empty[units.codes])
        if not len(rows):
            continue
        first = rows[np.unique(combined([products[rows], units.codes[rows]]), return_index=True)[1]]
        kinds = np.bincount(products[first])
        if kinds.max() > 1:
            mixed = listing(quoted(column.text(row)) for row in first[products[first] == kinds.argmax()])
            raise InputError(
                f"{name}: column {quoted(column.name)} has one product in several units, {mixed}. Convert "
                f"them to one; or, if the quantities are already in one unit, {remedy}."
            )


def written_units(amounts: Column) -> Column:
    """What follows the numbers, as in `12 pcs` and `3 kg`."""
    suffixed = matches(amounts.texts, r"\d ?[a-zà-ÿ]+\.?$")
    if not suffixed.any():
        return Column.filled(amounts.name, "", len(amounts.codes))
    texts = [
        re.sub(r".*\d ?", "", text) if has else ""
        for text, has in zip(amounts.texts.to_pylist(), suffixed, strict=True)
    ]
    return amounts.rewritten(pa.array(texts, pa.string()))


def _units(column: Column) -> Column | None:
    """With one spelling for each unit; None if the column holds something else."""
    distinct = column.texts.unique()
    if not 1 < len(distinct) <= _MOST_UNITS:
        return None
    texts = list(filter(None, distinct.to_pylist()))
    known = [text for text in texts if text in names.PIECE or text in names.MEASURE]
    is_named = column.name in names.UNIT and (known or not any(map(str.isdigit, "".join(texts))))
    if not is_named and (len(known) < len(texts) or column.name in names.NO_STORE):
        return None
    spelled = {
        text: "piece" if text in names.PIECE else _SAME_UNIT.get(folded(text), folded(text)) for text in texts
    }
    return column.rewritten(
        pa.array([spelled.get(text, "") for text in column.texts.to_pylist()], pa.string())
    )
