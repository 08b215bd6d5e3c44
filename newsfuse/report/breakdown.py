"""The figures of each store, each product, and each pair of them (a series)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from newsfuse.domain.arrays import Floats, Integers, ratio
from newsfuse.model.contents import Model
from newsfuse.report.habits import OWN, SHARED, Habits
from newsfuse.report.plain import Json, listed, records, shortened
from newsfuse.report.recent import Recent, recent_orders
from newsfuse.report.roster import Roster
from newsfuse.rules.scoring.scorecard import THUMB, Scorecard

_AVERAGED = ("demand", "cost", "thumb_cost", "service", "service_aim", "short", "leftover")
_BATCH = 5_000  # rows

Sums = dict[str, Floats]  # over the scored orders, for each series of a roster


@dataclass(frozen=True)
class SeriesRows:
    """Stands in for a list of them, and makes the rows as they are needed."""

    roster: Roster
    sums: Sums
    habits: Habits
    recent: Recent

    def __len__(self) -> int:
        return len(self.roster)

    def __iter__(self) -> Iterator[Json]:
        for first in range(0, len(self), _BATCH):
            yield from self._at(np.arange(first, min(first + _BATCH, len(self))))

    def _at(self, rows: Integers) -> list[Json]:
        roster = self.roster
        columns = {
            "store": [roster.stores[k] for k in roster.store[rows].tolist()],
            "product": [roster.products[k] for k in roster.product[rows].tolist()],
            **_per_order({name: values[rows] for name, values in self.sums.items()}),
            **self.habits.columns(rows),
            "recent_demand": listed(shortened(self.recent.demand[rows])),
            "recent_orders": listed(shortened(self.recent.orders[rows])),
        }
        return records(columns)


def series_rows(model: Model, cards: Sequence[Scorecard]) -> SeriesRows:
    # A backtest can meet stores and products that came after its last fit.
    roster = Roster(chain((rule.history.series for rule in model.rules), (card.series for card in cards)))
    sums = _sums(cards, roster, model.options.method)
    return SeriesRows(roster, sums, Habits(model.rules, roster), recent_orders(cards, roster))


def breakdown(model: Model, series: SeriesRows, rules: Sequence[Json]) -> Json:
    roster = series.roster
    products = _grouped("product", roster.products, roster.product, series)
    _add_choices(products, rules)
    for row in products:
        row["recent_dates"] = model.calendar.labels(series.recent.periods.get(row["product"], [])).tolist()
    stores = _grouped("store", roster.stores, roster.store, series)
    return {
        "products": products,
        "stores": stores,
        "series": series if len(series) > _BATCH else list(series),
    }


def _sums(cards: Sequence[Scorecard], roster: Roster, method: str) -> Sums:
    sums = {name: np.zeros(len(roster)) for name in ("orders", *_AVERAGED)}
    for card in cards:
        ours, rows = card.methods[method], roster.positions(card.series)
        parts = {
            "orders": ours.orders,
            "demand": card.demand,
            "cost": ours.cost,
            "thumb_cost": card.methods[THUMB].cost,
            "service": ours.met,
            "service_aim": card.aims * ours.orders,
            "short": ours.short,
            "leftover": ours.leftover,
        }
        for name, values in parts.items():
            sums[name][rows] += values
    return sums


def _per_order(sums: Sums) -> dict[str, list[Any]]:
    means = {name: ratio(sums[name], sums["orders"], np.nan) for name in _AVERAGED}
    means["saving"] = ratio(sums["thumb_cost"] - sums["cost"], sums["thumb_cost"], np.nan)
    return {"orders": listed(sums["orders"])} | {name: listed(shortened(means[name])) for name in means}


def _grouped(key: str, names: list[str], group: Integers, series: SeriesRows) -> list[Json]:
    def added(values: np.ndarray) -> Floats:
        return np.bincount(group, values, len(names)).astype(float)

    columns = {
        key: names,
        **_per_order({name: added(values) for name, values in series.sums.items()}),
        "following": listed(added(series.habits.rule == SHARED)),
        "departing": listed(added(series.habits.rule == OWN)),
    }
    return records(columns)


def _add_choices(products: list[Json], rules: Sequence[Json]) -> None:
    rule_of = {product: at for at, rule in enumerate(rules) for product in rule["products"]}
    for row in products:
        row["rule"] = at = rule_of.get(row["product"])
        for key in ("feature_set", "fusion"):
            row[key] = None if at is None else rules[at][key]
