"""Each coming period's demand as quantiles and a mean: what orders rest on, before any cost."""

from dataclasses import dataclass
from functools import partial
from itertools import compress

import numpy as np
import pandas as pd

from newsfuse.errors import NewsfuseError
from newsfuse.findings import Finding, failure_notice, summarise
from newsfuse.history.ledger import Ledger
from newsfuse.history.running_sums import Flags, rounded
from newsfuse.learning.range.groups import product_attributes
from newsfuse.learning.range.lessons import RangeStudy
from newsfuse.learning.roll_call import RollCall
from newsfuse.learning.subject import Subject
from newsfuse.model.contents import Failure
from newsfuse.model.settings import FitOptions
from newsfuse.notices import Notice
from newsfuse.ordering.prospect import Outline
from newsfuse.reading import Plan
from newsfuse.running.workers import Crash, Workers
from newsfuse.shelf.items import ItemTable
from newsfuse.shelf.terms import Terms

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
    roll = RollCall(ledger, options, None, items, plan=plan)
    attributes = product_attributes([items.attributes(), ledger.attributes])
    study = RangeStudy(roll.subjects(), roll.frame(), attributes, workers, roll.split)
    # There is no first delivery to favour, so all of the sample is spread over the periods asked for.
    (teaching,) = study.teachings([roll.end], question.periods, beyond=1.0, solver=options.solver)
    lessons = study.lessons(teaching, None)

    def job(position: int) -> tuple[Subject, list[Terms]]:
        subject = study.subject(position)
        terms = items.terms_of(subject.series, options)
        return lessons.told(subject, subject.background), terms

    tables, findings = [], list(roll.left_out())
    failures = [Failure((product,), reason, False) for product, reason in study.crashes.items()]
    answer, jobs = partial(_answer, question=question), map(job, range(len(study)))
    for position, result in enumerate(workers.stream(answer, jobs, len(study), "Forecasting")):
        if isinstance(result, Crash):
            failures.append(Failure(study.subject(position).products, result.reason, False))
        else:
            tables.append(result[0])
            findings += result[1]
    if not any(map(len, tables)):
        reason = failures[0].reason if failures else "nothing still sells."
        raise NewsfuseError(f"No forecast could be made: {reason}")
    notices = [*summarise(findings, "forecast"), *(failure_notice(each, "forecast") for each in failures)]
    return pd.concat(tables, ignore_index=True), [*roll.notices, *notices]


def _answer(job: tuple[Subject, list[Terms]], question: Question) -> tuple[pd.DataFrame, list[Finding]]:
    subject, terms = job
    outline = Outline(subject, subject.cues(), question.periods)
    periods = subject.end + 1 + np.arange(question.periods)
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
