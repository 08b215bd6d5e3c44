"""The warehouses of one batch of products, each with its outlets and tonight's lines."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from newsfuse.coordination.network.forecast import WarehouseForecast
from newsfuse.coordination.network.outlets import Outlet, Place, Warehouse
from newsfuse.coordination.network.places import Network
from newsfuse.domain.arrays import Floats
from newsfuse.domain.series import Series
from newsfuse.domain.terms import Terms
from newsfuse.inventory.lines import Line, LineBatch
from newsfuse.inventory.overrides import Overrides
from newsfuse.inventory.stock import Position
from newsfuse.rules.order_forecast import OrderForecast


class Products(NamedTuple):
    """A batch, whose lines include those that its warehouses have so far."""

    batch: LineBatch
    forecasts: dict[Series, WarehouseForecast]

    def with_lines(self, lines: list[Line]) -> "Products":
        return self._replace(batch=self.batch._replace(lines=lines))

    def by_forecast(self) -> Iterator[LineBatch]:
        """The stores' batch, and one for each warehouse that has lines."""
        for forecast in (self.batch.forecast, *self.forecasts.values()):
            lines = [line for line in self.batch.lines if line.forecast is forecast]
            if lines or forecast is self.batch.forecast:
                yield LineBatch(self.batch.position, forecast, lines)


@dataclass(frozen=True)
class NetworkState:
    """What is known of every place tonight."""

    network: Network
    position_of: Callable[[Series, Terms], Position]
    due: Mapping[Series, int]
    overrides: Overrides

    @cached_property
    def adjustments(self) -> Overrides:
        """The overrides as they bear on lines."""
        return _Adjustments(self.overrides, self.network.warehouses)

    def warehouses(self, products: Products, stage: int) -> Iterator[Warehouse]:
        """Those whose own deliveries are decided at this stage."""
        forecast, network = products.batch.forecast, self.network
        lines: dict[Series, list[Line]] = {}
        for line in products.batch.lines:
            lines.setdefault(line.series, []).append(line)
        selling = {each: column for column, each in enumerate(forecast.series) if forecast.selling[column]}
        demands: dict[Series, tuple[OrderForecast, int]] = {
            **{
                each: (forecast, column) for each, column in selling.items() if each not in network.warehouses
            },
            **{each: (own, 0) for each, own in products.forecasts.items()},
        }
        supplied: dict[Series, dict[Series, Terms]] = {}
        for series, terms in zip(demands, network.terms_of(list(demands)), strict=True):
            if terms.supplied_by:
                supplied.setdefault(Series(terms.supplied_by, series.product), {})[series] = terms
        for series, terms in zip(supplied, network.terms_of(list(supplied)), strict=True):
            if network.stage(series, terms) != stage:
                continue
            outlets = [
                Outlet(
                    self._place(each, own, forecast.end),
                    *demands[each],
                    lines.get(each, []),
                    self.adjustments,
                )
                for each, own in supplied[series].items()
            ]
            place, sales = self._place(series, terms, forecast.end), None
            if series in selling:
                on_sale = place._replace(terms=network.items.terms(series, network.options))
                sales = Outlet(on_sale, forecast, selling[series], [], self.overrides)
            (costs,) = network.costs_of([series])
            ordered = lines.get(series, [])
            yield Warehouse(_having_ordered(place, ordered), costs, outlets, sales, ordered)

    def _place(self, series: Series, terms: Terms, end: int) -> Place:
        due = max(end + terms.lead, self.due.get(series, end))
        return Place(series, terms, self.position_of(series, terms), due)


class _Adjustments(Overrides):
    """A row for many places reaches a warehouse through its outlets' requests, and must not count again."""

    def __init__(self, overrides: Overrides, warehouses: Mapping[Series, Series]) -> None:
        self._overrides, self._warehouses = overrides, warehouses

    def factors(self, series: Series, periods: range) -> Floats | None:
        return None if series in self._warehouses else self._overrides.factors(series, periods)

    def order(self, series: Series, arrival: int) -> float | None:
        fixed, outlet = self._overrides.order(series, arrival), self._warehouses.get(series)
        return None if fixed and outlet and fixed == self._overrides.order(outlet, arrival) else fixed


def _having_ordered(place: Place, lines: list[Line]) -> Place:
    if not lines:
        return place
    position = replace(place.position, coming=place.position.coming + tuple(line.lot for line in lines))
    return place._replace(position=position, due=max(line.period + line.cover for line in lines))
