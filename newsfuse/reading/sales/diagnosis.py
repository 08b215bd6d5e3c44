"""All that `newsfuse check` has to say about a reading."""

import json
from dataclasses import dataclass, field

import pandas as pd

from newsfuse.notices import Notice
from newsfuse.reading.memory import Habits
from newsfuse.reading.options import FLAGGED_ROLES
from newsfuse.reading.sales.rows import Rows
from newsfuse.reading.sales.table import Sales
from newsfuse.reading.timing.gaps import absent_before
from newsfuse.reading.trace import ColumnReading, FileReading, TableReading
from newsfuse.reading.values.calendars import describe
from newsfuse.reading.values.time_zones import MIDNIGHTS

SPIKE = 10  # times the level that a series passes in one selling period of ten


@dataclass(frozen=True)
class CalendarReading:
    description: str  # such as "weekly, on Fridays"
    first: str
    last: str  # with known sales
    periods: int  # from first to last
    planned: int  # periods after the last that have rows of a plan
    missing: str  # what an absent row means: "zero" or "unknown"


@dataclass(frozen=True)
class StoreReading:
    """Counts are over all of the store's products."""

    store: str
    products: int
    rows: int  # with known sales
    first: str
    last: str
    gaps: int  # periods with unknown sales between a product's first and last
    longest_gap: int
    added_zeros: int
    repeats: int  # rows that were summed into, or gave way to, another
    returns: int  # rows with negative sales
    zeros: int
    closed: int
    sold_out: int
    spikes: int  # sales far above the usual; see SPIKE
    largest_spike: str  # such as "9,999 of Roll on 2024-03-01", or ""


@dataclass(frozen=True)
class Diagnosis:
    files: tuple[FileReading, ...]
    columns: tuple[ColumnReading, ...]
    calendar: CalendarReading
    stores: tuple[StoreReading, ...]
    notices: tuple[Notice, ...]
    config: str  # TOML that pins every choice
    tables: tuple[TableReading, ...] = ()  # the files beside the sales
    matches: dict[str, str] = field(default_factory=dict)  # by kind of file: how its rows meet the sales


def diagnose(sales: Sales) -> Diagnosis:
    habits, trace = Habits.from_json(sales.memory), sales.trace
    known = sales.table[sales.table["demand"].notna()]
    columns = tuple(trace.columns.values())
    stores = _stores(known, sales) if len(known) else ()
    return Diagnosis(
        tuple(trace.files),
        columns,
        _calendar(known, sales, habits),
        stores,
        sales.notices,
        _config(sales, habits),
    )


def _calendar(known: pd.DataFrame, sales: Sales, habits: Habits) -> CalendarReading:
    periods = known["period"] if len(known) else sales.table["period"]
    first, last = int(periods.min()), int(periods.max())
    planned = sales.table["period"][sales.table["period"] > last].nunique()
    labels = sales.calendar.label(first), sales.calendar.label(last)
    return CalendarReading(
        describe(sales.calendar), *labels, last - first + 1, planned, habits.missing or "unknown"
    )


def _stores(known: pd.DataFrame, sales: Sales) -> tuple[StoreReading, ...]:
    rows = Rows(known, pd.DataFrame())
    selling = known["demand"].where(known["demand"] > 0)
    usual = selling.groupby(rows.series).transform("quantile", 0.9, interpolation="lower")
    marked = known.assign(absent=absent_before(rows), excess=selling / usual)
    return tuple(_store(str(store), group, sales) for store, group in marked.groupby("store", observed=True))


def _store(store: str, rows: pd.DataFrame, sales: Sales) -> StoreReading:
    trace, label = sales.trace, sales.calendar.label
    spikes = rows[rows["excess"] > SPIKE]
    largest = ""
    if len(spikes):
        worst = spikes.loc[spikes["excess"].idxmax()]
        product = f" of {worst['product']}" if worst["product"] else ""
        largest = f"{worst['demand']:,.10g}{product} on {label(worst['period'])}"
    return StoreReading(
        store=store,
        products=rows["product"].nunique(),
        rows=len(rows),
        first=label(rows["period"].min()),
        last=label(rows["period"].max()),
        gaps=int(rows["absent"].sum()),
        longest_gap=int(rows["absent"].max()),
        added_zeros=trace.added_zeros.get(store, 0),
        repeats=trace.repeats.get(store, 0),
        returns=trace.returns.get(store, 0),
        zeros=int((rows["demand"] == 0).sum()),
        closed=int((~rows["open"]).sum()),
        sold_out=int(rows["sold_out"].sum()),
        spikes=len(spikes),
        largest_spike=largest,
    )


def _config(sales: Sales, habits: Habits) -> str:
    options, encodings = sales.options, {file.encoding for file in sales.trace.files}
    settings = {
        **{f"{role.replace('_', '-')}-col": habits.roles.get(role) for role in FLAGGED_ROLES},
        "store-columns": habits.store_columns or None,
        "covariates": [covariate.name for covariate in sales.covariates if covariate.known_ahead],
        "past-only": [covariate.name for covariate in sales.covariates if not covariate.known_ahead] or None,
        "ignore": habits.ignore or None,
        "in-stock": options.in_stock and options.in_stock.as_posix(),
        "date-format": habits.date_format,
        "timezone": habits.timezone if habits.timezone != MIDNIGHTS else None,
        "keep": habits.keep or None,
        "drop": habits.drop or None,
        "decimal": habits.decimal,
        "encoding": habits.encoding if len(encodings - {"utf-8", "utf-16", None}) == 1 else None,
        "sheet": habits.sheet,
        "period": options.period,
        "duplicates": habits.duplicates,
        "missing": habits.missing,
    }
    # JSON's strings and lists of strings are also TOML's.
    return "".join(
        f"{key} = {json.dumps(v, ensure_ascii=False)}\n" for key, v in settings.items() if v is not None
    )
