"""Each coming period's demand as quantiles and a mean: what orders rest on, before any cost."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import compress

import numpy as np
import pandas as pd

from newsfuse.domain.arrays import Flags, rounded
from newsfuse.domain.findings import Failure, Finding, failure_notice, summarise
from newsfuse.domain.items import ItemTable
from newsfuse.domain.settings import FitOptions
from newsfuse.domain.terms import Terms
from newsfuse.errors import NewsfuseError
from newsfuse.forecasting.smoothing.pooling.groups import product_attributes
from newsfuse.history.ledger import Ledger
from newsfuse.notices import Notice
from newsfuse.pipeline.fitting.range_survey import fit_range, survey_range
from newsfuse.pipeline.fitting.training_set import TrainingSet
from newsfuse.reading import Plan
from newsfuse.rules.batch import ProductBatch
from newsfuse.rules.monitoring import is_stopped, watch_history
from newsfuse.rules.notes import blanks
from newsfuse.rules.quantile_forecast import quantile_forecast
from newsfuse.running.workers import Crash, Workers

_MEAN_DECIMALS = 3  # beyond those of the quantiles


@dataclass(frozen=True)
class Question:
    periods: int
    levels: tuple[float, ...]  # rising
    holidays: str | None = None

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(f"q{np.format_float_positional(level, 12, trim='-')}" for level in self.levels)


def forecast_range(
    ledger: Ledger, plan: Plan | None, items: ItemTable, question: Question, workers: Workers
) -> tuple[pd.DataFrame, list[Notice]]:
    """Rows of period, store, product, the quantiles and the mean, for each series that still sells."""
    options = FitOptions(horizon=question.periods, holidays=question.holidays)
    training_set = TrainingSet(ledger, options, None, items, plan=plan)
    attributes = product_attributes([items.attributes(), ledger.attributes])
    surveyed = survey_range(
        training_set.batches(), training_set.frame(), attributes, workers, training_set.split
    )
    # There is no first delivery to favour, so all of the sample is spread over the periods asked for.
    (fit,) = fit_range(surveyed, [training_set.end], question.periods, 1.0, options.solver, workers)

    def job(position: int) -> tuple[ProductBatch, list[Terms]]:
        batch = surveyed.batch(position)
        terms = items.terms_of(batch.series, options)
        return replace(batch, correction=fit.correction), terms

    tables, findings = [], list(training_set.left_out())
    failures = [Failure((product,), reason, False) for product, reason in surveyed.crashes.items()]
    answer, jobs = partial(_answer, question=question), map(job, range(len(surveyed)))
    for position, result in enumerate(workers.stream(answer, jobs, len(surveyed), "Forecasting")):
        if isinstance(result, Crash):
            failures.append(Failure(surveyed.batch(position).products, result.reason, False))
        else:
            tables.append(result[0])
            findings += result[1]
    if not any(map(len, tables)):
        reason = failures[0].reason if failures else "nothing still sells."
        raise NewsfuseError(f"No forecast could be made: {reason}")
    notices = [*summarise(findings, "forecast"), *(failure_notice(each, "forecast") for each in failures)]
    return pd.concat(tables, ignore_index=True), [*training_set.notices, *notices]


def _answer(job: tuple[ProductBatch, list[Terms]], question: Question) -> tuple[pd.DataFrame, list[Finding]]:
    batch, terms = job
    ensemble, aheads = batch.ensemble(), np.arange(1, question.periods + 1)
    observed, periods = ensemble.observed, batch.end + aheads
    forecast = quantile_forecast(batch, ensemble, question.periods, question.levels)
    # The trial order of a paused series is no expected demand.
    sells = forecast.sells & np.array([_is_on_sale(each, periods) for each in terms]).T
    values = dict(zip(question.columns, rounded(forecast.quantiles, observed.decimals), strict=True))
    values["mean"] = rounded(forecast.mean, observed.decimals + _MEAN_DECIMALS)
    is_selling = ~is_stopped(observed, batch.end)
    selling = list(compress(batch.series, is_selling))
    keys = {
        "period": np.repeat(periods, len(selling)),
        "store": [series.store for series in selling] * len(periods),
        "product": [series.product for series in selling] * len(periods),
    }
    cells = {name: np.where(sells, own, 0.0)[:, is_selling].ravel() for name, own in values.items()}
    blank = blanks(observed, batch.end - observed.panel.start, aheads[:, None])
    assumed = [
        name for name, flags in blank.items() if (flags & sells & ~forecast.is_sure & is_selling).any()
    ]
    findings = [*watch_history(observed, batch.end), *(Finding("assumed", name) for name in assumed)]
    return pd.DataFrame(keys | cells), findings


def _is_on_sale(terms: Terms, periods: np.ndarray) -> Flags:
    first, last = (
        (-np.inf if terms.start is None else terms.start),
        (np.inf if terms.end is None else terms.end),
    )
    return (periods >= first) & (periods <= last)
