"""A model of an earlier format, learned again from the history that it holds."""

from dataclasses import replace

import pandas as pd

from newsfuse.domain.findings import Failure
from newsfuse.history.ledger import Ledger
from newsfuse.model.contents import Model
from newsfuse.pipeline.fitting.fitter import Fitter
from newsfuse.pipeline.fitting.range_survey import nothing_fitted
from newsfuse.pipeline.fitting.training_set import TrainingSet
from newsfuse.running.workers import open_workers


def relearned(model: Model) -> Model:
    panels = (rule.history.unpacked() for rule in model.rules)
    ledger = Ledger(model.calendar, model.memory, attributes=_groups(model)).with_panels(
        panel.reframed(
            panel.start, panel.start + len(panel), [s for s in panel.series if s.product == product]
        )
        for panel in panels
        for product in panel.products
    )
    training_set = TrainingSet(ledger, model.options, model.costs, model.items)
    training_set.groups = [rule.products for rule in model.rules]
    with open_workers(None, None, False) as workers:
        fitter = Fitter(ledger, model.options, model.costs, workers, model.items)
        global_model, outcome = fitter.learn(
            training_set, {rule.products: rule.validation for rule in model.rules}
        )
    if not outcome.rules:
        raise nothing_fitted(outcome.crashes)
    failures = (Failure((product,), reason, False) for product, reason in outcome.crashes.items())
    return replace(
        model, global_model=global_model, rules=outcome.rules.frozen(), failures=(*model.failures, *failures)
    )


def _groups(model: Model) -> pd.DataFrame:
    """The attribute by which the products were grouped, as the sales gave it."""
    groups = model.global_model.groups
    if not groups.attribute:
        return pd.DataFrame()
    labels = [groups.names[code] for code in groups.members.values()]
    return pd.DataFrame({"store": "", "product": list(groups.members), groups.attribute: labels})
