"""What the scored targets stand for on each item's shelf: how long they last, and whether leftovers keep."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from newsfuse.domain.arrays import Floats, Integers, ratio
from newsfuse.domain.series import Series
from newsfuse.domain.terms import Terms
from newsfuse.model.contents import Model
from newsfuse.report.breakdown import Sums
from newsfuse.report.plain import Json
from newsfuse.report.roster import Roster


@dataclass(frozen=True)
class RosterTerms:
    """The stores that no file names have the same terms and costs, and share an entry with a blank store."""

    keys: list[Series]
    terms: list[Terms]
    entry: Integers  # of each series

    @classmethod
    def of(cls, model: Model, roster: Roster) -> "RosterTerms":
        items, costs = model.items, model.costs
        named = {row.store for rows in (items.rows, items.suppliers, costs.rows) for row in rows}
        stores = ["", *(store for store in roster.stores if store in named)]
        code = {store: k for k, store in enumerate(stores)}
        own = np.array([code.get(store, 0) for store in roster.stores], np.int64)[roster.store]
        pairs, entry = np.unique(roster.product * len(stores) + own, return_inverse=True)
        keys = [Series(stores[pair % len(stores)], roster.products[pair // len(stores)]) for pair in pairs]
        return cls(keys, items.terms_of(keys, model.options), entry)

    def each(self, value: Callable[[Terms], float | None]) -> Floats:
        """For each series, with NaN for None."""
        return np.array([value(terms) for terms in self.terms], float)[self.entry]


def shelf_figures(model: Model, terms: RosterTerms, sums: Sums) -> Json:
    """There must be a scored order."""
    is_scored = sums["orders"] > 0
    leads = terms.each(lambda own: own.lead)[is_scored]
    covers = terms.each(lambda own: own.window[1])[is_scored]
    expires = terms.each(_expires) == 1
    ordered = np.maximum(sums["demand"] + sums["leftover"] - sums["short"], 0)
    stock, unit_cost = ratio(ordered, sums["orders"], 0.0), terms.each(lambda own: own.unit_cost)
    is_priced = not np.isnan(unit_cost[is_scored]).any()
    return {
        "leads": [int(leads.min()), int(leads.max())],
        "covers": [int(covers.min()), int(covers.max())],
        "need_simulation": bool(terms.each(lambda own: _needs_simulation(own, model))[is_scored].any()),
        "fill_rate": float(1 - ratio(sums["short"].sum(), sums["demand"].sum(), 0.0)),
        "expiring": int((expires & is_scored).sum()) if model.items.rows else None,
        "waste": float(sums["leftover"][expires].sum() / total)
        if (total := ordered[expires].sum())
        else None,
        "stock": float(stock.sum()),
        "stock_value": float(np.nansum(stock * unit_cost)) if is_priced else None,
    }


def overlap(terms: RosterTerms, sums: Sums) -> int:
    """The periods that an order lasts, weighted by cost. Orders less than that apart share their demand."""
    covers, costs = terms.each(lambda own: own.window[1]), sums["cost"]
    return math.ceil(round(np.average(covers, weights=costs if costs.any() else None), 6))


def cost_rows(model: Model, terms: RosterTerms) -> list[Json]:
    """As given. Where the items bear on them: each product's as scored, and those of stores that differ."""
    if not model.costs.item_rows:
        return [{**row.key._asdict(), "b": row.b, "h": row.h} for row in model.costs.rows if row.b or row.h]
    products: dict[str, dict[str, tuple[str, str]]] = {}
    for key, costs in zip(terms.keys, model.costs.of(terms.keys), strict=True):
        products.setdefault(key.product, {})[key.store] = str(costs.shortage), str(costs.leftover)
    rows = []
    for product, stores in products.items():
        usual = stores.get("") or Counter(stores.values()).most_common(1)[0][0]
        differing = {"": usual} | {store: own for store, own in stores.items() if own != usual}
        rows += [{"store": store, "product": product, "b": b, "h": h} for store, (b, h) in differing.items()]
    return rows


def _expires(terms: Terms) -> bool:
    """Whether all that is left is thrown away before the next delivery."""
    return terms.shelf_life is not None and terms.shelf_life <= terms.usual_cover


def _needs_simulation(terms: Terms, model: Model) -> bool:
    """Whether a real order is anything but the target. Goods are known to keep only from the items."""
    keeps = bool(model.items.rows) and terms.shelf_life != 1
    is_limited = terms.pack not in (None, 1) or terms.min_order or terms.max_order or terms.shelf_min
    is_joint = terms.delivery.is_joint or terms.supplied_by
    return bool(keeps or is_limited or is_joint or terms.lead > 1 or terms.usual_cover > 1)
