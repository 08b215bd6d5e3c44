"""Which places supply which, and in what order their deliveries are decided."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Self

from newsfuse.domain.calendar import Calendar
from newsfuse.domain.costs import CostRow, Costs, CostTable
from newsfuse.domain.items import ItemTable
from newsfuse.domain.series import Series
from newsfuse.domain.settings import FitOptions
from newsfuse.domain.terms import Terms
from newsfuse.errors import InputError
from newsfuse.notices import listing

Route = tuple[str, str]  # a warehouse, and a place that it supplies


@dataclass(frozen=True)
class Network:
    """A warehouse is one place's stock of one product, and its outlets are the places that it supplies."""

    items: ItemTable
    costs: CostTable
    options: FitOptions
    warehouses: Mapping[Series, Series] = field(default_factory=dict)  # each with one of its outlets
    stages: Mapping[Route, int] = field(default_factory=dict)  # each after those whose goods it brings

    @classmethod
    def of(cls, series: Iterable[Series], items: ItemTable, costs: CostTable, options: FitOptions) -> Self:
        """The warehouses through which these series are supplied."""
        warehouses: dict[Series, Series] = {}
        feeds: dict[Route, set[Route]] = {}
        for product, places in items.supply_chains(series, options):
            routes = list(zip(places[1:], places, strict=False))
            for position, (source, outlet) in enumerate(routes):
                warehouses.setdefault(Series(source, product), Series(outlet, product))
                feeds.setdefault((source, outlet), set()).update(routes[:position])
        return cls(items, costs, options, warehouses, _stages(feeds))

    @property
    def last_stage(self) -> int:
        """That of all purchases."""
        return max(self.stages.values(), default=-1) + 1

    def stage(self, series: Series, terms: Terms) -> int:
        return self.stages.get((terms.supplied_by, series.store), 0) if terms.supplied_by else self.last_stage

    def places(self, series: Iterable[Series]) -> list[Series]:
        """These, and then the warehouses that are not among them."""
        return list(dict.fromkeys([*series, *self.warehouses]))

    def arrivals(self, end: int, calendar: Calendar) -> set[int]:
        """The periods of the warehouses' own deliveries that are ordered after period `end`."""
        every = set(self.terms_of(list(self.warehouses)))
        return {
            each.start for terms in every for each in terms.deliveries(end, self.options.horizon, calendar)
        }

    def terms_of(self, series: Sequence[Series]) -> list[Terms]:
        """A warehouse needs its stock before the first date on sale."""
        every = zip(series, self.items.terms_of(series, self.options), strict=True)
        return [replace(terms, start=None) if each in self.warehouses else terms for each, terms in every]

    def costs_of(self, series: Sequence[Series]) -> list[Costs]:
        stores = iter(self.costs.of([each for each in series if each not in self.warehouses]))
        return [self._warehouse_costs(each) if each in self.warehouses else next(stores) for each in series]

    def _warehouse_costs(self, series: Series) -> Costs:
        """It needs no `b`, since what it lacks is lost in its outlets. Without an `h` it takes theirs."""
        try:
            return self._with_any_shortage_cost.of([series])[0]
        except InputError:
            return self.costs_of([self.warehouses[series]])[0]

    @cached_property
    def _with_any_shortage_cost(self) -> CostTable:
        return replace(self.costs, rows=(*self.costs.rows, CostRow("", "", "1", "")))


def _stages(feeds: dict[Route, set[Route]]) -> dict[Route, int]:
    stages: dict[Route, int] = {}
    try:
        for route in TopologicalSorter(feeds).static_order():
            stages[route] = 1 + max((stages[each] for each in feeds[route]), default=-1)
    except CycleError as error:
        places = listing(dict.fromkeys(source for source, _ in error.args[1]))
        raise InputError(
            f"In the items, {places} supply each other in a loop. Change a supplied_by."
        ) from None
    return stages
