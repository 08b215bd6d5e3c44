"""All that `predict` needs. How it is saved is in `formats`."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from newsfuse.domain.calendar import Calendar
from newsfuse.domain.costs import CostTable
from newsfuse.domain.findings import Failure
from newsfuse.domain.items import ItemTable
from newsfuse.domain.series import Series
from newsfuse.domain.settings import FitOptions
from newsfuse.forecast.smoothing.results import Background
from newsfuse.history.packing import PackedPanel
from newsfuse.notices import Notice
from newsfuse.rules.range.global_model import GlobalModel
from newsfuse.rules.scoring.profile import Profile
from newsfuse.rules.scoring.scorecard import Scorecard
from newsfuse.rules.training import Coefficients
from newsfuse.rules.validation import Choice, Curve
from newsfuse.running.stash import Indexed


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
    lessons: GlobalModel | None = None  # in place of the model's: the plain model's, or an earlier fit's


class Heading(NamedTuple):
    """All that is known of a rule without opening it."""

    products: tuple[str, ...]
    stores: tuple[str, ...]  # each once
    start: int
    shape: tuple[int, ...]  # of its history
    has_lessons: bool
    validated_through: int

    @classmethod
    def of(cls, rule: Rule) -> "Heading":
        history = rule.history
        stores = tuple(dict.fromkeys(sys.intern(series.store) for series in history.series))
        own = rule.lessons is not None, rule.validation.through
        return cls(rule.products, stores, history.start, history.demand.shape, *own)


@dataclass(frozen=True)
class Model:
    options: FitOptions
    costs: CostTable
    calendar: Calendar
    end: int  # the last period with sales
    memory: dict[str, Any]  # how the sales were read
    lessons: GlobalModel
    rules: Sequence[Rule]  # a tuple, but of a large range a Stash, so each pass over them costs time
    failures: tuple[Failure, ...] = ()
    notices: tuple[Notice, ...] = ()  # from the run that fitted it
    items: ItemTable = field(default_factory=ItemTable)

    @cached_property
    def headings(self) -> list[Heading]:
        return list(map(Heading.of, self.rules))

    @cached_property
    def rule_of(self) -> Mapping[str, Rule]:
        """By product."""
        return Indexed({p: k for k, each in enumerate(self.headings) for p in each.products}, self.rules)

    @property
    def stores(self) -> list[str]:
        return list(dict.fromkeys(store for each in self.headings for store in each.stores))

    @cached_property
    def series(self) -> list[Series]:
        return [series for rule in self.rules for series in rule.history.series]
