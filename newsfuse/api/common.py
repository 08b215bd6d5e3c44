"""What the functions share: who hears their notices, their keywords, and the shape of an orders table."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from newsfuse.errors import InputError
from newsfuse.notices import Listener, Notice, listing, natural_order
from newsfuse.periods import Calendar
from newsfuse.reading import ReadOptions, Source

Sources = Source | Sequence[Source]
_LISTS = ("covariates", "past_only", "ignore", "store_columns")


class LoggingListener(Listener):
    """The default: notices go to the logger `newsfuse`."""

    def notice(self, notice: Notice) -> None:
        level = logging.WARNING if notice.level == "warning" else logging.INFO
        logging.getLogger("newsfuse").log(level, "%s", notice.message)


LOGGING = LoggingListener()


def tell(listener: Listener, notices: Iterable[Notice]) -> tuple[Notice, ...]:
    told = tuple(notices)
    for notice in told:
        listener.notice(notice)
    return told


def take(kind: type, keywords: dict[str, Any]) -> dict[str, Any]:
    """Remove from the keywords those that are fields of a dataclass."""
    return {field.name: keywords.pop(field.name) for field in fields(kind) if field.name in keywords}


def read_options(keywords: dict[str, Any]) -> ReadOptions:
    """From the keywords that are left once all others have been taken."""
    given = {name: value for name, value in take(ReadOptions, keywords).items() if value is not None}
    if keywords:
        raise InputError(f"There is no option {listing(keywords)}.")
    for name in given.keys() & _LISTS:
        names = given[name].split(",") if isinstance(given[name], str) else given[name]
        given[name] = tuple(each.strip() for each in names if each.strip())
    if isinstance(given.get("in_stock"), str):
        given["in_stock"] = Path(given["in_stock"])
    return ReadOptions(**given)


def orders_table(rows: pd.DataFrame, calendar: Calendar) -> pd.DataFrame:
    """By date, and within it in the order that a person would sort stores and products."""
    ranks = {key: _natural_rank(rows[key]) for key in ("store", "product")}
    table = rows.iloc[np.lexsort([ranks["product"], ranks["store"], rows["period"]])].reset_index(drop=True)
    periods, position = np.unique(table.pop("period").to_numpy(np.int64), return_inverse=True)
    table.insert(0, "date", calendar.labels(periods).astype(object)[position])
    for name in ("order", "target"):
        if (table[name] % 1 == 0).all() and (table[name] < 2**53).all():
            table[name] = table[name].astype(np.int64)
    return table


def _natural_rank(ids: pd.Series) -> pd.Series:
    ranked = sorted(ids.unique(), key=natural_order)
    return ids.map({name: rank for rank, name in enumerate(ranked)})
