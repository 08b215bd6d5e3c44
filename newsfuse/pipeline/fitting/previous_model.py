"""What a fit takes from the model that it replaces: choices to reuse, rules to fall back on, and a check."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np

from newsfuse.domain.arrays import Floats
from newsfuse.domain.cadence import CADENCES
from newsfuse.domain.costs import CostTable
from newsfuse.domain.findings import Finding
from newsfuse.domain.items import ItemTable
from newsfuse.domain.settings import FitOptions
from newsfuse.errors import InputError
from newsfuse.forecasting.smoothing.pooling.backgrounds import narrowed
from newsfuse.history.ledger import Ledger
from newsfuse.history.packing import PackedPanel
from newsfuse.model.contents import Model, Rule, Validation
from newsfuse.rules.batch import first_window
from newsfuse.running.stash import Indexed, Lazy


@dataclass(frozen=True)
class Predecessor:
    model: Model
    # Of the new fit:
    ledger: Ledger
    options: FitOptions
    costs: CostTable
    items: ItemTable

    def validations(self, end: int) -> Mapping[tuple[str, ...], Validation]:
        """Those that still hold for sales that end at `end`."""
        if _columns(self.model.memory) != _columns(self.ledger.memory):
            return {}
        rules = self.model.rules
        holding = {rule.products: k for k, rule in self._rules() if rule.validation.through <= end}
        return Indexed(holding, Lazy(lambda k: rules[k].validation, len(rules)))

    def rules_for(self, products: Collection[str], stop: int) -> Iterator[Rule]:
        """The earlier rules of these products, having taken in the newer sales."""
        for _, rule in self._rules():
            if own := tuple(product for product in rule.products if product in products):
                kept = replace(
                    _narrowed(rule, own), global_model=rule.global_model or self.model.global_model
                )
                newer = self.ledger.panel(own, kept.history.start, stop)
                yield (
                    replace(kept, history=PackedPanel.of(kept.history.unpacked().updated(newer)))
                    if newer
                    else kept
                )

    def losses(self, end: int) -> Iterator[Finding]:
        """What the earlier sales had and the new ones lack, as after a wrong or partial export."""
        model, entries = self.model, self.ledger.entries
        lately = model.end + 1 - CADENCES[model.calendar.unit].stale
        vanished, has_any = [], False
        for rule in model.rules:
            listed = {series for p in rule.products if p in entries for series in entries[p].series}
            history, has_any = rule.history, has_any or not listed.isdisjoint(rule.history.series)
            if not listed.issuperset(history.series):
                sells = history.listed.open()[max(lately - history.start, 0) :].any(axis=0)
                vanished += [
                    series for series in compress(history.series, np.ravel(sells)) if series not in listed
                ]
        if not has_any or model.calendar != self.ledger.calendar:
            yield Finding("other-sales", str(model.rules[0].history.series[0]))
            return
        yield from (Finding("vanished", str(series)) for series in vanished)
        first, label = min(each.start for each in model.headings), model.calendar.label
        if end < model.end or 2 * (end - self.ledger.first) < model.end - first:
            now, before = (
                f"{label(self.ledger.first)} to {label(end)}",
                f"{label(first)} to {label(model.end)}",
            )
            yield Finding("less-history", f"{now}, and the earlier model's from {before}")

    def _rules(self) -> Iterator[tuple[int, Rule]]:
        """Those that answer the same question as the new fit, with their positions."""
        model = self.model
        is_alike = replace(model.options, solver=self.options.solver) == self.options
        if is_alike and model.calendar == self.ledger.calendar:
            yield from ((k, rule) for k, rule in enumerate(model.rules) if self._has_same_terms(rule))

    def _has_same_terms(self, rule: Rule) -> bool:
        series = rule.history.series
        before, now = (first_window(series, items, self.options) for items in (self.model.items, self.items))
        try:
            return self.model.costs.of(series) == self.costs.of(series) and np.array_equal(before, now)
        except InputError:
            return False


def _columns(memory: dict[str, Any]) -> tuple[Any, ...]:
    return memory["roles"], [(each["name"], each["known_ahead"]) for each in memory["covariates"]]


def _narrowed(rule: Rule, products: tuple[str, ...]) -> Rule:
    """A rule of several products, for some of them alone."""
    history, profile = rule.history, rule.profile
    series = [each for each in history.series if each.product in products]
    trained = [each.product in products for each in history.series[: len(profile.level)]]

    def each_of(named: dict[str, Floats]) -> dict[str, Floats]:
        return {name: values[trained] for name, values in named.items()}

    panel = history.unpacked()
    positions = np.array([panel.products.index(product) for product in products]), np.flatnonzero(trained)
    return replace(
        rule,
        products=products,
        decimals={product: rule.decimals[product] for product in products},
        steps=tuple(
            replace(each, stores=each.stores[trained], fused=each.fused[trained]) for each in rule.steps
        ),
        blend=rule.blend and rule.blend.of_series(trained),
        history=PackedPanel.of(panel.reframed(panel.start, panel.start + len(panel), series)),
        background=narrowed(rule.background, *positions),
        checkpoint=None,
        profile=replace(
            profile,
            level=profile.level[trained],
            spread=profile.spread[trained],
            departures=each_of(profile.departures),
            store_effects=each_of(profile.store_effects),
        ),
    )
