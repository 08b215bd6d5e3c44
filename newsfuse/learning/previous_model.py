"""What a fit takes from the model that it replaces: choices to reuse, rules to fall back on, and a check."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Any

from newsfuse.errors import InputError
from newsfuse.findings import Finding
from newsfuse.history.by_product import Ledger
from newsfuse.history.running_sums import Floats
from newsfuse.learning.costs import CostTable
from newsfuse.model.contents import Model, Rule, StepRule, Validation
from newsfuse.model.settings import FitOptions
from newsfuse.ordering.targets import is_stopped


@dataclass(frozen=True)
class Predecessor:
    model: Model
    # Of the new fit:
    ledger: Ledger
    options: FitOptions
    costs: CostTable

    def validations(self, end: int) -> dict[tuple[str, ...], Validation]:
        """Those that still hold for sales that end at `end`."""
        if _columns(self.model.memory) != _columns(self.ledger.sales.memory):
            return {}
        return {rule.products: rule.validation for rule in self._rules() if rule.validation.through <= end}

    def rules_for(self, products: Collection[str], stop: int) -> Iterator[Rule]:
        """The earlier rules of these products, having taken in the newer sales."""
        for rule in self._rules():
            if own := tuple(product for product in rule.products if product in products):
                kept = _narrowed(rule, own)
                newer = self.ledger.panel(own, kept.history.start, stop)
                yield replace(kept, history=kept.history.updated(newer)) if newer else kept

    def losses(self, end: int) -> Iterator[Finding]:
        """What the earlier sales had and the new ones lack, as after a wrong or partial export."""
        model, listed = self.model, set(self.ledger.series)
        if listed.isdisjoint(model.series) or model.calendar != self.ledger.sales.calendar:
            yield Finding("other-sales", str(model.series[0]))
            return
        for rule in model.rules:
            for series, stopped in zip(rule.history.series, is_stopped(rule.history, model.end), strict=True):
                if series not in listed and not stopped:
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
        if is_alike and model.calendar == self.ledger.sales.calendar:
            yield from filter(self._has_same_costs, model.rules)

    def _has_same_costs(self, rule: Rule) -> bool:
        try:
            return self.model.costs.of(rule.history.series) == self.costs.of(rule.history.series)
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

    def of_step(step: StepRule) -> StepRule:
        fitted = step.coefficients
        return replace(
            step, coefficients=replace(fitted, stores=fitted.stores[trained], fused=fitted.fused[trained])
        )

    return replace(
        rule,
        products=products,
        decimals={product: rule.decimals[product] for product in products},
        steps=tuple(map(of_step, rule.steps)),
        history=history.reframed(history.start, history.start + len(history), series),
        profile=replace(
            profile,
            level=profile.level[trained],
            spread=profile.spread[trained],
            margin=profile.margin[trained],
            departures=each_of(profile.departures),
            store_effects=each_of(profile.store_effects),
        ),
    )
