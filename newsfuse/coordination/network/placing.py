"""Orders in a network: requests go up from the stores to the suppliers, and stock comes down again."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

from newsfuse.coordination.deliveries import Delivery, DeliveryKey
from newsfuse.coordination.network.allocation import allocate
from newsfuse.coordination.network.demand import warehouse_forecast
from newsfuse.coordination.network.forecast import WarehouseForecast
from newsfuse.coordination.network.outlets import Outlet, Place, Warehouse
from newsfuse.coordination.network.places import Network
from newsfuse.coordination.placing import Placement, placed
from newsfuse.coordination.supply import Supply
from newsfuse.domain.arrays import Floats
from newsfuse.domain.series import Series
from newsfuse.domain.terms import Terms
from newsfuse.errors import NewsfuseError
from newsfuse.inventory.lines import Line, LineBatch, lines_of
from newsfuse.inventory.overrides import Overrides
from newsfuse.inventory.stock import Position
from newsfuse.notices import Notice
from newsfuse.rules.order_forecast import OrderForecast
from newsfuse.running.stash import Lazy, Stash
from newsfuse.running.workers import Crash, Workers


class _Products(NamedTuple):
    """A batch, whose lines include those of its warehouses so far."""

    batch: LineBatch
    forecasts: dict[Series, WarehouseForecast]


def placed_in_network(
    batches: Sequence[LineBatch],
    position_of: Callable[[Series, Terms], Position],
    supply: Supply,
    overrides: Overrides,
    workers: Workers,
    budget: float | None,
    network: Network,
    due: Mapping[Series, int] | None = None,
) -> Placement:
    """As `placed`, with a batch more for each warehouse that may order tonight.

    `due` gives the first period that a series' earlier orders do not cover, where that is known.
    """
    if not network.warehouses:
        return placed(batches, position_of, supply, overrides, workers, budget)
    night = _Night(network, position_of, due or {}, overrides, workers)
    work: Sequence[_Products] = Lazy(lambda k: night.without_warehouses(batches[k]), len(batches))
    deliveries, notices = dict[DeliveryKey, Delivery](), list[Notice]()
    for stage in range(network.last_stage + 1):
        is_bought = stage == network.last_stage
        work = Stash(night.with_warehouses(work, stage) if stage else work)
        limits = (supply, budget) if is_bought else (supply.of_single_stores(), None)
        work, placement = night.place(work, stage, *limits)
        deliveries, notices = deliveries | placement.deliveries, notices + placement.notices
    for stage in range(network.last_stage, 0, -1):
        work = Stash(night.allocated(work, stage, supply))
    return Placement(Stash(batch for each in work for batch in _by_forecast(each)), deliveries, notices)


@dataclass(frozen=True)
class _Night:
    network: Network
    position_of: Callable[[Series, Terms], Position]
    due: Mapping[Series, int]
    overrides: Overrides
    workers: Workers

    @cached_property
    def _adjustments(self) -> Overrides:
        return _Adjustments(self.overrides, self.network.warehouses)

    def without_warehouses(self, batch: LineBatch) -> _Products:
        """A warehouse's own sales become part of its demand, and have no line apart."""
        lines = [line for line in batch.lines if line.series not in self.network.warehouses]
        return _Products(batch._replace(lines=lines), {})

    def with_warehouses(self, work: Sequence[_Products], stage: int) -> Iterator[_Products]:
        """With the lines of those whose own deliveries are decided at this stage."""
        jobs = ((each, list(filter(self._is_needed, self._warehouses(each, stage)))) for each in work)
        for (products, warehouses), forecasts in self._run(_foresee, jobs, len(work)):
            lines, found = list(products.batch.lines), dict(products.forecasts)
            for (place, *_), forecast in zip(warehouses, forecasts, strict=True):
                found[place.series] = forecast
                if self._may_order(place, forecast):
                    horizon = self.network.options.horizon
                    lines += lines_of(forecast, [place.terms], horizon, place.position.counts_stock)
            yield _Products(products.batch._replace(lines=lines), found)

    def place(
        self, work: Sequence[_Products], stage: int, supply: Supply, budget: float | None
    ) -> tuple[Stash[_Products], Placement]:
        def chosen(products: _Products) -> LineBatch:
            lines = products.batch.lines
            return products.batch._replace(
                lines=[line for line in lines if self.network.stage(line.series, line.terms) == stage]
            )

        def decided(products: _Products, batch: LineBatch) -> _Products:
            return _updated(products, _decisions(batch.lines))

        batches = Lazy(lambda k: chosen(work[k]), len(work))
        placement = placed(batches, self.position_of, supply, self._adjustments, self.workers, budget)
        return Stash(map(decided, work, placement.batches)), placement

    def allocated(self, work: Sequence[_Products], stage: int, supply: Supply) -> Iterator[_Products]:
        jobs = ((each, list(filter(_is_shipping, self._warehouses(each, stage)))) for each in work)
        for (products, _), decisions in self._run(partial(_allocate, supply=supply), jobs, len(work)):
            yield _updated(products, decisions)

    def _may_order(self, place: Place, forecast: OrderForecast) -> bool:
        end, horizon = forecast.end, self.network.options.horizon
        return place.due == end + place.terms.lead and bool(
            place.terms.deliveries(end, horizon, forecast.calendar)
        )

    def _is_needed(self, warehouse: Warehouse) -> bool:
        """Whether an order depends on its demand: its own, or that of the warehouse above it."""
        place = warehouse.place
        return bool(place.terms.supplied_by) or self._may_order(place, warehouse.outlets[0].forecast)

    def _run(self, function: Callable[..., Any], jobs: Iterator[Any], count: int) -> Iterator[Any]:
        for job, result in self.workers.for_python().paired(function, jobs, count, "Placing"):
            if isinstance(result, Crash):
                series = job[1][0].place.series
                raise NewsfuseError(f"The orders of {series} could not be placed: {result.reason}")
            yield job, result

    def _warehouses(self, products: _Products, stage: int) -> Iterator[Warehouse]:
        forecast, network = products.batch.forecast, self.network
        lines: dict[Series, list[Line]] = {}
        for line in products.batch.lines:
            lines.setdefault(line.series, []).append(line)
        selling = {each: column for column, each in enumerate(forecast.series) if forecast.selling[column]}
        sources = [(each, forecast, k) for each, k in selling.items() if each not in network.warehouses]
        sources += [(each, own, 0) for each, own in products.forecasts.items()]
        supplied: dict[Series, list[tuple[Any, ...]]] = {}
        for source, terms in zip(sources, network.terms_of([each for each, *_ in sources]), strict=True):
            if terms.supplied_by:
                supplied.setdefault(Series(terms.supplied_by, source[0].product), []).append((*source, terms))
        for series, terms in zip(supplied, network.terms_of(list(supplied)), strict=True):
            if network.stage(series, terms) != stage:
                continue
            outlets = [
                Outlet(
                    self._place(each, own_terms, forecast.end),
                    own,
                    column,
                    lines.get(each, []),
                    self._adjustments,
                )
                for each, own, column, own_terms in supplied[series]
            ]
            place = self._place(series, terms, forecast.end)
            on_sale = place._replace(terms=network.items.terms(series, network.options))
            sales = (
                Outlet(on_sale, forecast, selling[series], [], self.overrides) if series in selling else None
            )
            yield Warehouse(
                _having_ordered(place, lines.get(series, [])), network.costs_of([series])[0], outlets, sales
            )

    def _place(self, series: Series, terms: Terms, end: int) -> Place:
        due = max(end + terms.lead, self.due.get(series, end))
        return Place(series, terms, self.position_of(series, terms), due)


