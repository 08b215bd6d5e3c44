"""`fit` and `backtest`, which start alike."""

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any, Literal, Unpack

import pandas as pd

from newsfuse.api.item_inputs import items_of
from newsfuse.api.keywords import Sources, read_options
from newsfuse.api.listening import LOGGING, tell
from newsfuse.api.orders_table import orders_table
from newsfuse.api.storage import Folder, expect_work, read_saved, report_files, report_of, write_model
from newsfuse.domain.calendar import Calendar
from newsfuse.domain.costs import flag_costs, require_costs
from newsfuse.domain.settings import FitOptions
from newsfuse.errors import InputError
from newsfuse.history.ledger import Ledger
from newsfuse.inventory.cost_file import cost_table
from newsfuse.model.contents import Model
from newsfuse.model.folder import locked, model_path
from newsfuse.notices import Listener, Notice
from newsfuse.options.declaration import checked, subset
from newsfuse.options.groups import FitKeywords, RuleKeywords
from newsfuse.pipeline.backtest import replay
from newsfuse.pipeline.fitting.fitter import Fitter
from newsfuse.reading import Source, read_costs, read_sales_in_parts
from newsfuse.report.figures import build_report
from newsfuse.running.files import replace_files
from newsfuse.running.workers import (
    FIT_PACE,
    NIGHT_PACE,
    Workers,
    open_workers,
    worth_processes,
)

Report = dict[str, Any]
When = str | int | date


def fit(
    sales: Sources,
    *,
    model: Folder | None = None,
    reuse: bool = False,
    listener: Listener = LOGGING,
    **options: Unpack[FitKeywords],
) -> Model:
    """Learn the rules from DataFrames, files or folders.

    `options` are the flags of `newsfuse fit` with underscores, such as `b=9, h=1, cover=7`. With `model`,
    the result is also written into that folder, and `reuse` keeps the choices of the model that is there.
    """
    return fit_and_report(sales, model, reuse, listener, options)[0]


def backtest(
    sales: Sources,
    *,
    start: When | None = None,
    end: When | None = None,
    refit: int | Literal["never"] = "never",
    reuse: bool = False,
    report: Folder | None = None,
    listener: Listener = LOGGING,
    **options: Unpack[FitKeywords],
) -> pd.DataFrame:
    """The orders that would have been placed for the dates from `start` to `end`, with demand and cost.

    `options` are those of `fit`. With `report`, report.json and report.html are written into that folder.
    """
    orders, figures = backtest_and_report(sales, start, end, refit, reuse, listener, options)
    if report is not None:
        write_report(figures, Path(report))
    return orders


def fit_and_report(
    sales: Sources, folder: Folder | None, reuse: bool, listener: Listener, options: Mapping[str, Any]
) -> tuple[Model, Report | None]:
    with nullcontext() if folder is None else locked(Path(folder)):
        if folder is not None:
            expect_work(folder)
        with open_fitter(sales, listener, options, reuse) as (fitter, notices):
            model, _ = fitter.fit(_previous(folder, reuse), reuse)
        model = replace(model, notices=notices + tell(listener, model.notices))
        if folder is None:
            return model, None
        report = report_of(model)
        write_model(model, report, Path(folder))
        return model, report


def backtest_and_report(
    sales: Sources,
    start: When | None,
    end: When | None,
    refit: int | str,
    reuse: bool,
    listener: Listener,
    options: Mapping[str, Any],
) -> tuple[pd.DataFrame, Report]:
    every = refit_periods(refit)
    with open_fitter(sales, listener, options) as (fitter, notices):
        first, last = replayed_periods(fitter, start, end, fitter.options.cover)
        result = replay(fitter, first, last, every, reuse)
    report = build_report(result.model, result.scorecards, notices + tell(listener, result.notices))
    return orders_table(result.orders, result.model.calendar), report


def write_report(report: Report, folder: Path) -> None:
    with locked(folder):
        replace_files(folder, report_files(report))


