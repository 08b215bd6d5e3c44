"""All that `predict` needs. How it is saved is in `formats`."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from newsfuse.demand.outlook import Background
from newsfuse.history.packing import PackedPanel
from newsfuse.history.panel import Series
from newsfuse.learning.costs import CostTable
from newsfuse.learning.range.lessons import Lessons
from newsfuse.learning.scoring.profile import Profile
from newsfuse.learning.scoring.scorecard import Scorecard
from newsfuse.learning.training import Coefficients
from newsfuse.learning.validation import Choice, Curve
from newsfuse.model.settings import FitOptions
from newsfuse.notices import Notice
from newsfuse.periods import Calendar
from newsfuse.shelf.items import ItemTable


@dataclass(frozen=True)
class Validation:
    through: int  # the last period of sales that it saw
    choice: Choice
    curve: Curve
    scorecard: Scorecard


@dataclass(frozen=True)
class Rule:
    """The fused rules of one product's stores, or of several products with few stores each."""

    products: tuple[str, ...]
    decimals: dict[str, int]  # of each product's orders
    history: PackedPanel  # with the plan, where the sales had one
    background: Background
    steps: tuple[Coefficients, ...]  # the plain model has one for each delivery of the horizon
    validation: Validation
    profile: Profile  # of the first delivery
    lessons: Lessons | None = None  # in place of the model's: the plain model's, or an earlier fit's


@dataclass(frozen=True)
class Failure:
    products: tuple[str, ...]
    reason: str
    kept_previous: bool


@dataclass(frozen=True)
class Model:
    options: FitOptions
    costs: CostTable
    calendar: Calendar
    end: int  # the last period with sales
    memory: dict[str, Any]  # how the sales were read
    lessons: Lessons
    rules: tuple[Rule, ...]
    failures: tuple[Failure, ...] = ()
    notices: tuple[Notice, ...] = ()  # from the run that fitted it
    items: ItemTable = field(default_factory=ItemTable)

    @cached_property
    def series(self) -> list[Series]:
        return [series for rule in self.rules for series in rule.history.series]
