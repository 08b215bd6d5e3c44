"""All that `predict` needs. These classes, field for field, are the content of model.json."""

from dataclasses import dataclass, field
from typing import Any

from newsfuse.history.covariates import Encoding
from newsfuse.history.panel import Panel, Series
from newsfuse.history.running_sums import Floats
from newsfuse.learning.costs import CostTable
from newsfuse.learning.profile import Profile
from newsfuse.learning.scorecard import Scorecard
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
class StepRule:
    coefficients: Coefficients
    ladder: Floats  # see `distribution`


@dataclass(frozen=True)
class Rule:
    """The fused rules of one product's stores, or of several products with few stores each."""

    products: tuple[str, ...]
    decimals: dict[str, int]  # of each product's orders
    encoding: Encoding
    steps: tuple[StepRule, ...]  # one for each delivery of the horizon
    validation: Validation
    profile: Profile  # of the first delivery
    history: Panel  # with the plan, where the sales had one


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
    rules: tuple[Rule, ...]
    failures: tuple[Failure, ...] = ()
    notices: tuple[Notice, ...] = ()  # from the run that fitted it
    items: ItemTable = field(default_factory=ItemTable)

    @property
    def series(self) -> list[Series]:
        return [series for rule in self.rules for series in rule.history.series]