@contextmanager
def open_fitter(
    sources: Sources, listener: Listener, keywords: Mapping[str, Any], is_reusing: bool = False
) -> Iterator[tuple[Fitter, tuple[Notice, ...]]]:
    """Checks the options before the sales are read, since reading may take a while."""
    keywords = checked(keywords, FitKeywords)
    flags = flag_costs(*(keywords.get(name) for name in ("b", "h", "service_level")))
    costs: Source | None = keywords.get("costs")
    options, reading = FitOptions(**subset(keywords, RuleKeywords)), read_options(keywords)
    if costs is None and not {"items", "holding_rate"} & keywords.keys():
        require_costs(flags)
    ledger = open_ledger(sources, keywords, listener)
    file = None if costs is None else read_costs(costs, ledger.memory, reading.spelling())
    table, cost_notices = cost_table(flags, file, ledger.series)
    items, item_notices = items_of(keywords, ledger, options, table)
    table = items.priced(table, options)
    table.of(ledger.series)
    notices = tell(listener, [*ledger.notices, *cost_notices, *item_notices])
    with workers_for(ledger, keywords, listener, is_reusing) as workers:
        yield Fitter(ledger, options, table, workers, items), notices


def open_ledger(sources: Sources, keywords: Mapping[str, Any], listener: Listener) -> Ledger:
    with open_workers(keywords.get("jobs"), keywords.get("scheduler"), False, listener.progress) as workers:
        listener.progress("Reading", 0, 1)
        ledger = Ledger.of(read_sales_in_parts(sources, read_options(keywords), workers=workers))
        listener.progress("Reading", 1, 1)
    return ledger


def workers_for(
    ledger: Ledger, keywords: Mapping[str, Any], listener: Listener, is_reusing: bool = False
) -> AbstractContextManager[Workers]:
    is_large = worth_processes(ledger.cells * (NIGHT_PACE if is_reusing else FIT_PACE))
    return open_workers(keywords.get("jobs"), keywords.get("scheduler"), is_large, listener.progress)


def _previous(folder: Folder | None, needed: bool) -> Model | None:
    """A model that cannot be opened is simply replaced, unless the run was told to build on it."""
    if folder is None or not model_path(Path(folder)).exists():
        return None
    with nullcontext() if needed else suppress(InputError):
        return read_saved(folder)[0]
    return None


def refit_periods(refit: int | str) -> int | None:
    if refit != "never" and not (str(refit).isdecimal() and int(refit) > 0):
        raise InputError(f"--refit must be never or a whole number of periods, not {refit!r}.")
    return None if refit == "never" else int(refit)


def replayed_periods(fitter: Fitter, start: When | None, end: When | None, cover: int) -> tuple[int, int]:
    """By default the last fifth of the sales."""
    ledger, calendar = fitter.ledger, fitter.ledger.calendar
    final = ledger.end()
    if final is None:
        raise InputError("No row of the sales has a demand, so there is nothing to test on.")
    latest = final - cover + 1
    if latest <= ledger.first:
        raise InputError(f"The sales span too few periods to test an order that must last {cover}.")
    last = latest if end is None else min(_period("--to", end, calendar, rounding_up=False), latest)
    first = last - (last - ledger.first) // 5 if start is None else _period("--from", start, calendar, True)
    if first > last:
        raise InputError(
            f"There is nothing to test from {calendar.label(first)} to {calendar.label(last)}: the sales end "
            f"on {calendar.label(final)}. Choose an earlier --from."
        )
    return first, last


def _period(flag: str, when: When, calendar: Calendar, rounding_up: bool) -> int:
    """The first period dated on or after a date, or the last one on or before it."""
    try:
        if calendar.numbered:
            return int(str(when))
        day = pd.Timestamp(date.fromisoformat(str(when)[:10])).to_datetime64().astype("datetime64[D]")
    except ValueError:
        form = "a period number, as in the sales" if calendar.numbered else "a date such as 2024-01-31"
        raise InputError(f"{flag} must be {form}, not {str(when)!r}.") from None
    period = int(calendar.periods(day))
    dated = calendar.dates(period)
    return period + int(rounding_up and dated < day) - int(not rounding_up and dated > day)
