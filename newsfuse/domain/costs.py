"""What a unit short and a unit left over cost, for each store and product."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np

from newsfuse.domain.arrays import Floats
from newsfuse.domain.calendar import Unit
from newsfuse.domain.series import Series, keys_for
from newsfuse.errors import InputError
from newsfuse.fusion.costs import PiecewiseCost, cost_rows
from newsfuse.notices import listing

LOGISTIC_SCALE = 0.577  # per unit of spread, for a logistic distribution with the same mean absolute error
_PERIODS_A_YEAR = {"day": 365, "week": 365 / 7, "month": 12}
_LEAST_SPOILING = 0.05  # where keeping is free, or a rule would aim at a quantile that no history shows


@dataclass(frozen=True)
class ShelfCosts:
    """What a leftover costs on a real shelf, where it may keep or expire."""

    holding: PiecewiseCost | None  # None where keeping is free
    waste: float
    is_nightly: bool  # holding is charged in every period, and not once for each delivery
    promise: float = 0.0  # the service level, where one was given in place of costs


@dataclass(frozen=True)
class Costs:
    """`leftover` is what a rule weighs: holding and waste in one."""

    shortage: PiecewiseCost
    leftover: PiecewiseCost
    on_shelf: ShelfCosts | None = field(default=None, compare=False)

    @property
    def shelf(self) -> ShelfCosts:
        return self.on_shelf or ShelfCosts(self.leftover, self.leftover.slopes[0], is_nightly=False)

    def __call__(self, demand: Floats, order: Floats) -> Floats:
        return self.shortage(demand - order) + self.leftover(order - demand)

    @property
    def is_linear(self) -> bool:
        return len(self.shortage.slopes) == len(self.leftover.slopes) == 1

    def service_level(self, spread: Floats) -> Floats:
        """How often the best order meets demand: b / (b + h), or with tiers as for logistic demand."""
        if self.is_linear:
            return np.full_like(
                spread, self.shortage.slopes[0] / (self.shortage.slopes[0] + self.leftover.slopes[0])
            )
        shifts, above, below = (part[:, None] for part in cost_rows(self.shortage, self.leftover))
        scale = np.maximum(LOGISTIC_SCALE * spread.reshape(-1), 1e-9)
        margin, width = np.zeros_like(scale), 30 * scale + np.abs(shifts).max()
        for _ in range(45):  # bisection on the slope of the expected cost
            covered = (1 + np.tanh((margin - shifts) / (2 * scale))) / 2
            width = width / 2
            margin -= np.sign((below * covered - above * (1 - covered)).sum(axis=0)) * width
        return ((1 + np.tanh(margin / (2 * scale))) / 2).reshape(spread.shape)


@dataclass(frozen=True)
class CostRow:
    """A blank store or product stands for all of them, and a blank cost leaves that one to other rows."""

    store: str
    product: str
    b: str
    h: str
    promise: float = 0.0  # the service level that b and h stand for
    waste: float | None = None
    spoiling: float | None = None  # the share of a leftover that will expire
    is_nightly: bool = False
    unit_cost: float | None = None  # this and the price only where costs follow from them
    price: float | None = None

    @property
    def key(self) -> Series:
        return Series(self.store, self.product)


@dataclass(frozen=True)
class CostTable:
    rows: tuple[CostRow, ...]
    item_rows: tuple[CostRow, ...] = ()  # from the items file
    holding_rate: float | None = None  # for one period, as a share of the unit cost

    @cached_property
    def _by_key(self) -> dict[Series, list[CostRow]]:
        by_key: dict[Series, list[CostRow]] = {}
        for row in (*self.item_rows, *self.rows):
            by_key.setdefault(row.key, []).append(row)
        return by_key

    @cached_property
    def _named(self) -> tuple[set[str], set[str]]:
        return {key.store for key in self._by_key}, {key.product for key in self._by_key}

    def rows_for(self, series: Series) -> list[CostRow]:
        """Those that apply, narrowest first."""
        return [row for key in keys_for(series) for row in self._by_key.get(key, ())]

    def of(self, series: Sequence[Series]) -> list[Costs]:
        """The narrowest row wins: store and product, then product, then store, then the flags."""
        stores, products = self._named
        keys = [
            (s.store if s.store in stores else "", s.product if s.product in products else "") for s in series
        ]
        merged = {key: _merged(self.rows_for(Series(*key)), self.holding_rate) for key in set(keys)}
        found = [merged[key] for key in keys]
        if lacking := [each for each, costs in zip(series, found, strict=True) if costs is None]:
            raise InputError(
                f"There are no costs for {listing(lacking)}. Add b and h to the costs or items file, or give "
                "--b and --h for whatever they do not list. With --holding-rate, "
                "a unit_cost and a price will do."
            )
        return list(filter(None, found))


def _merged(rows: list[CostRow], holding_rate: float | None) -> Costs | None:
    """Of the rows that apply, narrowest first."""
    unit_cost = next((row.unit_cost for row in rows if row.unit_cost is not None), None)
    if holding_rate and unit_cost:
        return _from_prices(rows, unit_cost, holding_rate)
    shortage, holding = next((r for r in rows if r.b), None), next((r for r in rows if r.h), None)
    waste = next((row.waste for row in rows if row.waste is not None), None)
    h = holding.h if holding else "0"
    if shortage is None or (h == "0" and not waste):
        return None
    spoiling = next((row.spoiling for row in rows if row.spoiling is not None), 0.0)
    promise = shortage.promise if shortage is holding else 0.0
    return _parsed(shortage.b, h, waste, spoiling, any(row.is_nightly for row in rows), promise)


def _from_prices(rows: list[CostRow], unit_cost: float, holding_rate: float) -> Costs | None:
    """Costs that a file gives win over those that follow from prices, and those over --b and --h."""
    price = next((row.price for row in rows if row.price is not None), 0.0)
    has_margin = price > unit_cost
    shortage = next((r for r in rows if r.b and (r.promise or any(r.key) or not has_margin)), None)
    if shortage is None and not has_margin:
        return None
    h = next((r.h for r in rows if r.h and any(r.key) and not r.promise), f"{holding_rate * unit_cost:.6g}")
    waste = next((row.waste for row in rows if row.waste is not None), unit_cost)
    if h == "0" and not waste:
        return None
    spoiling = next((row.spoiling for row in rows if row.spoiling is not None), 0.0)
    costs = _parsed(shortage.b if shortage else f"{price - unit_cost:.10g}", h, waste, spoiling, True, 0.0)
    if shortage is None or not shortage.promise:
        return costs
    # The shortage cost that the promise implies, in money, so that it can be weighed against a fee.
    implied = costs.leftover.slopes[0] * shortage.promise / (1 - shortage.promise)
    return Costs(PiecewiseCost((implied,)), costs.leftover, replace(costs.shelf, promise=shortage.promise))


def by_costs(costs: Sequence[Costs]) -> Iterable[tuple[Costs, list[int]]]:
    """Each distinct pair of costs with the positions that have it, so that they are worked on together."""
    positions: dict[int, list[int]] = {}
    for position, each in enumerate(costs):
        positions.setdefault(id(each), []).append(position)  # equal costs are mostly one object
    return [(costs[own[0]], own) for own in positions.values()]


def cost_of(costs: Sequence[Costs], demand: Floats, orders: Floats) -> Floats:
    """Of arrays whose last axis runs over series."""
    total = np.empty(np.broadcast_shapes(demand.shape, orders.shape))
    for each, positions in by_costs(costs):
        total[..., positions] = each(demand[..., positions], orders[..., positions])
    return total


def service_levels(costs: Sequence[Costs], spread: Floats) -> Floats:
    """Of an array whose last axis runs over series."""
    levels = np.empty_like(spread)
    for each, positions in by_costs(costs):
        levels[..., positions] = each.service_level(spread[..., positions])
    return levels


def flag_costs(b: float | str | None, h: float | str | None, service_level: float | str | None) -> CostRow:
    """The costs of every store and product that no file gives others for."""
    if service_level is not None:
        if b is not None or h is not None:
            raise InputError("Give either --service-level or the costs --b and --h, not both.")
        share = _share(str(service_level).strip())
        return CostRow("", "", _spelled("--b", float(f"{share / (1 - share):.12g}")), "1", promise=share)
    return CostRow("", "", _spelled("--b", b), _spelled("--h", h))


def holding_rate(yearly: float | str, unit: Unit) -> float:
    """For one period."""
    text = str(yearly).strip()
    if not 0 < (share := _fraction(text)) <= (10 if text.endswith("%") else 1):
        raise InputError(f"--holding-rate must be a yearly share above 0, such as 25% or 0.25, not {text}.")
    return share / _PERIODS_A_YEAR[unit]


def require_costs(flags: CostRow) -> None:
    if not (flags.b and flags.h):
        raise InputError(
            "Give --b, the cost of a unit short, and --h, the cost of a unit left over, as in "
            "--b 9 --h 1. Or give --service-level, --costs or --items."
        )


def _fraction(text: str) -> float:
    with suppress(ValueError):
        return float(text.removesuffix("%").replace(",", ".")) / (100 if text.endswith("%") else 1)
    return np.nan


def _share(text: str) -> float:
    if 0 < (share := _fraction(text)) < 1:
        return share
    raise InputError(f"--service-level must lie between 0 and 1, such as 0.9 or 90%, not {text}.")


def _spelled(flag: str, cost: float | str | None) -> str:
    try:
        return "" if cost is None else str(PiecewiseCost.parse(str(cost)))
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


@lru_cache(maxsize=4096)
def _parsed(b: str, h: str, waste: float | None, spoiling: float, is_nightly: bool, promise: float) -> Costs:
    holding = None if h == "0" else PiecewiseCost.parse(h)
    if holding is None:
        assert waste
        leftover = PiecewiseCost((waste * (max(spoiling, _LEAST_SPOILING) if spoiling else 1.0),))
    elif waste is None or promise:
        leftover, waste = holding, holding.slopes[0] if waste is None else waste
    else:
        # A free leftover would have no best order.
        slopes = ((1 - spoiling) * slope + spoiling * max(waste, 1e-3 * slope) for slope in holding.slopes)
        leftover = replace(holding, slopes=tuple(slopes))
    return Costs(PiecewiseCost.parse(b), leftover, ShelfCosts(holding, waste, is_nightly, promise))
