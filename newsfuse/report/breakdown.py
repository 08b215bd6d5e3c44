"""The figures of each store, each product, and each pair of them (a series)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from newsfuse.history.panel import Series
from newsfuse.history.running_sums import Floats, ratio
from newsfuse.learning.scoring.scorecard import THUMB, Scorecard
from newsfuse.model.contents import Model
from newsfuse.notices import natural_order
from newsfuse.report.plain import Json, listed, records, shortened
from newsfuse.report.recent import Recent, recent_orders
from newsfuse.report.sharing import habits

_AVERAGED = ("demand", "cost", "thumb_cost", "service", "service_aim", "short", "leftover")
_UNTRAINED: Json = {"follows_chain": None, "departures": {}, "own_effects": {}}

Sums = dict[str, Floats]


def breakdown(model: Model, cards: Sequence[Scorecard], rules: Sequence[Json]) -> dict[str, list[Json]]:
    # A backtest can meet stores and products that came after its last fit.
    everyone = {*model.series, *(series for card in cards for series in card.series)}
    stores, products = (_ranks({series[part] for series in everyone}) for part in (0, 1))
    ordered = sorted(everyone, key=lambda series: (stores[series.store], products[series.product]))
    position = {series: at for at, series in enumerate(ordered)}
    sums, recent = _sums(cards, position, model.options.method), recent_orders(cards, position)
    series = _series_rows(model, ordered, sums, recent)
    product_rows = _grouped("product", products, series, sums)
    _add_choices(product_rows, rules)
    for row in product_rows:
        row["recent_dates"] = model.calendar.labels(recent.periods.get(row["product"], [])).tolist()
    return {"products": product_rows, "stores": _grouped("store", stores, series, sums), "series": series}


def _ranks(names: set[str]) -> dict[str, int]:
    return {name: rank for rank, name in enumerate(sorted(names, key=natural_order))}


def _sums(cards: Sequence[Scorecard], position: dict[Series, int], method: str) -> Sums:
    sums = {name: np.zeros(len(position)) for name in ("orders", *_AVERAGED)}
    for card in cards:
        ours, rows = card.methods[method], np.array([position[series] for series in card.series])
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


def _series_rows(model: Model, ordered: list[Series], sums: Sums, recent: Recent) -> list[Json]:
    known = {series: habit for rule in model.rules for series, habit in habits(rule)}
    columns = {
        "store": [series.store for series in ordered],
        "product": [series.product for series in ordered],
        **_per_order(sums),
        **{key: [known.get(series, _UNTRAINED)[key] for series in ordered] for key in _UNTRAINED},
        "recent_demand": listed(shortened(recent.demand)),
        "recent_orders": listed(shortened(recent.orders)),
    }
    return records(columns)


def _grouped(key: str, ranks: dict[str, int], series: list[Json], sums: Sums) -> list[Json]:
    group = np.array([ranks[row[key]] for row in series])

    def added(values: Any) -> Floats:
        return np.bincount(group, values, len(ranks)).astype(float)

    columns = {
        key: list(ranks),
        **_per_order({name: added(values) for name, values in sums.items()}),
        "following": listed(added([row["follows_chain"] is True for row in series])),
        "departing": listed(added([row["follows_chain"] is False for row in series])),
    }
    return records(columns)


def _add_choices(products: list[Json], rules: Sequence[Json]) -> None:
    rule_of = {product: at for at, rule in enumerate(rules) for product in rule["products"]}
    for row in products:
        row["rule"] = at = rule_of.get(row["product"])
        for key in ("feature_set", "fusion"):
            row[key] = None if at is None else rules[at][key]
