"""A model brought up to date with newer sales and a plan, without a refit."""

from collections.abc import Iterator

import numpy as np

from newsfuse.features.covariates import Encoding
from newsfuse.features.panel import Panel
from newsfuse.features.terms import EXPECTED
from newsfuse.reading import Plan
from newsfuse.rules.distribution import TEXTBOOK_LADDER
from newsfuse.rules.fitting import order_decimals
from newsfuse.rules.forecast import Subject
from newsfuse.rules.model import Model, StepRule
from newsfuse.rules.panels import Ledger, with_plan
from newsfuse.rules.training import Coefficients

_STARTING_RULE = StepRule(
    Coefficients((EXPECTED,), np.ones(1), np.empty((0, 1)), np.empty(0, dtype=bool)), TEXTBOOK_LADDER
)


def new_products(model: Model, newer: Ledger | None) -> list[str]:
    """Those that the fit neither learned nor failed on."""
    seen = {product for rule in model.rules for product in rule.products}
    seen |= {product for failure in model.failures for product in failure.products}
    return [product for product in newer.products if product not in seen] if newer else []


def subjects(model: Model, newer: Ledger | None, plan: Plan | None, end: int) -> Iterator[Subject | None]:
    """One for each rule and then each new product, with rows as far as orders placed after `end` reach.

    None stands for a new product that has no row yet.
    """
    stop = end + model.options.reach + 2  # one more, to tell the eve of a holiday

    def framed(panel: Panel) -> Panel:
        panel = panel.reframed(min(panel.start, end), stop)
        return panel if plan is None else with_plan(panel, plan, end)

    for rule in model.rules:
        update = newer.panel(rule.products, rule.history.start, stop) if newer else None
        panel = framed(rule.history.updated(update) if update else rule.history)
        costs = model.costs.of(panel.series)
        yield Subject(panel, rule.encoding, rule.steps, rule.decimals, model.options.plain, costs)
    for product in new_products(model, newer):
        first = (
            newer.panel([product], model.end - model.rules[0].history.cadence.window, stop) if newer else None
        )
        if first is None:
            yield None
            continue
        panel, steps = framed(first), (_STARTING_RULE,) * model.options.horizon
        encoding = Encoding(holiday_dates=model.rules[0].encoding.holiday_dates)
        decimals = {product: order_decimals(panel, product)}
        yield Subject(panel, encoding, steps, decimals, False, model.costs.of(panel.series))
