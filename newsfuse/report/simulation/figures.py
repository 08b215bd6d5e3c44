"""The content of a simulation's report.json. docs/report.md describes the keys."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass

import numpy as np

from newsfuse.domain.arrays import Flags, Floats, Integers, ratio
from newsfuse.domain.cadence import CADENCES
from newsfuse.notices import Notice, natural_order
from newsfuse.pipeline.simulation.simulate import MIN_MAX, OURS, PLANNER, Simulation
from newsfuse.report.interval import ratio_interval, saving
from newsfuse.report.plain import Json, listed, shortened

FORMAT = 1
_MEANS = ("stock", "stock_value")  # over the periods; the other figures are sums
_VALUES = ("purchases", "stock_value", "waste_value")  # at unit cost

Cells = dict[str, Floats]


def simulation_report(result: Simulation, notices: Sequence[Notice]) -> Json:
    calendar, simulated = result.model.calendar, result.is_simulated[-1]
    cells = {name: _cells(result, name) for name in (OURS, MIN_MAX, PLANNER)}
    is_priced = np.array([terms.unit_cost is not None for terms in result.terms])
    sums = {name: {key: each.sum(axis=0) for key, each in own.items()} for name, own in cells.items()}
    totals = _Totals(sums, is_priced, result.source, len(result.periods))
    stores, products = zip(*result.series, strict=True)
    suppliers = [terms.supplier for terms in result.terms]
    warehouses = {stores[index] for index in np.flatnonzero(result.is_warehouse)}
    is_bought = simulated & (result.source < 0)
    return {
        "format": FORMAT,
        "kind": "simulation",
        "first": calendar.label(result.periods[0]),
        "last": calendar.label(result.periods[-1]),
        "period_unit": "period" if calendar.numbered else calendar.unit,
        "shelves": int(simulated.sum()),
        "unpriced": int((simulated & ~is_priced).sum()),
        "opening_stock": result.is_stocked,
        "has_service_levels": any(each.shelf.promise for each in result.costs),
        "recorded_sold_out": float(result.is_cut[result.is_simulated & ~result.is_warehouse].mean()),
        "policies": totals.of(np.flatnonzero(simulated)),
        "saving": _saving(result, cells[OURS], cells[MIN_MAX], simulated),
        "fill_rate_range": _fill_rate_range(result, cells[OURS]),
        "planner": _planner(result, cells, totals),
        "products": totals.by("product", products, simulated),
        "stores": [
            row | {"is_warehouse": row["store"] in warehouses}
            for row in totals.by("store", stores, simulated)
        ],
        "suppliers": totals.by("supplier", suppliers, is_bought) if any(suppliers) else [],
        "periods": {
            "date": calendar.labels(result.periods).tolist(),
            **{
                name: {key: listed(shortened(cells[name][key].sum(axis=1))) for key in ("cost", "stock")}
                for name in (OURS, MIN_MAX)
            },
        },
        "notices": [asdict(notice) for notice in notices],
    }


@dataclass(frozen=True)
class _Totals:
    sums: dict[str, Cells]  # under each policy, for each series
    is_priced: Flags
    source: Integers  # the position of its warehouse, or -1
    periods: int

    def of(self, chosen: Integers, names: Iterable[str] = (OURS, MIN_MAX)) -> Json:
        """The figures of some series together, under each policy."""
        return {name: self._figures(self.sums[name], chosen) for name in names}

    def by(self, key: str, names: Sequence[str], chosen: Flags) -> list[Json]:
        """A row for each distinct name among those of the chosen series."""
        groups: dict[str, list[int]] = {}
        for index in np.flatnonzero(chosen).tolist():
            groups.setdefault(names[index], []).append(index)
        return [
            {key: name, "shelves": len(groups[name]), "policies": self.of(np.array(groups[name]))}
            for name in sorted(groups, key=natural_order)
        ]

    def _figures(self, sums: Cells, chosen: Integers) -> Json:
        totals = {
            key: each[chosen].sum() / (self.periods if key in _MEANS else 1) for key, each in sums.items()
        }
        # Goods that pass from one of these places to another count once.
        totals["ordered"] = sums["ordered"][chosen[~np.isin(self.source[chosen], chosen)]].sum()
        totals["fill_rate"] = ratio(totals["sold"], totals["sold"] + totals["lost"], 1.0)
        totals["service"] = ratio(totals.pop("met"), totals.pop("known"), 1.0)
        figures = {key: round(float(total), 6) for key, total in totals.items()}
        return figures if self.is_priced[chosen].any() else figures | dict.fromkeys(_VALUES)


def _cells(result: Simulation, name: str) -> Cells:
    """As (periods, series)."""
    outcome, is_known = result.outcomes[name], ~np.isnan(result.demand)
    costs, unit_cost = (
        outcome.costs(result.costs, result.ends_cover),
        np.array([terms.value(1) for terms in result.terms]),
    )
    cells = {
        "ordered": outcome.arrived,
        "shipped": outcome.shipped,
        "sold": outcome.sold,
        "lost": outcome.lost,
        "expired": outcome.expired,
        "stock": outcome.on_hand,
        "purchases": outcome.arrived * unit_cost * (result.source < 0),
        "stock_value": outcome.on_hand * unit_cost,
        "waste_value": outcome.expired * unit_cost,
        **{f"{kind}_cost": cost for kind, cost in costs.items()},
        "cost": np.sum(list(costs.values()), axis=0),
        "known": is_known,
        "met": is_known & (outcome.lost == 0),
    }
    return {key: 1.0 * each * result.is_simulated for key, each in cells.items()}


def _planner(result: Simulation, cells: dict[str, Cells], totals: _Totals) -> Json | None:
    """Past orders counted on the stock that there was, so without it they are fair only to fresh goods."""
    planned = result.is_simulated[-1] & result.has_past_orders
    if not planned.any():
        return None
    is_fair = result.is_stocked or all(result.terms[k].shelf_life == 1 for k in np.flatnonzero(planned))
    return {
        "shelves": int(planned.sum()),
        "policies": totals.of(np.flatnonzero(planned), (OURS, MIN_MAX, PLANNER)),
        "saving": _saving(result, cells[OURS], cells[PLANNER], planned) if is_fair else None,
    }


def _saving(result: Simulation, ours: Cells, theirs: Cells, chosen: Flags) -> Json:
    our_cost, their_cost = (own["cost"][:, chosen].sum(axis=1) for own in (ours, theirs))
    return saving(our_cost, their_cost, _interval(result, our_cost, their_cost, ours["cost"] * chosen))


def _fill_rate_range(result: Simulation, ours: Cells) -> list[float] | None:
    demand = ours["sold"] + ours["lost"]
    lost = _interval(result, ours["lost"].sum(axis=1), demand.sum(axis=1), demand)
    return None if lost is None else [max(1 - lost[1], 0.0), 1 - lost[0]]


def _interval(
    result: Simulation, tops: Floats, bottoms: Floats, weights: Floats
) -> tuple[float, float] | None:
    """One order decides every period until the next, so no block is shorter than a typical cover."""
    covers, weight = [terms.usual_cover for terms in result.terms], weights.sum(axis=0)
    cover = round(np.average(covers, weights=weight if weight.any() else None))
    return ratio_interval(tops, bottoms, CADENCES[result.model.calendar.unit].cycle, 1, shortest=cover)
