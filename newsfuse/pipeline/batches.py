"""A model brought up to date with newer sales and a plan, without a refit."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from newsfuse.domain.cadence import CADENCES
from newsfuse.domain.series import Series
from newsfuse.forecasting.boosting.signals import Signals
from newsfuse.forecasting.smoothing.pooling.groups import product_attributes
from newsfuse.forecasting.smoothing.results import Background
from newsfuse.history.ledger import Ledger
from newsfuse.history.lending import lender, lent, lent_to_stores
from newsfuse.history.packing import PackedPanel
from newsfuse.history.panel import Panel
from newsfuse.history.plan_overlay import PlanOverlay
from newsfuse.model.contents import Model, Rule
from newsfuse.reading import Plan
from newsfuse.rules.batch import (
    RECENT,
    KeptState,
    ProductBatch,
    contribution_of,
    first_window,
    order_decimals,
)
from newsfuse.rules.blend import Blend
from newsfuse.rules.global_model import GlobalModel
from newsfuse.rules.linear import default_fusion
from newsfuse.rules.validation import Hyperparameters
from newsfuse.running.stash import Lazy, Stash
from newsfuse.running.workers import Crash, Workers

_SIGNAL_SPAN = 16  # periods that a signal, and then a blend's adjustment, look back on


class _Draft(NamedTuple):
    """A batch without what it shares with the range."""

    history: PackedPanel
    decimals: dict[str, int]
    state: KeptState
    background: Background
    global_model: GlobalModel | None = None  # in place of the model's
    group: int | None = None  # of a product that the model has not seen


KeptStates = Mapping[tuple[Series, ...], KeptState]  # by a batch's series


@dataclass(frozen=True)
class CurrentBatches:
    """One for each rule and then each new product, with rows as far as orders placed after `end` reach."""

    _model: Model
    _newer: Ledger | None
    _given_plan: Plan | None
    _end: int
    _periods: int = 0  # after `end`, if the model's own horizon is not enough
    _kept: KeptStates = field(default_factory=dict)  # they spare a replay of the nights since the fit

    @cached_property
    def new_products(self) -> list[str]:
        model = self._model
        tried = {*model.rule_of, *(product for failure in model.failures for product in failure.products)}
        return [product for product in {**self._selling, **self._lenders} if product not in tried]

    @property
    def products(self) -> list[str]:
        return [*self._model.rule_of, *self.new_products]

    def with_signals(self, workers: Workers) -> Sequence[ProductBatch]:
        """With the range's signals, summed again if anything is new."""
        drafts, stores, of_range, since = Stash[_Draft](), dict[str, None](), list[int](), self._end - RECENT
        for draft in chain(map(self._of_rule, self._model.rules), self._of_new_products()):
            state = self._kept.get(draft.history.series, draft.state)
            draft = draft._replace(state=state)
            since = min(since, state.rule.through) if isinstance(state.rule, Blend) else since
            of_range += [len(drafts)] * (draft.global_model is None)
            stores |= dict.fromkeys(series.store for series in draft.history.series)
            drafts.append(draft)
        signals, is_current = self._model.global_model.signals, not (self._has_news or self.new_products)
        # Of the coming periods, signals tell only the offers.
        is_short = signals and self._model.global_model.offer_effects and self._stop > signals.stop
        if signals and (not is_current or is_short):
            start = since - self._reach - _SIGNAL_SPAN
            signals = Signals.blank(start, self._stop, stores, len(self._model.global_model.groups.names))
            job, own = partial(contribution_of, since=start), (self._batch(drafts[k], None) for k in of_range)
            for part in workers.stream(job, own, len(of_range), "Comparing"):
                if not isinstance(part, Crash):
                    signals.add(part)
        return Lazy(lambda position: self._batch(drafts[position], signals), len(drafts))

    @property
    def _reach(self) -> int:
        return max(self._periods, self._model.options.reach)

    @property
    def _stop(self) -> int:
        return self._end + self._reach + 2  # one more, to tell the eve of a holiday

    @property
    def _recent(self) -> int:
        return self._model.end - CADENCES[self._model.calendar.unit].window

    @cached_property
    def _selling(self) -> Mapping[str, object]:
        return self._newer.stores_by_product(self._recent, self._stop - 1) if self._newer else {}

    @cached_property
    def _lenders(self) -> dict[str, str]:
        likes, has_sales = self._model.items.likes, {*self._model.rule_of, *self._selling}
        return {each: source for each in likes if (source := lender(each, likes, has_sales))}

    @cached_property
    def _plan(self) -> PlanOverlay | None:
        plan = self._given_plan
        return None if plan is None else PlanOverlay(plan, self._end + 1, self._stop, self.products)

    @cached_property
    def _has_news(self) -> bool:
        new_stores = self._model.items.store_likes and {*self._model.items.store_likes} - {
            *self._model.stores
        }
        return bool(self._newer or self._plan or new_stores)

    def _of_rule(self, rule: Rule) -> _Draft:
        history = rule.history
        if self._has_news:
            history = PackedPanel.of(self._framed(self._updated(rule), rule.products))
        state = KeptState(rule.saved, rule.checkpoint)
        return _Draft(history, rule.decimals, state, rule.background, rule.global_model)

    def _of_new_products(self) -> Iterator[_Draft]:
        if not self.new_products:
            return
        global_model, tables = self._model.global_model, [self._model.items.attributes()]
        attributes = product_attributes(tables + ([self._newer.attributes] if self._newer else []))
        for product, group in zip(
            self.new_products, global_model.groups.of(self.new_products, attributes), strict=True
        ):
            sales = self._newer.panel([product], self._recent, self._stop) if self._newer else None
            panel = self._framed(sales, [product])
            # Both go by its first sale, which no later sale or store can change.
            row, column = divmod(int(np.argmax(panel.demand > 0)), len(panel.series))
            decimals = order_decimals(panel.reframed(panel.start + row, panel.start + row + 1))
            state = KeptState(self._new_rule(panel.series[column]), None)
            yield _Draft(PackedPanel.of(panel), decimals, state, global_model.newcomers[group], group=group)

    def _new_rule(self, series: Series) -> Blend:
        """With the range's weights, C for this series' costs, and a record that begins at the fit."""
        model, options = self._model, self._model.options
        level = float(model.costs.of([series])[0].service_level(np.ones(1))[0])
        choice = Hyperparameters("full", default_fusion(level) if options.fusion is None else options.fusion)
        is_shared, through = options.method != "separate", model.end
        return Blend.blank(
            model.global_model.fit.weights, choice.fusion_of(options.method), is_shared, through
        )

    def _batch(self, draft: _Draft, signals: Signals | None) -> ProductBatch:
        model, series, global_model = (
            self._model,
            draft.history.series,
            draft.global_model or self._model.global_model,
        )
        terms = model.costs.of(series), first_window(series, model.items, model.options), model.options.plain
        bare = ProductBatch(
            draft.history, self._end, self._stop, global_model.encoding, draft.decimals, *terms
        )
        batch = global_model.applied_to(replace(bare, **draft.state._asdict()), draft.background)
        if draft.group is not None:
            batch = replace(batch, plain=False, groups=np.array([draft.group]))
        if draft.global_model:  # a rule kept from an earlier fit has no range around it any more
            stores, groups = dict.fromkeys(each.store for each in series), len(global_model.groups.names)
            signals = global_model.signals and Signals.blank(self._end, self._stop, stores, groups)
        return batch.with_signals(signals)

    def _updated(self, rule: Rule) -> Panel:
        panel = rule.history.unpacked()
        update = self._newer.panel(rule.products, panel.start, self._stop) if self._newer else None
        return panel.updated(update) if update else panel

    def _framed(self, panel: Panel | None, products: Sequence[str]) -> Panel:
        for product in (each for each in products if each in self._lenders):
            panel = lent(panel, product, self._history_of(self._lenders[product]))
        assert panel is not None
        panel = lent_to_stores(panel, self._model.items.store_likes)
        panel = panel.reframed(min(panel.start, self._end), self._stop)
        return panel if self._plan is None else self._plan.over(panel)

    def _history_of(self, product: str) -> Panel:
        newer = self._newer.panel([product], self._recent, self._stop) if self._newer else None
        panel = self._updated(self._model.rule_of[product]) if product in self._model.rule_of else newer
        assert panel is not None
        return panel.reframed(
            panel.start, self._end + 1, [each for each in panel.series if each.product == product]
        )
