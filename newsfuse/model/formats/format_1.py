"""Format 1. Later formats keep those of its parts that have not changed."""

from typing import Any, Literal

from msgspec import Struct
from numpy import ndarray

Series = tuple[str, str]  # store and product


class Options(Struct):
    method: Literal["fused", "separate", "pooled"]
    fusion: float | None
    features: Literal["auto", "none"]
    solver: Literal["auto", "interior", "clarabel", "ecos", "highs"]
    holidays: str | None
    lead: int
    cover: int
    horizon: int


class CostRow(Struct):
    store: str
    product: str
    b: str
    h: str


class CostTable(Struct):
    rows: tuple[CostRow, ...]


class Calendar(Struct):
    unit: Literal["day", "week", "month"]
    anchor: int
    numbered: bool


class Input(Struct):
    column: str
    kind: Literal["flag", "category", "number", "logarithm"]
    known_ahead: bool
    centre: float
    scale: float
    low: float
    high: float
    category: str


class Encoding(Struct):
    inputs: tuple[Input, ...]
    holiday_columns: tuple[str, ...]
    holiday_dates: tuple[str, ...]
    categories: dict[str, tuple[str, ...]]


class Coefficients(Struct):
    terms: tuple[str, ...]
    centre: ndarray
    stores: ndarray
    fused: ndarray


class StepRule(Struct):
    coefficients: Coefficients
    ladder: ndarray


class Choice(Struct):
    recipe: Literal["full", "margin", "flexible", "plain"]
    fusion: float


class Curve(Struct):
    fusions: ndarray
    costs: ndarray
    orders: float


class Tally(Struct):
    orders: ndarray
    cost: ndarray
    met: ndarray
    short: ndarray
    leftover: ndarray
    cost_by_period: ndarray
    met_by_period: ndarray


class Scores(Struct):
    kind: Literal["held-out", "optimistic", "backtest"]
    series: tuple[Series, ...]
    periods: ndarray
    orders_by_period: ndarray
    demand: ndarray
    aims: ndarray
    sold_out: int
    methods: dict[str, Tally]
    trade_off: tuple[Tally, ...]
    planner: Tally | None
    beside_planner: Tally | None


class Scorecard(Scores):
    chart_demand: ndarray
    chart_orders: ndarray


class Validation(Struct):
    through: int
    choice: Choice
    curve: Curve
    scorecard: Scorecard


class Profile(Struct):
    level: ndarray
    spread: ndarray
    departures: dict[str, ndarray]
    chain_effects: dict[str, float]
    store_effects: dict[str, ndarray]


class Column(Struct):
    values: ndarray
    known_ahead: bool
    categories: tuple[str, ...] | None


class Panel(Struct):
    calendar: Calendar
    start: int
    series: tuple[Series, ...]
    demand: ndarray
    open: ndarray
    sold_out: ndarray
    listed: ndarray
    columns: dict[str, Column]


class Rule(Struct):
    products: tuple[str, ...]
    decimals: dict[str, int]
    encoding: Encoding
    steps: tuple[StepRule, ...]
    validation: Validation
    profile: Profile
    history: Panel


class Failure(Struct):
    products: tuple[str, ...]
    reason: str
    kept_previous: bool


class Notice(Struct):
    code: str
    message: str
    level: Literal["notice", "warning"]


class Model(Struct):
    options: Options
    costs: CostTable
    calendar: Calendar
    end: int
    memory: dict[str, Any]
    rules: tuple[Rule, ...]
    failures: tuple[Failure, ...]
    notices: tuple[Notice, ...]


class File(Struct):
    format: int
    model: Model
