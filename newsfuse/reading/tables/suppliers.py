"""The suppliers file: when each supplier delivers, and on what terms."""

import re
from typing import Any

import numpy as np
import pyarrow as pa

from newsfuse.domain.calendar import Calendar
from newsfuse.errors import InputError
from newsfuse.reading.columns.vocabulary import Names
from newsfuse.reading.memory import Habits
from newsfuse.reading.options import AUTOMATIC, ReadOptions
from newsfuse.reading.sheets.cells import Column, Integers
from newsfuse.reading.sheets.formats import Source
from newsfuse.reading.tables import items
from newsfuse.reading.tables.keyed import Keyed, KeyedFile
from newsfuse.reading.values.dates import DateReader
from newsfuse.reading.values.timeline import periods_of

_AMOUNTS = {
    "order_cost": Names(
        "(?:order|ordering|delivery|freight|shipping)(?:cost|fee|charge)s? (?:fracht|versand|liefer)kosten"
        " fraisdeport",
        "fixed per delivery order",
        whole="fee freight",
    ),
    "free_from": Names(
        "freefrom free(?:freight|shipping|delivery) carriagepaid freihaus frachtfrei franco(?:deport)?",
        "from above over threshold value ab",
    ),
    "min_value": Names(
        "min(?:imum)?(?:order)?(?:value|amount) mindestbestellwert mindestauftragswert", whole="mov"
    ),
    "min_load": Names("min(?:imum)?load"),
    "max_load": Names("max(?:imum)?load (?:truck|vehicle)capacity"),
}
_FIELDS = {
    **{field: items._FIELDS[field] for field in ("supplier", "lead", "delivery_days")},
    **_AMOUNTS,
    "closed": Names("closed closures? shutdowns? betriebsferien geschlossen fermeture", "dates? on"),
}
_THROUGH = re.compile(r"\s*(?:(?<=\d)\.(?=\.\.))?(?:\.\.+|…|–|—)\s*|\s+(?:-|to|until|bis|au)\s+", re.I)

Closures = tuple[tuple[int, int], ...]


def read_suppliers(
    source: Source, memory: dict[str, Any] | None = None, options: ReadOptions = AUTOMATIC
) -> Keyed:
    """`supplier` and those of the terms that the file has, None or NaN where blank.

    `closed` holds the first and last period of each closure.
    """
    file, habits = KeyedFile(source, _FIELDS, memory, options), Habits.from_json(memory)
    if not file.columns["supplier"]:
        raise InputError(f"{file.sheet.name} has no column supplier. {file.sheet.contents} Name one so.")
    items._refuse_other_units(file, habits.calendar, ("lead",))
    values: dict[str, Any] = {}
    for field in (field for field in _FIELDS if file.columns[field]):
        if field == "closed":
            values[field] = _closures(file, habits, options)
        else:
            values[field] = items._read(file, field)
    supplier = file.column("supplier")
    file.refuse(np.array([not name for name in values["supplier"]]), supplier, "is blank. Name the supplier")
    if "max_load" in values:
        fault = "would allow no delivery. Leave it blank if there is no limit"
        file.refuse(values["max_load"] == 0, file.column("max_load"), fault)
    each_its_own = Column("line", np.arange(len(file.sheet)), supplier.texts)
    return file.finish(values, [each_its_own])


def _closures(file: KeyedFile, habits: Habits, options: ReadOptions) -> list[Closures | None]:
    column, fault = file.column("closed"), "is not a list of dates such as 2024-12-21..2025-01-06; 2025-05-01"
    spans = [
        (row, _THROUGH.split(part.strip()))
        for row, text in enumerate(items._texts(column))
        for part in (text or "").split(";")
        if part.strip()
    ]
    closures: list[Closures | None] = [None] * len(file.sheet)
    if not spans:
        return closures
    if habits.calendar is None:
        raise InputError(f"{file.sheet.name} has dates, which need the calendar of a model.")
    rows = np.array([row for row, _ in spans])

    def refuse(is_wrong: Any, fault: str) -> None:
        file.refuse(np.isin(np.arange(len(file.sheet)), rows[is_wrong]), column, fault)

    refuse([len(ends) > 2 or not all(re.search(r"\d", end) for end in ends) for _, ends in spans], fault)
    texts = Column.of(column.name, pa.chunked_array([[ends[k] for _, ends in spans for k in (0, -1)]]))
    sheet = file.sheet.take(rows.repeat(2))
    dates = DateReader(sheet, options.date_format, habits, file.trace, regular=False).read(texts)
    periods_of(dates.by_row, dates.counts, habits.calendar, True, sheet.place)
    days = dates.by_row.reshape(-1, 2)
    refuse(days[:, 1] < days[:, 0], "ends before it starts. Correct it")
    for row in np.unique(rows):
        closures[row] = _closed_periods(days[rows == row], habits.calendar)
    return closures


def _closed_periods(spans: Integers, calendar: Calendar) -> Closures:
    """A week or a month is closed if most of its days are."""
    closed = np.unique(np.concatenate([np.arange(first, last + 1) for first, last in spans]))
    if calendar.unit != "day" and not calendar.numbered:
        periods, days = np.unique(calendar.periods(closed.astype("datetime64[D]")), return_counts=True)
        closed = periods[days > (3 if calendar.unit == "week" else 15)]
    runs = np.split(closed, np.flatnonzero(np.diff(closed) > 1) + 1)
    return tuple((int(run[0]), int(run[-1])) for run in runs if len(run))
