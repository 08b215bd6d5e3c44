"""Which products take part in a fit, in which groups, and over which periods."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from newsfuse.domain import dates
from newsfuse.domain.cadence import CADENCES
from newsfuse.domain.costs import CostTable
from newsfuse.domain.findings import Finding
from newsfuse.domain.items import ItemTable
from newsfuse.domain.settings import FitOptions
from newsfuse.errors import InputError
from newsfuse.forecasting.smoothing.pooling.survey import Frame
from newsfuse.history.covariates import DayOff, Encoding
from newsfuse.history.encoding import Glimpse, glimpse, learn_encoding
from newsfuse.history.ledger import Ledger, fitted_together
from newsfuse.history.lending import lender, lent, lent_to_stores
from newsfuse.history.packing import PackedPanel
from newsfuse.history.panel import Panel
from newsfuse.history.plan_overlay import PlanOverlay
from newsfuse.history.public_holidays import holiday_notices, named_holidays, rest_days
from newsfuse.inventory.reach import ordering_reach
from newsfuse.model.contents import Rule
from newsfuse.reading import Plan
from newsfuse.rules.batch import RECENT, ProductBatch, first_window, order_decimals
from newsfuse.rules.validation import Folds, plan_folds
from newsfuse.running.stash import Lazy, Stash

BatchKey = tuple[str, ...]  # products that are fitted together

_GLIMPSED = 200_000  # values of each covariate, over the range
_HOLIDAY_YEARS_AHEAD = 5  # a model takes newer sales without a refit


class TrainingSet:
    """With `until`, later sales and plans are unknown. Without `costs` it serves a forecast."""

    def __init__(
        self,
        ledger: Ledger,
        options: FitOptions,
        costs: CostTable | None,
        items: ItemTable,
        until: int | None = None,
        plan: Plan | None = None,
    ) -> None:
        self._ledger, self._options, self._costs, self._items = ledger, options, costs, items
        if (end := ledger.end(until)) is None:
            raise InputError("No row of the sales has a demand, so there is nothing to learn from.")
        self.end, self.cadence = end, CADENCES[ledger.calendar.unit]
        self.first = ledger.first if options.plain else max(end - self.cadence.history + 1, ledger.first)
        # A plan is kept for a year, since `predict --sales` may come to need it.
        self.stop = end + max(self.cadence.year, options.reach) + 2 if until is None else end + 1
        stores = ledger.stores_by_product(self.first, end)
        self._lenders = {
            each: source for each in items.likes if (source := lender(each, items.likes, set(stores)))
        }
        self.groups = fitted_together(stores | {p: stores[q] for p, q in self._lenders.items()})
        self._products = dict.fromkeys(product for group in self.groups for product in group)
        self._plan = plan and PlanOverlay(plan, end + 1, self.stop, list(self._products))
        windows = {items.terms(row.key, options).window for row in items.rows} | {
            (options.lead, options.cover)
        }
        self._lead, self._cover = np.max(list(windows), axis=0).tolist()
        # A shelf looks some way beyond the last delivery.
        self.reach = max(options.reach, self._lead + self._cover - 1) + max(self.cadence.cycle, 2)
        # The range's signals are saved as far as a night with stock needs, or it would filter all twice.
        stocked = ordering_reach(items, options, True, end) if until is None else 0
        self.reach_stop = end + max(self.reach, stocked) + 2  # of a batch
        self.signals_since = end - RECENT - self.reach - self.cadence.cycle - 3
        self.calendar_encoding = self._calendar_encoding()
        self.notices = holiday_notices(options.holidays) if options.holidays else []

    def batches(self) -> Sequence[ProductBatch]:
        """The automatic model reads a covariate alike in all products, so that they share its effect."""
        batches, glimpses, calendar = Stash[ProductBatch](), [], self.calendar_encoding
        for products in self.groups:
            batch, seen = self._batch(products)
            if self._options.plain:
                batch = replace(batch, encoding=learn_encoding([seen], calendar, True))
            else:
                glimpses.append(seen)
            batches.append(batch)
        if self._options.plain:
            return batches
        encoding = learn_encoding(glimpses, calendar, False)
        return Lazy(lambda position: replace(batches[position], encoding=encoding), len(batches))

    def batch(self, rule: Rule) -> ProductBatch:
        """For a rule that is kept: its series come first, and its history starts no later than it did."""
        return replace(self._batch(rule.products, rule)[0], rule=rule.saved, checkpoint=rule.checkpoint)

    def split(self, batch: ProductBatch) -> list[ProductBatch]:
        parts = (self._batch((product,))[0] for product in batch.products)
        return [replace(part, encoding=batch.encoding) for part in parts]

    def left_out(self) -> Iterator[Finding]:
        sold = self._ledger.stores_by_product(self._ledger.first, self.end)
        for product in self._ledger.products:
            if product not in self._products:
                yield Finding("stopped" if product in sold else "never-sold", f"product {product}")

    def folds(self, batch: ProductBatch) -> Folds:
        first = batch.history.start if self._options.plain else self.first
        return plan_folds(first, self.end, self._lead, self._cover, self.cadence, self._options.plain)

    def frame(self) -> Frame:
        held_out = self._range_folds.known[0]
        earlier = {self.first + (held_out - self.first) * eighths // 8 for eighths in (1, 2, 4, 6, 8)}
        epochs = tuple(sorted({*earlier, held_out, self.end}))
        stop = self.end + self.cadence.year + self.reach
        return Frame(
            self._ledger.calendar,
            self.calendar_encoding.days_off,
            self.first,
            self.end,
            stop,
            epochs,
            held_out,
        )

    @cached_property
    def _range_folds(self) -> Folds:
        return plan_folds(self.first, self.end, self._lead, self._cover, self.cadence, plain=False)

    def _batch(self, products: BatchKey, rule: Rule | None = None) -> tuple[ProductBatch, Glimpse]:
        if rule:
            panel = self._panel(products, min(self.first, rule.history.start))
            latest = rule.history.start
        else:
            panel = self._panel(products, self.first)
            latest = panel.start if self._options.plain else self._range_folds.blocks[0].start
        every = tuple(dict.fromkeys([*rule.history.series, *panel.series])) if rule else None
        panel = panel.reframed(min(panel.start, latest), max(panel.start + len(panel), self.end + 1), every)
        most = panel.demand.size if self._options.plain else max(_GLIMPSED // len(self.groups), 50)
        batch = ProductBatch(
            history=PackedPanel.of(panel),
            end=self.end,
            stop=self.reach_stop,
            encoding=self.calendar_encoding,
            decimals=rule.decimals if rule else order_decimals(panel),
            costs=self._costs.of(panel.series) if self._costs else [],
            window=first_window(panel.series, self._items, self._options),
            plain=self._options.plain,
            groups=np.zeros(len(products), np.int64),
        )
        return batch, glimpse(replace(panel, columns={}) if rule else panel, most)

    def _panel(self, products: BatchKey, first: int) -> Panel:
        panel = self._ledger.panel(products, first, self.stop)
        for product in (each for each in products if each in self._lenders):
            source = self._ledger.panel([self._lenders[product]], first, self.end + 1)
            assert source is not None
            panel = lent(panel, product, source)
        assert panel is not None
        panel = lent_to_stores(panel, self._items.store_likes)
        return self._plan.over(panel) if self._plan else panel

    def _calendar_encoding(self) -> Encoding:
        calendar, place = self._ledger.calendar, self._options.holidays
        if place is None:
            return Encoding()
        if calendar.numbered or calendar.unit == "month":
            raise InputError("--holidays needs daily or weekly sales with real dates. Leave it out.")
        first_year, last_year = dates.year(calendar.dates([self.first, self.end])).tolist()
        listed = named_holidays(place, first_year, last_year + _HOLIDAY_YEARS_AHEAD)
        days_off = tuple(DayOff(str(each.day), each.name, each.observed) for each in listed)
        return Encoding(days_off=days_off, rest_day=max(rest_days(place), default=dates.SUNDAY))
