"""The terms on which goods are ordered: `read_stock`, `read_costs` and `read_supply`."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from newsfuse.notices import listing
from newsfuse.reading.columns import trade_words as trade
from newsfuse.reading.columns import vocabulary as names
from newsfuse.reading.options import AUTOMATIC, ReadOptions
from newsfuse.reading.sheets.cells import Column, Floats, matches, quoted
from newsfuse.reading.sheets.formats import Source
from newsfuse.reading.tables.keyed import Keyed, KeyedFile
from newsfuse.reading.tables.lots import LIMITS, add_lots, floor_stock, lot_columns
from newsfuse.reading.values.numbers import Numerals

_STOCK = {
    "on_hand": names.ON_HAND,
    "on_order": names.ON_ORDER,
    "pack": names.PACK,
    "min_order": names.MIN_ORDER,
    "max_order": names.MAX_ORDER,
    "expires": names.EXPIRES,
}
_COSTS = {"b": names.SHORTAGE_COST, "h": names.LEFTOVER_COST}
_TIERS = re.compile(r"\d*\.?\d+(,\d*\.?\d+@\d*\.?\d+)+")


def read_stock(
    source: Source, memory: dict[str, Any] | None = None, options: ReadOptions = AUTOMATIC
) -> Keyed:
    """Floats on_hand, on_order, pack, min_order, max_order and expires; NaN where the file does not say.

    `expires` is the last period of sale. A store and product has one row for each value of it: their amounts
    add up, and their pack and limits are alike. `negative` is a count that was raised to 0, or else 0.
    """
    file = KeyedFile(source, _STOCK, memory, options)
    if not file.columns["on_hand"]:
        _guess_stock(file)
    values = {
        "on_hand": file.numbers(file.column("on_hand")),
        "on_order": _on_order(file),
        **{field: file.amounts(file.column(field)) for field in LIMITS},
        "expires": file.periods(file.column("expires")),
    }
    pack, least, most = values["pack"], values["min_order"], values["max_order"]
    file.refuse(pack == 0, file.column("pack"), "cannot be the size of a pack. Give 1 for single units")
    file.refuse(least > most, file.column("min_order"), "is more than the maximum order. Correct one of them")
    fewest_packs = np.ceil(least / pack - 1e-9)
    fault = "is a pack of which no whole number lies between the minimum and the maximum order. Widen them"
    file.refuse(fewest_packs * pack > most * (1 + 1e-9), file.column("pack"), fault)
    return floor_stock(add_lots(file.finish(values, lot_columns(file))))


def _guess_stock(file: KeyedFile) -> None:
    """A file of packs and limits alone is for fresh goods. Any other is about stock."""
    numbers = [column for column in file.unused if Numerals.of(column).is_numeric]
    likely = [column for column in numbers if column.name in trade.ON_THE_SHELF]
    if len(likely) == 1:
        file.columns["on_hand"] = likely
        message = f"{quoted(likely[0].name)} was taken as the stock. If not, call the right column on_hand."
        file.trace.warn("role", f"{file.sheet.name}: {message}")
    elif numbers or file.columns["on_order"] or file.columns["expires"]:
        columns = listing(map(quoted, file.sheet.columns), 30)
        file.trace.warn(
            "no-stock-column",
            f"{file.sheet.name} has no column that is known as the stock on hand, so the shelves count as "
            f"empty. If it is one of {columns}, call it on_hand.",
        )


def _on_order(file: KeyedFile) -> Floats:
    """Deliveries under way may have a column each."""
    parts = np.array(
        [file.amounts(column) for column in file.columns["on_order"] or [file.column("on_order")]]
    )
    if len(parts) > 1:
        file.trace.notice("on-order", f"{file.sheet.name}: on_order is the sum of {len(parts)} columns.")
    return np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))


def read_supply(
    source: Source, memory: dict[str, Any] | None = None, options: ReadOptions = AUTOMATIC
) -> Keyed:
    """The float `available`, and `period` if the file has dates."""
    file = KeyedFile(source, {"available": names.AVAILABLE}, memory, options)
    file.read_periods()
    column = file.column("available")
    available = file.amounts(column)
    file.refuse(
        np.isnan(available),
        column,
        "is blank. Give 0 if there is none, or remove the row if there is no limit",
    )
    return file.finish({"available": available})


def read_costs(
    source: Source, memory: dict[str, Any] | None = None, options: ReadOptions = AUTOMATIC
) -> Keyed:
    """`b` and `h` spelled as for their flags: "9", "0.5" or "9,15@10"; "" where the file does not say."""
    file = KeyedFile(source, _COSTS, memory, options)
    return file.finish({field: _costs(file, file.column(field)) for field in _COSTS})


def _costs(file: KeyedFile, column: Column) -> list[str]:
    tiered = matches(column.texts, "@")
    texts = column.texts.to_pylist()
    flat = replace(
        column, texts=pa.array(["" if is_tiered else t for t, is_tiered in zip(texts, tiered, strict=True)])
    )
    amounts = file.amounts(flat)
    tiers = np.array([_tiers(text) for text in texts])[column.codes]
    fault = "is not a cost. Write positive tiers as 9,15@10, or with decimal commas as 0,9;1,5@10"
    file.refuse(tiered[column.codes] & (tiers == ""), column, fault)
    file.refuse(amounts == 0, column, "is not a positive cost. Correct it, or leave it empty")
    plain = [
        "" if np.isnan(amount) else np.format_float_positional(amount, 12, trim="-") for amount in amounts
    ]
    return [str(tier) or cost for tier, cost in zip(tiers, plain, strict=True)]


def _tiers(text: str) -> str:
    """In the flag's spelling; "" unless the text is tiers of positive numbers."""
    spelled = text.replace(" ", "")
    if ";" in spelled:
        spelled = spelled.replace(",", ".").replace(";", ",")
    return spelled if _TIERS.fullmatch(spelled) and all(map(float, re.split("[,@]", spelled))) else ""
