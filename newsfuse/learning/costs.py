"""What a unit short and a unit left over cost, for each store and product."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from newsfuse.errors import InputError
from newsfuse.fusion.costs import PiecewiseCost, cost_rows
from newsfuse.history.panel import Series
from newsfuse.history.running_sums import Floats
from newsfuse.notices import Notice, listing
from newsfuse.reading import Keyed
from newsfuse.reading.tables.matching import keys_for, mismatches, row_keys

LOGISTIC_SCALE = 0.577  # per unit of spread, for a logistic law with the same mean absolute error


@dataclass(frozen=True)
class Costs:
    shortage: PiecewiseCost
    leftover: PiecewiseCost

    def __call__(self, demand: Floats, order: Floats) -> Floats:
        return self.shortage(demand - order) + self.leftover(order - demand)

    @property
    def is_linear(self) -> bool:
        return len(self.shortage.slopes) == len(self.leftover.slopes) == 1

    def safety_margin(self, spread: Floats) -> Floats:
        """The best order less the expected demand, if errors of this spread follow a logistic law."""
        scale = LOGISTIC_SCALE * spread
        if self.is_linear:
            return scale * np.log(self.shortage.slopes[0] / self.leftover.slopes[0])
        shifts, above, below = (part[:, None] for part in cost_rows(self.shortage, self.leftover))
        scale, width = np.maximum(scale, 1e-12), 30 * scale + np.abs(shifts).max()
        margin = np.zeros_like(scale)
        for _ in range(45):  # bisection on the slope of the expected cost
            covered = (1 + np.tanh((margin - shifts) / (2 * scale))) / 2
            width = width / 2
            margin -= np.sign((below * covered - above * (1 - covered)).sum(axis=0)) * width
        return np.where(spread > 0, margin, 0.0)

    def service_level(self, spread: float) -> float:
        """The share of periods in which the best order meets demand: b / (b + h) unless there are tiers."""
        spreads = np.array([max(spread, 1e-9)])
        return float((1 + np.tanh(self.safety_margin(spreads) / (2 * LOGISTIC_SCALE * spreads)))[0] / 2)


@dataclass(frozen=True)
class CostRow:
    """A blank store or product stands for all of them, and a blank cost leaves that one to other rows."""

    store: str
    product: str
    b: str
    h: str


@dataclass(frozen=True)
class CostTable:
    rows: tuple[CostRow, ...]

    @cached_property
    def _by_key(self) -> dict[Series, CostRow]:
        return {Series(row.store, row.product): row for row in self.rows}

    def of(self, series: Sequence[Series]) -> list[Costs]:
        """The narrowest row wins: store and product, then product, then store, then the flags."""
        by_key = self._by_key
        found, lacking = [], []
        for each in series:
            rows = [by_key[key] for key in keys_for(each) if key in by_key]
            b, h = next((r.b for r in rows if r.b), ""), next((r.h for r in rows if r.h), "")
            if b and h:
                found.append(_parsed(b, h))
            else:
                lacking.append(each)
        if lacking:
            raise InputError(
                f"There are no costs for {listing(lacking)}. Add them to the costs file, or give --b and --h "
                "for whatever it does not list."
            )
        return found


def by_costs(costs: Sequence[Costs]) -> Iterable[tuple[Costs, list[int]]]:
    """Each distinct pair of costs with the positions that have it, so that they are worked on together."""
    positions: dict[Costs, list[int]] = {}
    for position, each in enumerate(costs):
        positions.setdefault(each, []).append(position)
    return positions.items()


def cost_of(costs: Sequence[Costs], demand: Floats, orders: Floats) -> Floats:
    """Of arrays whose last axis runs over series."""
    total = np.empty(np.broadcast_shapes(demand.shape, orders.shape))
    for each, positions in by_costs(costs):
        total[..., positions] = each(demand[..., positions], orders[..., positions])
    return total


def safety_margins(costs: Sequence[Costs], spread: Floats) -> Floats:
    margins = np.empty_like(spread)
    for each, positions in by_costs(costs):
        part = spread[:, positions]
        margins[:, positions] = each.safety_margin(part.ravel()).reshape(part.shape)
    return margins


def flag_costs(b: float | str | None, h: float | str | None, service_level: float | str | None) -> CostRow:
    """The costs of every store and product that no file gives others for."""
    if service_level is not None:
        if b is not None or h is not None:
            raise InputError("Give either --service-level or the costs --b and --h, not both.")
        share = _share(str(service_level).strip())
        b, h = float(f"{share / (1 - share):.12g}"), 1
    return CostRow("", "", _spelled("--b", b), _spelled("--h", h))


def cost_table(
    flags: CostRow, file: Keyed | None, series: Sequence[Series]
) -> tuple[CostTable, list[Notice]]:
    if file is None:
        if not (flags.b and flags.h):
            raise InputError(
                "Give --b, the cost of a unit short, and --h, the cost of a unit left over, as in "
                "--b 9 --h 1. Or give --service-level or --costs."
            )
        return CostTable((flags,)), []
    rows = {Series("", ""): flags}
    for key, b, h in zip(row_keys(file), file.table["b"], file.table["h"], strict=True):
        under = rows.get(key, CostRow(*key, "", ""))
        rows[key] = CostRow(*key, b or under.b, h or under.h)
    table = CostTable(tuple(rows.values()))
    table.of(series)
    return table, [*file.notices, *mismatches(file, series, "use --b and --h")]


def _share(text: str) -> float:
    with suppress(ValueError):
        share = float(text.removesuffix("%").replace(",", ".")) / (100 if text.endswith("%") else 1)
        if 0 < share < 1:
            return share
    raise InputError(f"--service-level must lie between 0 and 1, such as 0.9 or 90%, not {text}.")


def _spelled(flag: str, cost: float | str | None) -> str:
    try:
        return "" if cost is None else str(PiecewiseCost.parse(str(cost)))
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


@lru_cache(maxsize=4096)
def _parsed(b: str, h: str) -> Costs:
    return Costs(PiecewiseCost.parse(b), PiecewiseCost.parse(h))
