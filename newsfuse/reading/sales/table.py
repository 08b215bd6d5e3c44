"""The checked sales table that every command starts from."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from newsfuse.domain.calendar import Calendar
from newsfuse.notices import Notice
from newsfuse.reading.options import AUTOMATIC, ReadOptions
from newsfuse.reading.trace import Trace


@dataclass(frozen=True)
class Covariate:
    """A column that may explain demand."""

    name: str  # as in the file, trimmed
    known_ahead: bool = True  # otherwise it may be used only lagged
    is_text: bool = False


@dataclass(frozen=True)
class Extent:
    """Of a whole reading, of which one `Sales` may be a part. The first four are periods."""

    first: int
    last: int  # with any row, also of a plan
    first_known: int | None  # with known sales
    last_known: int | None
    products: int
    parts: int


@dataclass(frozen=True)
class Sales:
    """One row per product, store and period, sorted in that order.

    `table` has the columns
      product, store   categoricals of text ids; the product is "" where the file has none
      period           int64, see `calendar`
      demand           float64, never negative; NaN where it is unknown, and in the rows of a plan
      open             bool; true unless the file says closed
      said_open        bool; true only where the file says open
      sold_out         bool
      ordered          float64, the planner's own order; present only where the file has one

    `values` has the same rows and one column per covariate: float64 with NaN for blank, or a categorical.

    `attributes` has one row for each store and product: the text columns `store` and `product`, and one for
    each column of the file that describes a product or a store, such as its brand or region; "" is unknown.
    It is empty where the file has no such column.
    """

    table: pd.DataFrame
    values: pd.DataFrame
    covariates: tuple[Covariate, ...]
    calendar: Calendar
    memory: dict[str, Any]  # plain JSON: how the files were read, so that later ones are read alike
    notices: tuple[Notice, ...]
    options: ReadOptions = AUTOMATIC  # as given
    trace: Trace = field(default_factory=Trace, repr=False)  # each decision, for `diagnose`
    attributes: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    extent: Extent | None = None


@dataclass(frozen=True)
class Plan:
    """Covariates of coming periods.

    `table` has `period`, and any of `store`, `product` (text) and `open` (float64: 1, 0 or NaN); its keys
    are unique. `values` has the same rows and those covariates that the file supplies, typed as in `Sales`.
    """

    table: pd.DataFrame
    values: pd.DataFrame
    notices: tuple[Notice, ...]
    header: tuple[str, ...] = ()  # as exported
