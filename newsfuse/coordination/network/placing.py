"""Orders in a network: requests go up from the stores to the suppliers, and stock comes down again."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeVar

from newsfuse.coordination.deliveries import Delivery, DeliveryKey
from newsfuse.coordination.network.allocation import SHORT, allocate
from newsfuse.coordination.network.demand import warehouse_forecast
from newsfuse.coordination.network.forecast import WarehouseForecast
from newsfuse.coordination.network.outlets import Warehouse
from newsfuse.coordination.network.places import Network
from newsfuse.coordination.network.transfers import LineKey, is_joint_transfer, key_of, limits_of, recounted
from newsfuse.coordination.network.warehouses import NetworkState, Products
from newsfuse.coordination.placing import Placement, PositionOf, placed
from newsfuse.coordination.supply import Supply
from newsfuse.domain.series import Series
from newsfuse.errors import NewsfuseError
from newsfuse.inventory.lines import Line, LineBatch, lines_of
from newsfuse.inventory.overrides import Overrides
from newsfuse.notices import Notice
from newsfuse.running.stash import Stash
from newsfuse.running.workers import Crash, Workers

Decisions = dict[LineKey, dict[str, Any]]  # the fields of lines
Result = TypeVar("Result")


def placed_in_network(
    batches: Sequence[LineBatch],
    position_of: PositionOf,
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
    state = NetworkState(network, position_of, due or {}, overrides)
    night = _Night(state, workers, Stash(_of_stores(batch, network) for batch in batches))
    for stage in range(network.last_stage):
        night.place(stage, supply.of_single_stores(), None)
        night.add_warehouses(stage + 1)
    night.place(network.last_stage, supply, budget)
    for stage in range(network.last_stage, 0, -1):
        night.allocate(stage, supply)
        night.keep_terms(supply)
    placed_batches = Stash(batch for products in night.work for batch in products.by_forecast())
    return Placement(placed_batches, night.deliveries, night.notices)


def _of_stores(batch: LineBatch, network: Network) -> Products:
    """A warehouse's own sales become part of its demand, and have no line apart."""
    return Products(batch, {}).with_lines(
        [line for line in batch.lines if line.series not in network.warehouses]
    )


