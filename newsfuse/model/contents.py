"""All that `predict` needs. How it is saved is in `formats`."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from newsfuse.domain.arrays import ratio
from newsfuse.domain.cadence import CADENCES
from newsfuse.domain.calendar import Calendar
from newsfuse.domain.costs import Costs, CostTable
from newsfuse.domain.findings import Failure
from newsfuse.domain.items import ItemTable
from newsfuse.domain.series import Series
from newsfuse.domain.settings import FitOptions
from newsfuse.forecasting.smoothing.checkpoint import Checkpoint
from newsfuse.forecasting.smoothing.results import Background
from newsfuse.history.packing import PackedPanel
from newsfuse.notices import Notice
from newsfuse.rules.batch import SavedRule
from newsfuse.rules.blend import Blend
from newsfuse.rules.global_model import GlobalModel
from newsfuse.rules.linear import Coefficients
from newsfuse.rules.scoring.profile import Profile
from newsfuse.rules.scoring.scorecard import Scorecard
from newsfuse.rules.validation import Curve, Hyperparameters
from newsfuse.running.stash import Indexed


@dataclass(frozen=True)
class Validation:
    through: int  # the last period of sales that it saw
    choice: Hyperparameters
    curve: Curve
    scorecard: Scorecard


@dataclass(frozen=True)
class Rule:
    """The fused rules of one product's stores, or of several products with few stores each."""

    products: tuple[str, ...]
    decimals: dict[str, int]  # of each product's orders
    history: PackedPanel  # with the plan, where the sales had one
    background: Background
    steps: tuple[Coefficients, ...]  # the plain model's for each delivery, or the blend's as last learned
    validation: Validation
    profile: Profile  # of the first delivery
    blend: Blend | None = None  # the plain model has none
    global_model: GlobalModel | None = None  # in place of the model's: the plain model's, or an earlier fit's
    checkpoint: Checkpoint | None = None  # a short history has none

    @property
    def saved(self) -> SavedRule:
        return self.blend or self.steps


class Heading(NamedTuple):
    """All that is known of a rule without opening it."""

    products: tuple[str, ...]
    stores: tuple[str, ...]  # each once
    start: int
    shape: tuple[int, ...]  # of its history
    has_own_model: bool
    validated_through: int

    @classmethod
    def of(cls, rule: Rule) -> "Heading":
        history = rule.history
        stores = tuple(dict.fromkeys(sys.intern(series.store) for series in history.series))
        own = rule.global_model is not None, rule.validation.through
        return cls(rule.products, stores, history.start, history.demand.shape, *own)


@dataclass(frozen=True)
class Model:
    options: FitOptions
    costs: CostTable
    calendar: Calendar
    end: int  # the last period with sales
    memory: dict[str, Any]  # how the sales were read
    global_model: GlobalModel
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
    def longest_cycle(self) -> float:
        """The most periods that a supplier's terms make an order last, at the pace of recent sales."""
        from newsfuse.coordination.cycle_search import longest_cycle

        def sales(history: PackedPanel) -> Iterator[tuple[Series, Costs, float]]:
            recent = history.demand.open()[: self.end + 1 - history.start][
                -CADENCES[self.calendar.unit].window :
            ]
            rates = ratio(np.nansum(recent, axis=0), np.isfinite(recent).sum(axis=0), 0.0)
            return zip(history.series, self.costs.of(history.series), rates.tolist(), strict=True)

        every = (each for rule in self.rules for each in sales(rule.history))
        return longest_cycle(every, partial(self.items.terms, options=self.options), self.end)

    @cached_property
    def series(self) -> list[Series]:
        return [series for rule in self.rules for series in rule.history.series]
