"""A model brought up to date with newer sales and a plan, without a refit."""

from collections.abc import Iterator

import numpy as np

from newsfuse.history.by_product import Ledger
from newsfuse.history.covariates import Encoding
from newsfuse.history.panel import Panel
from newsfuse.history.plan_overlay import PlanOverlay
from newsfuse.learning.distribution import TEXTBOOK_LADDER
from newsfuse.learning.one_rule import order_decimals
from newsfuse.learning.terms import EXPECTED
from newsfuse.learning.training import Coefficients
from newsfuse.model.contents import Model, Rule, StepRule
from newsfuse.ordering.targets import Subject
from newsfuse.reading import Plan

_STARTING_RULE = StepRule(
    Coefficients((EXPECTED,), np.ones(1), np.empty((0, 1)), np.empty(0, dtype=bool)), TEXTBOOK_LADDER
)


class Subjects:
    """One for each rule and then each new product, with rows as far as orders placed after `end` reach."""

    def __init__(
        self, model: Model, newer: Ledger | None, plan: Plan | None, end: int, reach: int = 0
    ) -> None:
        self._model, self._newer, self._end = model, newer, end
        self._stop = end + max(reach, model.options.reach) + 2  # one more, to tell the eve of a holiday
        self._recent = model.end - model.rules[0].history.cadence.window
        fitted = [product for rule in model.rules for product in rule.products]
        tried = {*fitted, *(product for failure in model.failures for product in failure.products)}
        selling = newer.stores_by_product(self._recent, self._stop - 1) if newer else {}
        self.new_products = [product for product in selling if product not in tried]
        self.groups = [rule.products for rule in model.rules] + [(product,) for product in self.new_products]
        self._plan = (
            None if plan is None else PlanOverlay(plan, end + 1, self._stop, fitted + self.new_products)
        )

    def __iter__(self) -> Iterator[Subject]:
        yield from map(self._of_rule, self._model.rules)
        yield from map(self._of_new_product, self.new_products)

    def _of_rule(self, rule: Rule) -> Subject:
        update = self._newer.panel(rule.products, rule.history.start, self._stop) if self._newer else None
        panel = self._framed(rule.history.updated(update) if update else rule.history)
        costs = self._model.costs.of(panel.series)
        return Subject(panel, rule.encoding, rule.steps, rule.decimals, self._model.options.plain, costs)

    def _of_new_product(self, product: str) -> Subject:
        model = self._model
        sales = self._newer.panel([product], self._recent, self._stop) if self._newer else None
        assert sales is not None
        panel, steps = self._framed(sales), (_STARTING_RULE,) * model.options.horizon
        encoding = Encoding(holiday_dates=model.rules[0].encoding.holiday_dates)
        # By its first period alone, which no later sale can change.
        decimals = {product: order_decimals(sales.reframed(sales.start, sales.start + 1), product)}
        return Subject(panel, encoding, steps, decimals, False, model.costs.of(panel.series))

    def _framed(self, panel: Panel) -> Panel:
        panel = panel.reframed(min(panel.start, self._end), self._stop)
        return panel if self._plan is None else self._plan.over(panel)