@dataclass
class _Night:
    """Each step goes through all products once."""

    state: NetworkState
    workers: Workers
    work: Stash[Products]
    deliveries: dict[DeliveryKey, Delivery] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    _undecided: Decisions = field(default_factory=dict)  # of the lines that may have to be placed again

    def place(self, stage: int, supply: Supply, budget: float | None) -> None:
        def is_due(line: Line) -> bool:
            return self.state.network.stage(line.series, line.terms) == stage

        if stage < self.state.network.last_stage:
            self._undecided |= _decisions(
                line for line in self._lines() if is_joint_transfer(line) and is_due(line)
            )
        self._place(lambda lines: list(filter(is_due, lines)), supply, budget)

    def add_warehouses(self, stage: int) -> None:
        horizon = self.state.network.options.horizon

        def may_order(warehouse: Warehouse) -> bool:
            (_, terms, _, due), end = warehouse.place, warehouse.now - 1
            return due == end + terms.lead and bool(terms.deliveries(end, horizon, warehouse.calendar))

        def is_needed(warehouse: Warehouse) -> bool:
            """For its own order, or for that of the warehouse above it."""
            return may_order(warehouse) or bool(warehouse.place.terms.supplied_by)

        def added(
            products: Products, warehouses: list[Warehouse], forecasts: list[WarehouseForecast]
        ) -> Products:
            lines, found = list(products.batch.lines), dict(products.forecasts)
            for warehouse, forecast in zip(warehouses, forecasts, strict=True):
                series, terms, position, _ = warehouse.place
                found[series] = forecast
                if may_order(warehouse):
                    lines += lines_of(forecast, [terms], horizon, position.counts_stock)
            return Products(products.batch, found).with_lines(lines)

        self.work = Stash(added(*each) for each in self._each_warehouse(_forecasts, stage, is_needed))

    def allocate(self, stage: int, supply: Supply) -> None:
        def is_shipping(warehouse: Warehouse) -> bool:
            return warehouse.place.position.counts_stock and any(each.lines for each in warehouse.outlets)

        results = self._each_warehouse(partial(_allocations, supply=supply), stage, is_shipping)
        self.work = Stash(_updated(products, decisions) for products, _, decisions in results)

    def keep_terms(self, supply: Supply) -> None:
        """A transfer that cuts have taken below its minimum is placed again, within what there is."""
        if not self._undecided:
            return
        cut = recounted(self.deliveries, self._lines())
        self.deliveries |= cut
        broken = {
            key for key, own in cut.items() if own.is_ordered and not own.terms.allows(own.value, own.load)
        }
        # The planner's word stands, as it does with any supplier.
        broken -= {
            DeliveryKey.of(line) for line in self._lines() if self.state.adjustments.order(*key_of(line))
        }
        if not broken:
            return
        limits = {
            key: units for each in self.work for key, units in limits_of(each.batch.lines, broken).items()
        }

        def again(line: Line) -> Line:
            fresh = replace(line, **self._undecided[key_of(line)])
            notes = [f"{line.supplier} is short of it"] * (SHORT in line.adjustments)
            return replace(
                fresh, notes=fresh.notes + notes, adjustments={}, warehouse_stock=line.warehouse_stock
            )

        within = supply.of_single_stores(limits)
        self._place(lambda lines: [again(line) for line in lines if key_of(line) in limits], within, None)

    def _lines(self) -> Iterator[Line]:
        return (line for products in self.work for line in products.batch.lines)

    def _place(
        self, choose: Callable[[list[Line]], list[Line]], supply: Supply, budget: float | None
    ) -> None:
        work, state = self.work, self.state
        chosen = Stash(each.with_lines(choose(each.batch.lines)).batch for each in work)
        batches, deliveries, notices = placed(
            chosen, state.position_of, supply, state.adjustments, self.workers, budget
        )
        self.work = Stash(
            _updated(each, _decisions(own.lines)) for each, own in zip(work, batches, strict=True)
        )
        self.deliveries |= deliveries
        self.notices += notices

    def _each_warehouse(
        self,
        function: Callable[[list[Warehouse]], Result],
        stage: int,
        is_chosen: Callable[[Warehouse], bool],
    ) -> Iterator[tuple[Products, list[Warehouse], Result]]:
        """A batch's warehouses are one job."""
        sent: deque[Products] = deque()

        def job(products: Products) -> list[Warehouse]:
            sent.append(products)
            return list(filter(is_chosen, self.state.warehouses(products, stage)))

        jobs = map(job, self.work)
        for warehouses, result in self.workers.for_python().paired(function, jobs, len(self.work), "Placing"):
            if isinstance(result, Crash):
                series = warehouses[0].place.series
                raise NewsfuseError(f"The orders of {series} could not be placed: {result.reason}")
            yield sent.popleft(), warehouses, result


def _forecasts(warehouses: list[Warehouse]) -> list[WarehouseForecast]:
    return list(map(warehouse_forecast, warehouses))


def _allocations(warehouses: list[Warehouse], supply: Supply) -> Decisions:
    for warehouse in warehouses:
        allocate(warehouse, supply)
    shipped = (line for warehouse in warehouses for each in warehouse.outlets for line in each.lines)
    return _decisions([*shipped, *(line for warehouse in warehouses for line in warehouse.lines)])


def _decisions(lines: Iterable[Line]) -> Decisions:
    """Without the forecasts, of which another process has only copies."""
    return {
        key_of(line): {
            name: copy(value) for name, value in vars(line).items() if name not in ("forecast", "terms")
        }
        for line in lines
    }


def _updated(products: Products, decisions: Decisions) -> Products:
    lines = products.batch.lines
    return products.with_lines([replace(line, **decisions.get(key_of(line), {})) for line in lines])
