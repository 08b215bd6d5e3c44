"""Each coming period's demand as quantiles and a mean: what orders rest on, before any cost."""

from dataclasses import dataclass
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
from newsfuse.forecast.smoothing.pooling.groups import product_attributes
from newsfuse.history.ledger import Ledger
from newsfuse.notices import Notice
from newsfuse.pipeline.fitting.training_set import TrainingSet
from newsfuse.reading import Plan
from newsfuse.rules.batch import ProductBatch
from newsfuse.rules.order_forecast import Forecast
from newsfuse.rules.range.global_model import RangeStudy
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
    study = RangeStudy(training_set.batches(), training_set.frame(), attributes, workers, training_set.split)
    # There is no first delivery to favour, so all of the sample is spread over the periods asked for.
    (teaching,) = study.teachings([training_set.end], question.periods, beyond=1.0, solver=options.solver)
    lessons = study.lessons(teaching, None)

    def job(position: int) -> tuple[ProductBatch, list[Terms]]:
        batch = study.batch(position)
        terms = items.terms_of(batch.series, options)
        return lessons.told(batch, batch.background), terms

    tables, findings = [], list(training_set.left_out())
    failures = [Failure((product,), reason, False) for product, reason in study.crashes.items()]
    answer, jobs = partial(_answer, question=question), map(job, range(len(study)))
    for position, result in enumerate(workers.stream(answer, jobs, len(study), "Forecasting")):
        if isinstance(result, Crash):
            failures.append(Failure(study.batch(position).products, result.reason, False))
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
    outline = Forecast(batch, batch.features(), question.periods)
    periods = batch.end + 1 + np.arange(question.periods)
    # The trial order of a paused series is no expected demand.
    sells = outline.sells & np.array([_is_on_sale(each, periods) for each in terms]).T
    values = {
        name: outline.quantile(level) for name, level in zip(question.columns, question.levels, strict=True)
    }
    values["mean"] = rounded(outline.expected, outline.decimals + _MEAN_DECIMALS)
    selling = list(compress(outline.series, outline.selling))
    keys = {
        "period": np.repeat(periods, len(selling)),
        "store": [series.store for series in selling] * len(periods),
        "product": [series.product for series in selling] * len(periods),
    }
    cells = {name: np.where(sells, own, 0.0)[:, outline.selling].ravel() for name, own in values.items()}
    assumed = [name for name, blank in outline.blanks.items() if (blank & sells & outline.selling).any()]
    return pd.DataFrame(keys | cells), [*outline.findings, *(Finding("assumed", name) for name in assumed)]


def _is_on_sale(terms: Terms, periods: np.ndarray) -> Flags:
    first, last = (
        (-np.inf if terms.start is None else terms.start),
        (np.inf if terms.end is None else terms.end),
    )
    return (periods >= first) & (periods <= last)