class _Adjustments(Overrides):
    """The planner's word for the stores reaches a warehouse through their requests, and not again."""

    def __init__(self, overrides: Overrides, warehouses: Mapping[Series, Series]) -> None:
        self._overrides, self._warehouses = overrides, warehouses

    def factors(self, series: Series, periods: range) -> Floats | None:
        return None if series in self._warehouses else self._overrides.factors(series, periods)

    def order(self, series: Series, arrival: int) -> float | None:
        fixed, outlet = self._overrides.order(series, arrival), self._warehouses.get(series)
        return None if outlet and fixed == self._overrides.order(outlet, arrival) else fixed


def _having_ordered(place: Place, lines: list[Line]) -> Place:
    if not lines:
        return place
    lots = tuple(line.lot for line in lines)
    position = replace(place.position, coming=place.position.coming + lots)
    return place._replace(position=position, due=max(line.period + line.cover for line in lines))


def _is_shipping(warehouse: Warehouse) -> bool:
    return warehouse.place.position.counts_stock and any(each.lines for each in warehouse.outlets)


def _foresee(job: tuple[_Products, list[Warehouse]]) -> list[WarehouseForecast]:
    return [warehouse_forecast(warehouse) for warehouse in job[1]]


def _allocate(job: tuple[_Products, list[Warehouse]], supply: Supply) -> Any:
    for warehouse in job[1]:
        allocate(warehouse, supply)
    return _decisions([line for warehouse in job[1] for each in warehouse.outlets for line in each.lines])


def _decisions(lines: Sequence[Line]) -> dict[tuple[Series, int], dict[str, Any]]:
    """Without the forecasts, of which another process has only copies."""
    return {
        (line.series, line.period): {name: value for name, value in vars(line).items() if name != "forecast"}
        for line in lines
    }


def _updated(products: _Products, decisions: Mapping[tuple[Series, int], dict[str, Any]]) -> _Products:
    lines = [replace(line, **decisions.get((line.series, line.period), {})) for line in products.batch.lines]
    return products._replace(batch=products.batch._replace(lines=lines))


def _by_forecast(products: _Products) -> Iterator[LineBatch]:
    batch = products.batch
    for forecast in (batch.forecast, *products.forecasts.values()):
        lines = [line for line in batch.lines if line.forecast is forecast]
        if lines or forecast is batch.forecast:
            yield LineBatch(batch.position, forecast, lines)
