"""The suppliers file: when each supplier delivers, and on what terms."""

import re
from typing import Any

import numpy as np
import pyarrow as pa

from newsfuse.domain.calendar import Calendar
from newsfuse.reading.options import AUTOMATIC, ReadOptions
from newsfuse.reading.sheets.cells import Column, Integers
from newsfuse.reading.sheets.formats import Source
from newsfuse.reading.tables import order_terms
from newsfuse.reading.tables.keyed import Keyed, KeyedFile
from newsfuse.reading.tables.kinds import LABELS, FileKind, Role
from newsfuse.reading.values.timeline import periods_of

_AMOUNTS = ("order_cost", "free_from", "min_value", "min_load", "max_load")
SUPPLIERS = FileKind(
    "suppliers",
    {
        **{role: order_terms.ROLES[role] for role in ("supplier", "lead", "delivery_days")},
        **{role: Role.of(role) for role in _AMOUNTS},
        "closed": Role.of("closures"),
    },
    ("billing", "contact", *LABELS),
    ("lead_unit",),
)
_THROUGH = re.compile(r"\s*(?:(?<=\d)\.(?=\.\.))?(?:\.\.+|…|–|—)\s*|\s+(?:-|to|until|bis|au)\s+", re.I)

Closures = tuple[tuple[int, int], ...]


def read_suppliers(
    source: Source, memory: dict[str, Any] | None = None, options: ReadOptions = AUTOMATIC
) -> Keyed:
    """`supplier` and those of the terms that the file has, None or NaN where blank.

    `closed` holds the first and last period of each closure.
    """
    file = KeyedFile.open(SUPPLIERS, source, memory, options)
    order_terms.find_supplier(file)
    file.require("supplier", what="no column supplier")
    values = {role: _read(file, role) for role in SUPPLIERS.roles if file.columns.find(role)}
    is_blank = np.array([not name for name in values["supplier"]], bool)
    file.refuse(is_blank, file.column("supplier"), "is blank. Name the supplier")
    if "max_load" in values:
        fault = "would allow no delivery. Leave it blank if there is no limit"
        file.refuse(values["max_load"] == 0, file.column("max_load"), fault)
    return file.finish(values)


def _read(file: KeyedFile, role: str) -> Any:
    match role:
        case "supplier":
            return file.texts(file.column(role))
        case "lead":
            return order_terms.span(file, role)
        case "delivery_days":
            return order_terms.delivery_days(file)
        case "closed":
            return _closures(file)
    return order_terms.amounts(file, role)


def _closures(file: KeyedFile) -> list[Closures | None]:
    column, fault = file.column("closed"), "is not a list of dates such as 2024-12-21..2025-01-06; 2025-05-01"
    spans = [
        (row, _THROUGH.split(part.strip()))
        for row, text in enumerate(file.texts(column))
        for part in (text or "").split(";")
        if part.strip()
    ]
    closures: list[Closures | None] = [None] * len(file.sheet)
    if not spans:
        return closures
    rows = np.array([row for row, _ in spans])

    def refuse(is_wrong: Any, fault: str) -> None:
        file.refuse(np.isin(np.arange(len(file.sheet)), rows[is_wrong]), column, fault)

    refuse([len(ends) > 2 or not all(re.search(r"\d", end) for end in ends) for _, ends in spans], fault)
    texts = Column.of(column.name, pa.chunked_array([[ends[k] for _, ends in spans for k in (0, -1)]]))
    sheet = file.sheet.take(rows.repeat(2))
    dates, calendar = file.dates(texts, sheet), file.habits.calendar
    assert calendar is not None
    periods_of(dates.by_row, dates.counts, calendar, True, sheet.place)
    days = dates.by_row.reshape(-1, 2)
    refuse(days[:, 1] < days[:, 0], "ends before it starts. Correct it")
    for row in np.unique(rows):
        closures[row] = _closed_periods(days[rows == row], calendar)
    return closures


def _closed_periods(spans: Integers, calendar: Calendar) -> Closures:
    """A week or a month is closed if most of its days are."""
    closed = np.unique(np.concatenate([np.arange(first, last + 1) for first, last in spans]))
    if calendar.unit != "day" and not calendar.numbered:
        periods, days = np.unique(calendar.periods(closed.astype("datetime64[D]")), return_counts=True)
        closed = periods[days > (3 if calendar.unit == "week" else 15)]
    runs = np.split(closed, np.flatnonzero(np.diff(closed) > 1) + 1)
    return tuple((int(run[0]), int(run[-1])) for run in runs if len(run))
