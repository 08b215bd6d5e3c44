"""What a fit takes from the model that it replaces: choices to reuse, rules to fall back on, and a check."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from newsfuse.errors import InputError
from newsfuse.findings import Finding
from newsfuse.history.cadence import CADENCES
from newsfuse.history.ledger import Ledger
from newsfuse.history.packing import PackedPanel
from newsfuse.history.running_sums import Floats
from newsfuse.learning.costs import CostTable
from newsfuse.learning.range.backgrounds import narrowed
from newsfuse.learning.subject import first_step
from newsfuse.model.contents import Model, Rule, Validation
from newsfuse.model.settings import FitOptions
from newsfuse.shelf.items import ItemTable


@dataclass(frozen=True)
class Predecessor:
    model: Model
    # Of the new fit:
    ledger: Ledger
    options: FitOptions
    costs: CostTable
    items: ItemTable

    def validations(self, end: int) -> dict[tuple[str, ...], Validation]:
        """Those that still hold for sales that end at `end`."""
        if _columns(self.model.memory) != _columns(self.ledger.memory):
            return {}
        return {rule.products: rule.validation for rule in self._rules() if rule.validation.through <= end}

    def rules_for(self, products: Collection[str], stop: int) -> Iterator[Rule]:
        """The earlier rules of these products, having taken in the newer sales."""
        for rule in self._rules():
            if own := tuple(product for product in rule.products if product in products):
                kept = replace(_narrowed(rule, own), lessons=rule.lessons or self.model.lessons)
                newer = self.ledger.panel(own, kept.history.start, stop)
                yield (
                    replace(kept, history=PackedPanel.of(kept.history.unpacked().updated(newer)))
                    if newer
                    else kept
                )

    def losses(self, end: int) -> Iterator[Finding]:
        """What the earlier sales had and the new ones lack, as after a wrong or partial export."""
        model, listed = self.model, set(self.ledger.series)
        if listed.isdisjoint(model.series) or model.calendar != self.ledger.calendar:
            yield Finding("other-sales", str(model.series[0]))
            return
        lately = model.end + 1 - CADENCES[model.calendar.unit].stale
        for history in (rule.history for rule in model.rules if not listed.issuperset(rule.history.series)):
            sells = history.listed.open()[max(lately - history.start, 0) :].any(axis=0)
            for series in (history.series[i] for i in np.flatnonzero(sells).tolist()):
                if series not in listed:
                    yield Finding("vanished", str(series))
        first, label = min(rule.history.start for rule in model.rules), model.calendar.label
        if end < model.end or 2 * (end - self.ledger.first) < model.end - first:
            now, before = (
                f"{label(self.ledger.first)} to {label(end)}",
                f"{label(first)} to {label(model.end)}",
            )
            yield Finding("less-history", f"{now}, and the earlier model's from {before}")

    def _rules(self) -> Iterator[Rule]:
        """Those that answer the same question as the new fit."""
        model = self.model
        is_alike = replace(model.options, solver=self.options.solver) == self.options
        if is_alike and model.calendar == self.ledger.calendar:
            yield from filter(self._has_same_terms, model.rules)

    def _has_same_terms(self, rule: Rule) -> bool:
        series = rule.history.series
        before, now = (first_step(series, items, self.options) for items in (self.model.items, self.items))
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
        history=PackedPanel.of(panel.reframed(panel.start, panel.start + len(panel), series)),
        background=narrowed(rule.background, *positions),
        profile=replace(
            profile,
            level=profile.level[trained],
            spread=profile.spread[trained],
            departures=each_of(profile.departures),
            store_effects=each_of(profile.store_effects),
        ),
    )
