"""Format 3: a rule is a blend of forecasters with its record, and features and terms are saved by name."""

from typing import Any

from msgspec import Struct
from numpy import ndarray

from newsfuse.model.formats import format_1
from newsfuse.model.formats.format_1 import Calendar, Coefficients
from newsfuse.model.formats.format_2 import Encoding, Groups, Packed, Panel, Seasons, Signals, Validation
from newsfuse.model.formats.items import CostTable, ItemTable

Trees = tuple[ndarray, ndarray, ndarray]  # positions among the features, thresholds and leaves


class Priors(Struct):
    since: tuple[int, ...]
    moments: Packed
    regressors: tuple[str, ...] = ()


class Background(Struct):
    priors: Priors | None
    seasons: Seasons | None


class Factor(Struct):
    features: tuple[str, ...]
    low: ndarray
    high: ndarray
    middle: ndarray
    slopes: ndarray
    intercepts: ndarray
    trees: Trees


class QuantileTrees(Struct):
    features: tuple[str, ...]
    middle: ndarray
    trees: Trees


class Distribution(Struct):
    offsets: tuple[tuple[float, ...], ...]


class Correction(Struct):
    factors: tuple[Factor, Factor] | None
    persistence: tuple[float, ...]
    distribution: Distribution
    quantile_trees: QuantileTrees | None


class GlobalFit(Struct):
    correction: Correction
    weights: dict[str, float]


class GlobalModel(Struct):
    through: int
    encoding: Encoding
    groups: Groups
    newcomers: tuple[Background, ...]
    offer_effects: dict[str, float]
    fit: GlobalFit
    signals: Signals | None


class Blend(Struct):
    weights: dict[str, float]
    fusion: float
    is_shared: bool
    through: int
    terms: tuple[str, ...]
    record: ndarray


class Checkpoint(Struct):
    period: int
    arrays: dict[str, Packed]
    digest: str


class Rule(Struct):
    products: tuple[str, ...]
    decimals: dict[str, int]
    history: Panel
    background: Background
    steps: tuple[Coefficients, ...]
    validation: Validation
    profile: format_1.Profile
    blend: Blend | None
    global_model: GlobalModel | None
    checkpoint: Checkpoint | None = None


class Model(Struct):
    options: format_1.Options
    costs: CostTable
    calendar: Calendar
    end: int
    memory: dict[str, Any]
    global_model: GlobalModel
    failures: tuple[format_1.Failure, ...]
    notices: tuple[format_1.Notice, ...]
    items: ItemTable
    rules: tuple[Rule, ...]  # last, and written with a line for each


class File(Struct):
    format: int
    model: Model
