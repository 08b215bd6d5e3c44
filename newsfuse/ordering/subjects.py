"""A model brought up to date with newer sales and a plan, without a refit."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from newsfuse.demand.outlook import Background
from newsfuse.history.cadence import CADENCES
from newsfuse.history.ledger import Ledger
from newsfuse.history.lending import lender, lent
from newsfuse.history.packing import PackedPanel
from newsfuse.history.panel import Panel
from newsfuse.history.plan_overlay import PlanOverlay
from newsfuse.learning.range.groups import product_attributes
from newsfuse.learning.range.lessons import Lessons, blank_signals
from newsfuse.learning.roll_call import RECENT
from newsfuse.learning.subject import Subject, contribution_of, first_step, order_decimals
from newsfuse.learning.terms import AUTOMATIC
from newsfuse.learning.training import Coefficients
from newsfuse.model.contents import Model, Rule
from newsfuse.reading import Plan
from newsfuse.running.workers import Crash, Workers


class Subjects:
    """One for each rule and then each new product, with rows as far as orders placed after `end` reach."""

    def __init__(
        self, model: Model, newer: Ledger | None, plan: Plan | None, end: int, reach: int = 0
    ) -> None:
        self._model, self._newer, self._end = model, newer, end
        self._reach = max(reach, model.options.reach)
        self._stop = end + self._reach + 2  # one more, to tell the eve of a holiday
        self._recent = model.end - CADENCES[model.calendar.unit].window
        self._rules = {product: rule for rule in model.rules for product in rule.products}
        tried = {*self._rules, *(product for failure in model.failures for product in failure.products)}
        selling = newer.stores_by_product(self._recent, self._stop - 1) if newer else {}
        likes, has_sales = model.items.likes, {*self._rules, *selling}
        self._lenders = {each: source for each in likes if (source := lender(each, likes, has_sales))}
        self.new_products = [product for product in {**selling, **self._lenders} if product not in tried]
        self.groups = [rule.products for rule in model.rules] + [(product,) for product in self.new_products]
        self._plan = (
            None
            if plan is None
            else PlanOverlay(plan, end + 1, self._stop, [*self._rules, *self.new_products])
        )

    def listening(self, workers: Workers, since: int | None = None) -> list[Subject]:
        """With the range's signals for the orders placed from `since` on, by default those of late."""
        subjects, lessons = (
            [*map(self._of_rule, self._model.rules), *self._of_new_products()],
            self._model.lessons,
        )
        signals = lessons.signals
        is_current = not (self._newer or self._plan or self.new_products)
        if signals and (not is_current or self._stop > signals.stop):
            start = (self._end - RECENT - self._reach if since is None else since) - 8
            signals = blank_signals(subjects, start, lessons.groups)
            own = [each for each in subjects if each.encoding is lessons.encoding]
            for part in workers.stream(partial(contribution_of, since=start), own, len(own), "Comparing"):
                if not isinstance(part, Crash):
                    signals.add(part)
        return [each.hearing(signals) if each.encoding is lessons.encoding else each for each in subjects]

    def _of_rule(self, rule: Rule) -> Subject:
        history = rule.history
        if self._newer or self._plan:
            history = PackedPanel.of(self._framed(self._updated(rule), rule.products))
        lessons = rule.lessons or self._model.lessons
        subject = self._subject(history, rule.decimals, rule.steps, lessons, rule.background)
        # A rule kept from an earlier fit has no range around it any more.
        is_orphan = rule.lessons is not None and lessons.signals is not None
        return subject.hearing(blank_signals([subject], self._end, lessons.groups)) if is_orphan else subject

    def _of_new_products(self) -> Iterator[Subject]:
        if not self.new_products:
            return
        lessons, tables = self._model.lessons, [self._model.items.attributes()]
        attributes = product_attributes(tables + ([self._newer.attributes] if self._newer else []))
        for product, group in zip(
            self.new_products, lessons.groups.of(self.new_products, attributes), strict=True
        ):
            sales = self._newer.panel([product], self._recent, self._stop) if self._newer else None
            panel = self._framed(sales, [product])
            # By its first period alone, which no later sale can change.
            first = panel.start + int(np.argmax((panel.demand > 0).any(axis=1)))
            decimals = order_decimals(panel.reframed(first, first + 1))
            (start,) = lessons.teaching.start([product], np.array([group]))
            rule = Coefficients(AUTOMATIC, start, np.empty((0, len(start))), np.empty(0, dtype=bool))
            subject = self._subject(
                PackedPanel.of(panel), decimals, (rule,), lessons, lessons.newcomers[group]
            )
            yield replace(subject, plain=False, groups=np.array([group]))

    def _subject(
        self,
        history: PackedPanel,
        decimals: dict[str, int],
        rules: tuple[Coefficients, ...],
        lessons: Lessons,
        background: Background,
    ) -> Subject:
        model, series = self._model, history.series
        terms = model.costs.of(series), first_step(series, model.items, model.options), model.options.plain
        subject = Subject(history, self._end, self._stop, lessons.encoding, decimals, *terms, rules=rules)
        return lessons.told(subject, background)

    def _updated(self, rule: Rule) -> Panel:
        panel = rule.history.unpacked()
        update = self._newer.panel(rule.products, panel.start, self._stop) if self._newer else None
        return panel.updated(update) if update else panel

    def _framed(self, panel: Panel | None, products: Sequence[str]) -> Panel:
        for product in (each for each in products if each in self._lenders):
            panel = lent(panel, product, self._history_of(self._lenders[product]))
        assert panel is not None
        panel = panel.reframed(min(panel.start, self._end), self._stop)
        return panel if self._plan is None else self._plan.over(panel)

    def _history_of(self, product: str) -> Panel:
        newer = self._newer.panel([product], self._recent, self._stop) if self._newer else None
        panel = self._updated(self._rules[product]) if product in self._rules else newer
        assert panel is not None
        return panel.reframed(
            panel.start, self._end + 1, [each for each in panel.series if each.product == product]
        )
