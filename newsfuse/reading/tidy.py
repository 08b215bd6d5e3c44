"""Tidy CSV files and DataFrames."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from newsfuse.errors import InputError
from newsfuse.periods import Calendar
from newsfuse.reading.options import ReadOptions
from newsfuse.reading.sales import Covariate, Plan, Sales

Source = str | Path | pd.DataFrame
ROLES = ("date", "store", "product", "demand", "open", "sold_out", "orders")
DEFAULTS = ReadOptions()


def read_sales(
    sources: Source | Sequence[Source], options: ReadOptions = DEFAULTS, memory: dict[str, Any] | None = None
) -> Sales:
    listed = [sources] if isinstance(sources, str | Path | pd.DataFrame) else sources
    names = memory["roles"] if memory else {r: getattr(options, f"{r}_col") or r for r in ROLES}
    raw = pd.concat([_load(source, names) for source in listed], ignore_index=True)
    for role in ("date", "demand"):
        if role not in raw:
            raise InputError(f"There is no {role} column. Name it with --{role}-col.")
    dates = pd.to_datetime(raw["date"]).to_numpy("datetime64[D]")
    calendar = Calendar(**memory["calendar"]) if memory else _calendar(np.unique(dates))
    table = pd.DataFrame(
        {
            "product": pd.Series(raw.get("product", ""), raw.index).astype(str).astype("category"),
            "store": pd.Series(raw.get("store", "store"), raw.index).astype(str).astype("category"),
            "period": calendar.periods(dates),
            "demand": raw["demand"].astype(float).clip(lower=0),
            "open": raw["open"] != 0 if "open" in raw else True,
            "sold_out": raw["sold_out"].fillna(0) != 0 if "sold_out" in raw else False,
        }
    )
    if "orders" in raw:
        table["ordered"] = raw["orders"].astype(float)
    wanted = raw.columns if options.covariates is None else (*options.covariates, *options.past_only)
    covariates = (
        [Covariate(**c) for c in memory["covariates"]]
        if memory
        else [
            Covariate(name, name not in options.past_only, not pd.api.types.is_numeric_dtype(raw[name]))
            for name in wanted
            if name not in (*ROLES, *options.ignore) and raw[name].nunique() > 1
        ]
    )
    order = table.sort_values(["product", "store", "period"]).index
    table, values = (f.loc[order].reset_index(drop=True) for f in (table, _values(raw, covariates)))
    memory = {"roles": names, "calendar": asdict(calendar), "covariates": [asdict(c) for c in covariates]}
    return Sales(table, values, tuple(covariates), calendar, memory, ())


def read_plan(source: Source, memory: dict[str, Any], options: ReadOptions = DEFAULTS) -> Plan:
    raw = _load(source, memory["roles"])
    table = raw.filter(["store", "product"]).astype(str)
    table["period"] = Calendar(**memory["calendar"]).periods(pd.to_datetime(raw["date"]))
    if "open" in raw:
        table["open"] = raw["open"].astype(float)
    return Plan(table, _values(raw, [Covariate(**c) for c in memory["covariates"] if c["name"] in raw]), ())


def _load(source: Source, names: dict[str, str]) -> pd.DataFrame:
    if not isinstance(source, pd.DataFrame):
        source = pd.read_csv(source, dtype={names["store"]: str, names["product"]: str})
    return source.rename(columns={name: role for role, name in names.items()}).reset_index(drop=True)


def _values(raw: pd.DataFrame, covariates: list[Covariate]) -> pd.DataFrame:
    kinds = {c.name: "category" if c.is_text else "float64" for c in covariates}
    return raw.reindex(columns=list(kinds)).astype(kinds)


def _calendar(dates: np.ndarray) -> Calendar:
    days = dates.astype(np.int64)
    if len(days) > 1 and np.diff(days).min() >= 28:
        return Calendar("month", 0 if (dates == dates.astype("datetime64[M]")).all() else 30)
    return (
        Calendar("week", int(days[0] % 7)) if len(days) > 1 and not (np.diff(days) % 7).any() else Calendar()
    )
