"""Fit one rule. This is the unit of work that goes to another process or machine."""

from dataclasses import dataclass, field
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from newsfuse.demand.outlook import Outlook, build_outlook
from newsfuse.findings import Finding
from newsfuse.fusion.solution import Settings
from newsfuse.history.covariates import learn_encoding
from newsfuse.history.panel import Panel
from newsfuse.history.running_sums import Floats
from newsfuse.learning.costs import Costs
from newsfuse.learning.distribution import learn_ladder
from newsfuse.learning.profile import build_profile
from newsfuse.learning.scorecard import Scorer
from newsfuse.learning.terms import build_design
from newsfuse.learning.training import RECIPES, Trainer
from newsfuse.learning.validation import Choice, plan_folds, validate
from newsfuse.model.contents import Rule, StepRule, Validation
from newsfuse.model.settings import METHODS, FitOptions, Method
from newsfuse.ordering.watch import watch_sales, watch_service


@dataclass(frozen=True)
class Job:
    products: tuple[str, ...]
    history: Panel
    end: int  # the last period with sales, of any product
    options: FitOptions
    costs: list[Costs]
    holiday_dates: tuple[str, ...] = ()
    past_orders: Floats | None = None
    reused: Validation | None = None
    with_rivals: bool = False  # also fit the methods that are not in use, for a backtest to compare with


@dataclass(frozen=True)
class Fitted:
    rule: Rule
    findings: list[Finding] = field(default_factory=list)
    rivals: dict[Method, tuple[StepRule, ...]] = field(default_factory=dict)


def fit_rule(job: Job) -> Fitted:
    options = job.options
    # Without the plan, so that a rule is the same whether the plan comes with the sales or later.
    panel = job.history.reframed(job.history.start, job.end + 1)
    encoding = learn_encoding(panel, job.holiday_dates, options.plain)
    outlook = build_outlook(panel, encoding, options.reach)
    decimals = {product: order_decimals(panel, product) for product in job.products}
    methods = METHODS if job.with_rivals else (options.method,)
    trainers = (
        Trainer(build_design(outlook, step, options.plain), job.costs, panel.cadence, options.plain)
        for step in options.steps
    )
    # The first delivery's choices serve the later ones, whose terms differ only in how stale they are.
    first = next(trainers)
    validation = job.reused or _validate(job, outlook, first, series_decimals(panel, decimals))
    findings = list(watch_sales(outlook, job.end))
    steps: dict[Method, tuple[StepRule, ...]] = dict.fromkeys(methods, ())
    for trainer in chain([first], trainers):
        for method in methods:
            steps[method] += (_train(trainer, validation.choice, method, options),)
        findings += [Finding("solver-fallback", reason) for reason in trainer.fallbacks]
    coefficients = steps[options.method][0].coefficients
    findings += watch_service(
        outlook, first.design, first.targets(coefficients), job.costs, decimals, job.end
    )
    profile = build_profile(outlook, first, coefficients, options.plain)
    rule = Rule(job.products, decimals, encoding, steps[options.method], validation, profile, job.history)
    return Fitted(rule, findings, steps if job.with_rivals else {})


def order_decimals(panel: Panel, product: str) -> int:
    """Whole units unless most sales are fractional; then about five significant digits."""
    demand = panel.demand[:, [series.product == product for series in panel.series]]
    sold = demand[demand > 0]
    if not len(sold) or np.mean(np.abs(sold - np.round(sold)) > 1e-9) <= 0.5:
        return 0
    return max(2, 3 - int(np.floor(np.log10(np.median(sold)))))


def series_decimals(panel: Panel, decimals: dict[str, int]) -> NDArray[np.int64]:
    return np.array([decimals[series.product] for series in panel.series])


def _train(trainer: Trainer, choice: Choice, method: Method, options: FitOptions) -> StepRule:
    recipe, rows = RECIPES[choice.recipe], len(trainer.usable)
    (fitted,) = trainer.fit(recipe, [choice.fusion_of(method)], rows, options.solver, Settings())
    return StepRule(
        fitted, learn_ladder(trainer.design, trainer.targets(fitted), trainer.costs, trainer.usable)
    )


def _validate(job: Job, outlook: Outlook, trainer: Trainer, decimals: NDArray[np.int64]) -> Validation:
    cadence, design, method = outlook.panel.cadence, trainer.design, job.options.method
    folds = plan_folds(trainer, cadence)
    scorer = Scorer(outlook, design, job.costs, decimals, folds.rows)
    choice, curve, targets = validate(trainer, scorer, folds, job.options, cadence)
    every_row = np.full_like(design.outcome, np.nan)
    every_row[folds.rows] = targets[method]
    ladder = learn_ladder(design, every_row, job.costs, trainer.usable & ~np.isnan(every_row))
    past_orders = None if job.past_orders is None else job.past_orders[: len(every_row)]
    return Validation(
        job.end, choice, curve, scorer.scorecard(folds.kind, targets, method, ladder, past_orders)
    )
