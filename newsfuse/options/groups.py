"""The options beyond reading, and which of them each command takes."""

from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Annotated, Literal, TypedDict

from newsfuse.options.declaration import FILE, FILES, FOLDER, Flag
from newsfuse.options.reading import ReadingKeywords

if TYPE_CHECKING:
    from collections.abc import Sequence
    from os import PathLike

    from newsfuse.reading import Source

Method = Literal["fused", "separate", "pooled"]
Features = Literal["auto", "none"]
System = Literal["odoo", "odoo18", "erpnext"]
Solver = Literal["auto", "interior", "clarabel", "ecos", "highs"]

_costs, _orders = partial(Flag, "Costs"), partial(Flag, "Orders")
_method, _running = partial(Flag, "Method"), partial(Flag, "Running")
_forecast = partial(Flag, "Forecast")


class CostKeywords(TypedDict, total=False):
    b: Annotated[float | str | None, _costs("Of a unit short: 9, or 9,15@10 for 15 beyond 10 units.", "COST")]
    h: Annotated[float | str | None, _costs("Of a unit left over.", "COST")]
    service_level: Annotated[float | str | None, _costs("In place of the costs, such as 0.9 or 90%.", "P")]
    costs: Annotated["Source | None", _costs("b and h by product, store or both.", FILE)]


class ItemKeywords(TypedDict, total=False):
    items: Annotated["Source | None", _orders("Each item's own lead, shelf life, pack and more.", FILE)]
    suppliers: Annotated["Source | None", _orders("Their leads, fees, minimums and closed dates.", FILE)]
    deliveries: Annotated["Source | None", _orders("Past deliveries, to learn how late they come.", FILE)]


class BuyingKeywords(ItemKeywords, total=False):
    holding_rate: Annotated[float | str | None, _costs("Yearly, as a share of unit_cost, such as 25%.", "P")]


class BudgetKeywords(TypedDict, total=False):
    budget: Annotated[float | None, _costs("The most that a night's purchases may cost.", "AMOUNT")]


class CalendarKeywords(TypedDict, total=False):
    holidays: Annotated[str | None, _method("Public holidays of a place, such as DE-BY.", "CODE")]


class RuleKeywords(CalendarKeywords, total=False):
    lead: Annotated[int, _orders("Periods from the last sales to the delivery; by default 1.", "N")]
    cover: Annotated[int, _orders("Periods that an order must last; by default 1.", "N")]
    horizon: Annotated[int, _orders("Successive deliveries to order for; by default 1.", "N")]
    method: Annotated[Method, _method("fused (the default), separate or pooled.", "NAME")]
    fusion: Annotated[float | None, _method("Fix the fusion strength; do not validate it.", "C")]
    features: Annotated[Features, _method("auto (the default), or none: the covariates only.", "NAME")]
    solver: Annotated[Solver, _method("auto (the default), interior, clarabel, ecos or highs.", "NAME")]


class WorkerKeywords(TypedDict, total=False):
    jobs: Annotated[int | None, _running("Cores to use; by default all.", "N")]
    scheduler: Annotated[str | None, _running("Work on this Dask cluster.", "ADDRESS")]


class PlanKeywords(TypedDict, total=False):
    future: Annotated["Source | None", _orders("Covariates of the coming periods.", FILE)]


class StockKeywords(PlanKeywords, total=False):
    stock: Annotated["Source | None", _orders("on_hand, on_order, expires, pack and order limits.", FILE)]
    adjust: Annotated["Source | None", _orders("Your own factors on demand, or fixed orders.", FILE)]


class ShelfKeywords(StockKeywords, total=False):
    sales: Annotated["Source | Sequence[Source] | None", _orders("Newer sales, used without a refit.", FILES)]


class InboundKeywords(BudgetKeywords, total=False):
    open_orders: Annotated["Source | None", _orders("What is on its way, and when it arrives.", FILE)]
    book: Annotated["str | PathLike[str] | None", _orders("The record of each night's orders.", FOLDER)]
    supply: Annotated["Source | None", _orders("What is available of each product.", FILE)]


class NightKeywords(ShelfKeywords, InboundKeywords, total=False):
    """All that one night reads."""


class CheckKeywords(
    CostKeywords, RuleKeywords, BuyingKeywords, StockKeywords, InboundKeywords, ReadingKeywords, total=False
):
    """Of `check`."""


class FitKeywords(CostKeywords, RuleKeywords, BuyingKeywords, WorkerKeywords, ReadingKeywords, total=False):
    """Of `fit` and `backtest`."""


class SimulateKeywords(FitKeywords, BudgetKeywords, total=False):
    """Of `simulate`."""


class PredictKeywords(NightKeywords, BuyingKeywords, WorkerKeywords, ReadingKeywords, total=False):
    """Of `predict` and `explain`."""


class ForecastKeywords(
    PlanKeywords, CalendarKeywords, ItemKeywords, WorkerKeywords, ReadingKeywords, total=False
):
    """Of `forecast`."""

    periods: Annotated[int, _forecast("Coming periods to forecast; by default 7.", "N")]
    quantiles: Annotated[str | float | Iterable[float], _forecast("By default 0.1,0.5,0.9.", "P,Q")]


class LevelsKeywords(ShelfKeywords, BuyingKeywords, WorkerKeywords, ReadingKeywords, total=False):
    """Of `levels`."""

    periods: Annotated[int, _orders("How long the levels stay in force; by default four weeks.", "N")]


class ProjectKeywords(NightKeywords, BuyingKeywords, WorkerKeywords, ReadingKeywords, total=False):
    """Of `project`."""

    periods: Annotated[int, _orders("Coming periods to project; by default twelve weeks.", "N")]
    futures: Annotated[int, _orders("Futures to take the mean of; by default 1 to 16, by size.", "N")]
