"""What each store can sell, and what is on its way to it."""

from typing import Any

import numpy as np

from newsfuse.notices import listing
from newsfuse.reading import vocabulary as names
from newsfuse.reading.columns.content import holds_dates
from newsfuse.reading.options import AUTOMATIC, ReadOptions
from newsfuse.reading.sheets.cells import Column, Floats, matches
from newsfuse.reading.sheets.formats import Source
from newsfuse.reading.tables import order_terms
from newsfuse.reading.tables.keyed import Keyed, KeyedFile
from newsfuse.reading.tables.kinds import LABELS, FileKind, Role, has_dates, has_numbers, has_ticks
from newsfuse.reading.tables.lots import LIMITS, add_lots, floor_stock
from newsfuse.reading.tables.sellable import blocking_ticks, find_stock, sellable, warn_of_no_stock
from newsfuse.reading.tables.statuses import STATUS
from newsfuse.reading.tables.units import UNIT, check_units

_OLDEST_COUNT = 2  # periods before the last sales


def _is_lot(column: Column) -> bool:
    """`Lot size`, `Shelf life` and a tick under `Batch released` name no place."""
    is_tick = (
        len(column.texts) <= 2
        and not has_numbers(column)
        and matches(column.texts, "..").any()
        and has_ticks(column)
    )
    return not is_tick and {"size", "life", "qty", "quantity", "min"}.isdisjoint(names.words(column.name))


STOCK = FileKind(
    "stock",
    {
        "on_hand": Role.of("on_hand", "unrestricted", fits=has_numbers),
        "available": Role.of("available", fits=has_numbers),  # on hand, less what is reserved or blocked
        "reserved": Role.of("reserved", fits=has_numbers, several=True),
        "blocked": Role.of("blocked", fits=lambda c: has_numbers(c) or has_ticks(c), several=True),
        "on_order": Role.of("on_order", several=True),
        **{role: order_terms.ROLES[role] for role in LIMITS},
        "expires": Role.of("expires"),
        "lot": Role.of("lot", "room", fits=_is_lot, several=True),
        "status": STATUS,
        "unit": UNIT,
        "date": Role.of("counted", fits=has_dates),
    },
    ("level", "supplier", "base_unit", "value", "measurement", *LABELS),
)


def read_stock(
    source: Source, memory: dict[str, Any] | None = None, options: ReadOptions = AUTOMATIC
) -> Keyed:
    """Floats on_hand, on_order, pack, min_order, max_order and expires; NaN where the file does not say.

    `on_hand` is what can be sold, and `expires` the last period of sale. A store and product has one row for
    each value of that: their amounts add up, and their pack and limits are alike. `negative` holds a count
    below zero, which was raised to 0.
    """
    file = KeyedFile.open(STOCK, source, memory, options)
    columns = file.columns
    for role in ("on_order", *LIMITS, "expires"):
        columns.find(role)
    find_stock(file)
    if not any(columns[role] for role in ("on_hand", "available", "on_order", *LIMITS, "expires")):
        file.require(
            "on_hand", what=f"none of the columns on_hand, on_order, {listing([*LIMITS, 'expires'])}"
        )
    file.drop_totals(columns["on_hand"] or columns["available"])
    columns.find("status")
    values = {
        "on_hand": sellable(file),
        "on_order": file.total(columns["on_order"]),
        **{role: order_terms.amounts(file, role) for role in LIMITS},
        "expires": file.periods(file.column("expires")),
    }
    if len(columns["on_order"]) > 1:
        file.trace.notice(
            "on-order", f"{file.sheet.name}: on_order is the sum of {len(columns['on_order'])} columns."
        )
    _check_limits(file, values)
    _check_date(file)
    if not columns["expires"]:  # two deliveries may expire on the same day
        file.refuse_repeats([*columns["lot"], *columns["status"], *blocking_ticks(file)], "lot")
    _check_units(file)
    warn_of_no_stock(file)
    return floor_stock(add_lots(file.finish(values)))


def _check_limits(file: KeyedFile, values: dict[str, Floats]) -> None:
    pack, least, most = (values[role] for role in LIMITS)
    file.refuse(least > most, file.column("min_order"), "is more than the maximum order. Correct one of them")
    fewest_packs = np.ceil(least / pack - 1e-9)
    fault = "is a pack of which no whole number lies between the minimum and the maximum order. Widen them"
    file.refuse(fewest_packs * pack > most * (1 + 1e-9), file.column("pack"), fault)


def _check_date(file: KeyedFile) -> None:
    """Of the latest count, since slow items may be counted seldom."""
    columns, last = file.columns, file.habits.last_period
    dated = [
        column for column in columns.candidates("date") if holds_dates(column) or not has_numbers(column)
    ]
    if not dated or last is None:
        return
    columns.assign("date", dated[:1], columns.why.get("date", "by its name"))
    periods = np.nan_to_num(file.periods(dated[0]), nan=-np.inf)
    if -np.inf < periods.max(initial=-np.inf) < last - _OLDEST_COUNT:
        assert file.habits.calendar is not None
        file.trace.warn(
            "old-stock",
            f"{file.sheet.cell(int(periods.argmax()), dated[0])} is the latest count, but the sales run to "
            f"{file.habits.calendar.label(last)}. Check that the export still runs. If that is not the date "
            f"of the count, give {columns.mapping.flag('ignore', dated[0].name)}.",
        )


def _check_units(file: KeyedFile) -> None:
    columns = file.columns
    counts = [*columns["available"], *columns["on_hand"]]
    if counts and counts[0].name in columns.header:
        remedy = columns.mapping.flag("on_hand", f"{counts[0].name} * COLUMN")
        check_units(file, np.ones(len(file.sheet), bool), remedy)
    else:
        columns.set_aside((column.name for column in columns.candidates("unit")), "no amount is in that unit")
