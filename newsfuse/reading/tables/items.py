"""The item master: on what terms each product is ordered, and what kind of product it is."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow.compute as pc

from newsfuse.domain.calendar import Calendar
from newsfuse.errors import InputError
from newsfuse.reading.columns import vocabulary as names
from newsfuse.reading.columns.vocabulary import Names
from newsfuse.reading.memory import Habits
from newsfuse.reading.options import AUTOMATIC, ReadOptions
from newsfuse.reading.sheets.cells import Column, Floats, quoted
from newsfuse.reading.sheets.formats import Source
from newsfuse.reading.tables.keyed import Keyed, KeyedFile
from newsfuse.reading.tables.stock_costs_supply import _costs
from newsfuse.reading.tables.weekdays import weekdays_in
from newsfuse.reading.values.numbers import BLANK

_PERIODS = "in en de del periods? days? tagen? jours? dias? dagen giorni weeks? wochen semaines semanas weken"
_DATE = "date datum fecha data de di da do sales? selling listing season verkaufs? vente venta venda verkoop"
_FIELDS = {
    "lead": Names(
        "lead leadtime lieferzeit vorlauf vorlaufzeit wiederbeschaffungszeit planlieferzeit delai plazo prazo"
        " levertijd tempodiconsegna deliverytime",
        f"{_PERIODS} planned supplier vendor livraison entrega",
        whole="lt wbz plifz",
    ),
    "cover": Names(
        "cover coverage reviewperiod ordercycle orderinterval reichweite bestellrhythmus bestellzyklus"
        " couverture cobertura dekking copertura",
        f"{_PERIODS} of",
    ),
    "delivery_days": Names(
        "deliverydays? deliveryweekdays? deliveryschedule liefertage? jours?(?:de)?livraison"
        " dias?(?:de)?entrega leverdag(?:en)? giorn[io](?:di)?consegna"
    ),
    "shelf_life": Names(
        "shelflife life haltbarkeit restlaufzeit dureedevie vidautil houdbaarheid conservazione validade"
        " caducidad mhd dlc tht",
        f"{_PERIODS} total remaining",
    ),
    "pack": names.PACK,
    "min_order": names.MIN_ORDER,
    "max_order": names.MAX_ORDER,
    "shelf_min": Names(
        "shelfmin(?:imum)? min(?:imum)?(?:shelf|display|presentation) displaymin(?:imum)?"
        " (?:presentation|display)stock prasentationsbestand regalminimum stockdepresentation"
        " stockdeexposicion estoquedeexposicao presentatievoorraad scortaespositiva",
        "qty quantity units",
    ),
    "b": names.SHORTAGE_COST,
    "h": names.LEFTOVER_COST,
    "waste": Names(
        "waste spoilage disposal verderb abschrifts? casse merma desperdicio derving scarto",
        "cost costs unit per kosten cout coste costo custo de",
    ),
    "service_level": Names(
        "servicelevel servicegrad lieferbereitschaft(?:sgrad)? (?:taux|niveau)deservice niveldeservi[cs]i?o"
        " servicegraad livellodiservizio",
        "target pct percent ziel",
    ),
    "like": Names(
        "like similar predecessor replaces vorganger vorgaenger referenzartikel predecesseur predecesor"
        " antecessor voorganger predecessore",
        "to product item sku article artikel id",
    ),
    "start": Names(
        "start launch validfrom gultig(?:ab|von) gueltigab beginn debut inicio ingangs inizio", _DATE
    ),
    "end": Names(
        "end ende delist(?:ing|ed)? discontinued? validto validuntil gultigbis gueltigbis auslauf fin fim"
        " eind einde fine",
        _DATE,
    ),
    "supplier": Names(
        "supplier vendor lieferant(?:en)? fournisseur proveedor fornecedor leverancier fornitore",
        "id no nr number nummer code name naam nom main primary",
    ),
}
# Earlier releases kept these as attributes, whatever they held, so none of them may stop a run.
_OPTIONAL = {
    "unit_cost": Names(
        "unitcost costprice purchaseprice buyingprice einkaufspreis prixdachat", "net per unit"
    ),
    "price": Names("price verkaufspreis prixdevente", "unit sales? selling retail list net"),
    "unit_load": Names("unitload"),
    "supplied_by": Names("suppliedby"),
    "description": Names("description bezeichnung", "item product article artikel"),
    "supplier_item": Names("(?:supplier|vendor)(?:item|sku|part|article)", "no nr number code id"),
}
_SPANS = {
    "lead": "1 is the period after the last sales",
    "cover": "1 is a delivery in every period",
    "shelf_life": "1 is thrown away each night, and blank keeps",
}
_UNITS = {
    "day": names.Mentions("", "days tage jours dias dagen giorni"),
    "week": names.Mentions("", "weeks wochen semaines semanas weken settimane"),
}


def read_items(
    source: Source, memory: dict[str, Any] | None = None, options: ReadOptions = AUTOMATIC
) -> Keyed:
    """Those of the fields that the file has, None or NaN where blank, and a dict of `attributes`.

    `start` and `end` are periods, `delivery_days` is a tuple in which Monday is 0, and `b` and `h` are
    spelled as for their flags.
    """
    file = _opened(source, memory, options)
    file.columns["h"] = [column for column in file.columns["h"] if column not in file.columns["waste"]]
    _refuse_other_units(file, Habits.from_json(memory).calendar, tuple(_SPANS))
    values = {field: _read(file, field) for field in _FIELDS if file.columns[field]}
    values |= _optional(file)
    others = file.columns["attributes"] = file.unused
    texts = {column.name: _texts(column) for column in others}
    values["attributes"] = [
        {name: cells[row] for name, cells in texts.items() if cells[row]} for row in range(len(file.sheet))
    ]
    return file.finish(values)


def _optional(file: KeyedFile) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for field, usual in _OPTIONAL.items():
        file.columns[field] = [column for column in file.unused if column.name in usual]
        try:
            if file.columns[field] and field in ("unit_cost", "price", "unit_load"):
                amounts = file.amounts(file.column(field))
                values[field] = np.where(amounts > 0, amounts, np.nan)
            elif file.columns[field]:
                values[field] = _texts(file.column(field))
        except InputError as error:
            file.columns[field] = []
            file.trace.warn("role", f"{error} Until then, no item has a {field}.")
    return values


def _opened(source: Source, memory: dict[str, Any] | None, options: ReadOptions) -> KeyedFile:
    with suppress(InputError):
        return KeyedFile(source, _FIELDS, memory, options)
    file = KeyedFile(source, _FIELDS | {"attributes": Names(".+")}, memory, options)  # it may have no other
    file.columns["attributes"] = []
    return file


def _refuse_other_units(file: KeyedFile, calendar: Calendar | None, fields: tuple[str, ...]) -> None:
    for column in map(file.column, fields):
        unit = next((unit for unit, words in _UNITS.items() if column.name in words), None)
        if unit and calendar and unit != calendar.unit:
            raise InputError(
                f"{file.sheet.name}: {quoted(column.name)} counts {unit}s, but the sales are by the "
                f"{calendar.unit}. Give it in {calendar.unit}s, and rename it."
            )


def _read(file: KeyedFile, field: str) -> Any:
    column = file.column(field)
    match field:
        case "lead" | "cover" | "shelf_life":
            return _count(file, column, field)
        case "delivery_days":
            days = [weekdays_in(text) if text else None for text in _texts(column)]
            fault = "does not name days of the week. Write them as Mon Thu, or Mon-Fri"
            file.refuse(np.array([each == () for each in days]), column, fault)
            return days
        case "b" | "h":
            is_free = column.rows_matching(r"^0([.,]0*)?$") & (field == "h")
            priced = pc.replace_substring_regex(column.texts, r"^0([.,]0*)?$", "")
            costs = _costs(file, replace(column, texts=priced, stored=None) if is_free.any() else column)
            return ["0" if free else cost or None for free, cost in zip(is_free, costs, strict=True)]
        case "service_level":
            return _share(file, column)
        case "start" | "end":
            return file.periods(column)
        case "like" | "supplier":
            return _texts(column)
    amounts = file.amounts(column)
    if field == "pack":
        file.refuse(amounts == 0, column, "cannot be the size of a pack. Give 1 for single units")
    return amounts


def _texts(column: Column) -> list[str | None]:
    texts = [None if re.fullmatch(BLANK, text, re.I) else text for text in column.texts.to_pylist()]
    return [texts[code] for code in column.codes.tolist()]


def _count(file: KeyedFile, column: Column, field: str) -> Floats:
    counts = file.amounts(column)
    fault = f"must be a whole number of periods, 1 or more: {_SPANS[field]}"
    file.refuse((counts < 1) | (counts % 1 > 0), column, fault)
    return counts


def _share(file: KeyedFile, column: Column) -> Floats:
    """0.95, 95% and 95 are all the same."""
    bare = replace(column, texts=pc.replace_substring_regex(column.texts, r"\s*%$", ""))
    shares = file.amounts(bare)
    shares = np.where((shares >= 50) | column.rows_matching("%$"), shares / 100, shares).round(12)
    file.refuse((shares == 0) | (shares >= 1), column, "must lie between 0 and 1, such as 0.9 or 90%")
    return shares
