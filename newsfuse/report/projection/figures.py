"""A projection summed by week, in money where unit costs are known and otherwise in units."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from newsfuse.domain.arrays import Floats
from newsfuse.domain.cadence import CADENCES
from newsfuse.domain.items import ItemTable
from newsfuse.domain.series import Series, keys_for
from newsfuse.notices import Notice
from newsfuse.pipeline.projection.project import Projection
from newsfuse.pipeline.projection.trade_off import ODDS
from newsfuse.report.plain import Json

_MOST_GROUPS = 300  # of one split; the smallest beyond these are summed
_MOST_ATTRIBUTES = 4


def projection_figures(
    projection: Projection, items: ItemTable, curve: Mapping[str, Floats], notices: Sequence[Notice]
) -> Json:
    calendar, periods, terms = projection.calendar, projection.periods, projection.terms
    starts = np.arange(0, len(periods), CADENCES[calendar.unit].cycle)
    lengths = np.diff(starts, append=len(periods))
    worth = np.array([each.value(1.0) if projection.has_costs else 1.0 for each in terms])
    is_bought = np.array([not each.supplied_by for each in terms])
    flows = {"bought": projection.order * is_bought, "demand": projection.demand}
    flows |= {"lost": projection.lost, "expired": projection.expired, "stock": projection.on_hand}
    weekly = {name: np.add.reduceat(units, starts) * worth for name, units in flows.items()}
    weekly["stock"] /= lengths[:, None]
    totals = {name: float(units.sum(axis=0) @ worth) for name, units in flows.items()}
    totals["stock"] /= len(periods)
    return {
        "first": calendar.label(periods[0]),
        "last": calendar.label(periods[-1]),
        "period_unit": "period" if calendar.numbered else calendar.unit,
        "step": "week" if calendar.unit == "day" else calendar.unit,
        "weeks": calendar.labels(periods.start + starts).tolist(),
        "lengths": lengths.tolist(),
        "in_money": projection.has_costs,
        "unpriced": len(
            {s.product for s, t in zip(projection.series, terms, strict=True) if t.unit_cost is None}
        ),
        "is_large": max(totals["bought"], totals["stock"]) >= 1000,  # enough for whole numbers
        "futures": projection.futures,
        "shelves": len(terms),
        "has_warehouses": not is_bought.all(),
        "totals": totals
        | {"fees": float(projection.fees.sum()), "fill_rate": _fill_rate(totals, totals["lost"])},
        "splits": [
            {"name": name, "groups": _groups(labels, weekly)}
            for name, labels in _splits(projection, items).items()
        ],
        "trade_off": _trade_off(curve, totals, len(periods)),
        "warnings": [notice.message for notice in notices if notice.level == "warning"],
    }


def _fill_rate(totals: Mapping[str, float], lost: float) -> float:
    return 1 - lost / totals["demand"] if totals["demand"] else 1.0


def _splits(projection: Projection, items: ItemTable) -> dict[str, list[str]]:
    """Each way to divide the range, as a name for every series. A store's goods count for their maker."""
    series, terms = projection.series, dict(zip(projection.series, projection.terms, strict=True))
    attributes = {row.key: row.attributes for row in items.rows}

    def supplier(each: Series) -> str:
        while terms[each].supplied_by:
            each = Series(terms[each].supplied_by, each.product)
        return terms[each].supplier

    def attribute(each: Series, name: str) -> str:
        return next(filter(None, (attributes.get(key, {}).get(name) for key in keys_for(each))), "")

    names = list(dict.fromkeys(name for own in attributes.values() for name in own))
    names = sorted(names, key=lambda name: "categor" not in name.casefold())[:_MOST_ATTRIBUTES]
    splits = {"supplier": list(map(supplier, series))}
    splits |= {name: [attribute(each, name) for each in series] for name in names}
    splits |= {"product": [each.product for each in series], "store": [each.store for each in series]}
    named = {name: labels for name, labels in splits.items() if any(labels)}
    return named or {"store": splits["store"]}


def _groups(labels: Sequence[str], weekly: Mapping[str, Floats]) -> list[Json]:
    """The largest purchases first."""
    keys = pd.Series(labels).replace("", "(not given)")
    sizes = (
        pd.DataFrame({name: weekly[name].sum(axis=0) for name in ("bought", "demand")}).groupby(keys).sum()
    )
    names = sizes.sort_values(["bought", "demand"], ascending=False).index.tolist()
    if len(names) > _MOST_GROUPS:
        names[_MOST_GROUPS - 1 :] = [f"({len(names) - _MOST_GROUPS + 1:,} others)"]
        keys = keys.where(keys.isin(names), names[-1])
    sums = {name: pd.DataFrame(values.T).groupby(keys).sum().round(3) for name, values in weekly.items()}
    return [{"name": name} | {key: own.loc[name].tolist() for key, own in sums.items()} for name in names]


def _trade_off(curve: Mapping[str, Floats], totals: Mapping[str, float], periods: int) -> list[Json]:
    """The projection's figures, moved by the curve's differences, scaled down where it lies higher."""
    here, moved = ODDS.index(1), {}
    for name, values in curve.items():
        values = values * (1 if name == "stock" else periods)
        share = min(totals[name] / values[here], 1) if values[here] else 1
        moved[name] = (totals[name] + share * (values - values[here])).tolist()
    return [
        {"odds": odds, "fill_rate": _fill_rate(totals, moved["lost"][k])}
        | {name: own[k] for name, own in moved.items()}
        for k, odds in enumerate(ODDS)
    ]
