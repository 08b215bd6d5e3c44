"""Tonight's lines as the page's scripts read them: a list for each column, with a cell for each order."""

import math
from collections.abc import Callable, Iterable
from dataclasses import asdict

import numpy as np
import pandas as pd

from newsfuse.coordination.deliveries import DeliveryKey
from newsfuse.coordination.network.forecast import WarehouseForecast
from newsfuse.domain.arrays import Floats
from newsfuse.domain.suppliers import DeliveryTerms
from newsfuse.inventory.lines import Line
from newsfuse.notices import natural_order
from newsfuse.report.plain import Json, listed, shortened
from newsfuse.review.morning import Morning
from newsfuse.review.usual import borrowed_periods

_TEXTS = ("date", "store", "product", "note", "review")
# What only the page needs of a line. None is unknown.
_OF_LINE: dict[str, Callable[[Line], float | None]] = {
    "decimals": lambda line: line.decimals or None,
    "min_order": lambda line: line.min_order,
    "max_order": lambda line: line.max_order,
    "unit_cost": lambda line: line.terms.unit_cost,
    "unit_load": lambda line: line.terms.unit_load,
    "negative": lambda line: (line.shelf and line.shelf.negative) or None,
    "on_order": lambda line: (line.shelf and line.shelf.on_order) or None,
    "overdue": lambda line: (line.shelf and line.shelf.overdue) or None,
    "is_picked": lambda line: bool(line.terms.supplied_by) or None,
    "is_warehouse": lambda line: isinstance(line.forecast, WarehouseForecast) or None,
    "warehouse_stock": lambda line: line.warehouse_stock,
}


def line_columns(morning: Morning) -> tuple[Json, list[Json]]:
    """The columns, without those that are blank throughout, and the terms that column `terms` points to."""
    orders, facts = morning.orders, morning.facts
    terms: dict[DeliveryTerms, int] = {}
    numbers = {name: orders[name].to_numpy(float) for name in ("order", "target")}
    numbers |= {name: facts[name].to_numpy(float) for name in ("pack", "stock", "reasons")}
    numbers |= {
        name: shortened(facts[name].to_numpy().round(3), 3) for name in ("stake", "usual", "expected")
    }
    numbers |= _from_lines(morning, terms)
    numbers["adjusted"] = np.where(orders["note"].str.contains("by the planner"), 1, np.nan)
    numbers["is_uncounted"] = np.where(orders["note"].str.contains("no stock given"), 1, np.nan)
    # The averages of a borrowed history are another item's.
    numbers["usual"][numbers.pop("is_borrowing") == 1] = np.nan
    columns = {name: coded(orders[name]) for name in _TEXTS} | {"supplier": coded(facts["supplier"])}
    known = {name: listed(cells) for name, cells in numbers.items() if not np.isnan(cells).all()}
    return {"order": [], **columns, **known}, list(map(_limits, terms))


def coded(texts: pd.Series) -> Json:
    """Each distinct text is written once."""
    names = sorted(texts.unique(), key=natural_order)
    return {"names": names, "codes": pd.Index(names, dtype=object).get_indexer(texts).tolist()}


def _from_lines(morning: Morning, terms: dict[DeliveryTerms, int]) -> dict[str, Floats]:
    """Adds each distinct `DeliveryTerms` to `terms`, with its number."""
    names = [*_OF_LINE, "terms", "booked_load", "is_borrowing"]

    def cells(line: Line, is_borrowing: bool) -> Iterable[float | None]:
        delivery = line.terms.delivery
        number = terms.setdefault(delivery, len(terms)) if delivery.is_joint else None
        decided = morning.prediction.deliveries.get(DeliveryKey.of(line)) if delivery.is_joint else None
        booked = (decided and decided.booked) or None
        return [*(cell(line) for cell in _OF_LINE.values()), number, booked, is_borrowing]

    batches = []
    for batch in morning.prediction.batches:
        borrowing = borrowed_periods(batch.forecast.panel, batch.forecast.end).sum(axis=0) > 0
        rows = [cells(line, borrowing[line.index]) for line in batch.lines]
        batches.append(np.array(rows, dtype=float).reshape(-1, len(names)))
    starts = np.cumsum([0, *map(len, batches)])
    table = np.concatenate(batches)[starts[morning.facts["batch"]] + morning.facts["place"].to_numpy()]
    return dict(zip(names, table.T, strict=True))


def _limits(terms: DeliveryTerms) -> Json:
    """Those that the supplier sets."""
    return {name: limit for name, limit in asdict(terms).items() if name != "closed" and 0 < limit < math.inf}
