"""Format 2: histories are packed, and the global model and the items come with the rules."""

from typing import Any, Literal

from msgspec import Struct
from numpy import ndarray

from newsfuse.model.formats import format_1
from newsfuse.model.formats.format_1 import Calendar, Coefficients, Input, Series
from newsfuse.model.formats.items import CostTable, ItemTable


class Packed(Struct):
    dtype: Literal["<f8", "<f4", "<f2", "|b1"]
    shape: tuple[int, ...]
    zstd: bytes


class Column(Struct):
    values: Packed
    known_ahead: bool
    categories: tuple[str, ...] | None


class Panel(Struct):
    calendar: Calendar
    start: int
    series: tuple[Series, ...]
    demand: Packed
    open: Packed
    sold_out: Packed
    listed: Packed
    columns: dict[str, Column]


class Encoding(Struct):
    inputs: tuple[Input, ...]
    holiday_columns: tuple[str, ...]
    days_off: tuple[tuple[str, str, bool], ...]  # the date, the name, and whether it is an observed day
    rest_day: int
    has_closures: bool
    categories: dict[str, tuple[str, ...]]


class Priors(Struct):
    since: tuple[int, ...]
    moments: Packed


class Seasons(Struct):
    start: int
    products: Packed
    stores: Packed


class Background(Struct):
    priors: Priors | None
    seasons: Seasons | None


class Groups(Struct):
    attribute: str
    names: tuple[str, ...]
    members: dict[str, int]


class Factor(Struct):
    low: ndarray
    high: ndarray
    middle: ndarray
    slopes: ndarray
    intercepts: ndarray
    trees: tuple[ndarray, ndarray, ndarray]  # features by position, thresholds and leaves


class Law(Struct):
    bends: tuple[tuple[float, ...], ...]


class Correction(Struct):
    factors: tuple[Factor, Factor] | None
    persistence: tuple[float, ...]
    law: Law
    apart: dict[str, "Correction"]


class Teaching(Struct):
    correction: Correction
    centre: ndarray
    groups: ndarray


class Signals(Struct):
    start: int
    stores: tuple[str, ...]
    by_store: ndarray
    by_group: ndarray
    offers: dict[int, ndarray]


class Lessons(Struct):
    through: int
    encoding: Encoding
    groups: Groups
    newcomers: tuple[Background, ...]
    offer_effects: dict[str, float]
    teaching: Teaching
    signals: Signals | None


class Scorecard(format_1.Scores):
    chart: Packed
    rungs: dict[str, ndarray]


class Validation(Struct):
    through: int
    choice: format_1.Choice
    curve: format_1.Curve
    scorecard: Scorecard


class Rule(Struct):
    products: tuple[str, ...]
    decimals: dict[str, int]
    history: Panel
    background: Background
    steps: tuple[Coefficients, ...]
    validation: Validation
    profile: format_1.Profile
    lessons: Lessons | None


class Model(Struct):
    options: format_1.Options
    costs: CostTable
    calendar: Calendar
    end: int
    memory: dict[str, Any]
    lessons: Lessons
    failures: tuple[format_1.Failure, ...]
    notices: tuple[format_1.Notice, ...]
    items: ItemTable
    rules: tuple[Rule, ...]  # last, and written with a line for each


class File(Struct):
    format: int
    model: Model
