"""`forecast`."""

from collections.abc import Iterable
from numbers import Integral
from typing import Unpack

import pandas as pd

from newsfuse.api.item_inputs import items_of
from newsfuse.api.keywords import Sources, read_options
from newsfuse.api.learning import open_ledger, workers_for
from newsfuse.api.listening import LOGGING, tell
from newsfuse.api.orders_table import orders_table
from newsfuse.domain.series import Series
from newsfuse.domain.settings import FARTHEST_PERIOD, FitOptions
from newsfuse.errors import InputError
from newsfuse.notices import Listener
from newsfuse.options.declaration import checked
from newsfuse.options.groups import ForecastKeywords
from newsfuse.pipeline.prediction import about_plan
from newsfuse.pipeline.quantiles import Question, forecast_range
from newsfuse.reading import read_plan

_MOST_QUANTILES = 99
_RAREST = 1e-6


def forecast(
    sales: Sources, *, listener: Listener = LOGGING, **options: Unpack[ForecastKeywords]
) -> pd.DataFrame:
    """The demand of each store and product in each coming period. It needs no costs and saves nothing.

    `options` are the flags of `newsfuse forecast`, such as `periods=28, quantiles=[0.5, 0.9]`. The columns
    are date, store, product, one such as q0.9 for each quantile, and mean.
    """
    given = checked(options, ForecastKeywords)
    periods, levels = _periods(given.get("periods", 7)), _levels(given.get("quantiles", "0.1,0.5,0.9"))
    question, reading = Question(periods, levels, given.get("holidays")), read_options(given)
    ledger = open_ledger(sales, given, listener)
    plan = read_plan(given["future"], ledger.memory, reading) if "future" in given else None
    items, item_notices = items_of(given, ledger, FitOptions())
    tell(listener, [*ledger.notices, *(plan.notices if plan else ()), *item_notices])
    with workers_for(ledger, given, listener) as workers:
        rows, notices = forecast_range(ledger, plan, items, question, workers)
    if plan is not None:
        series = map(Series._make, rows[["store", "product"]].drop_duplicates().to_numpy())
        notices += about_plan(plan, list(series), "forecast")
    tell(listener, notices)
    return orders_table(rows, ledger.calendar, question.columns)


def _periods(periods: object) -> int:
    if not isinstance(periods, Integral) or not 1 <= int(periods) <= FARTHEST_PERIOD:
        raise InputError(f"--periods must be a whole number from 1 to {FARTHEST_PERIOD}, not {periods!r}.")
    return int(periods)


def _levels(quantiles: object) -> tuple[float, ...]:
    if isinstance(quantiles, str):
        quantiles = quantiles.split(",")
    levels = {_level(each) for each in (quantiles if isinstance(quantiles, Iterable) else [quantiles])}
    if not 1 <= len(levels) <= _MOST_QUANTILES:
        raise InputError(f"--quantiles takes from 1 to {_MOST_QUANTILES} levels, not {len(levels)}.")
    return tuple(sorted(levels))


def _level(quantile: object) -> float:
    text = str(quantile).strip()
    try:
        level = round(float(text[:-1]) / 100 if text.endswith("%") else float(text), 12)
    except ValueError:
        level = 0.0
    if not _RAREST <= level <= 1 - _RAREST:
        raise InputError(
            f"--quantiles: {text!r} is not a level between {_RAREST:f} and {1 - _RAREST:f}. "
            "Write them as 0.1,0.5,0.9 or 10%,50%,90%."
        )
    return level
