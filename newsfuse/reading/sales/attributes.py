"""Columns that describe a product or a store rather than a day: category, brand, region."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from newsfuse.reading.columns import vocabulary as names
from newsfuse.reading.memory import Habits
from newsfuse.reading.sales.records import Records
from newsfuse.reading.sales.rows import Rows, is_constant_within
from newsfuse.reading.sheets.cells import Column, Floats, matches
from newsfuse.reading.values.numbers import BLANK

_KEYS = ("product", "store")
_GLANCE = 2_000


class Attribute(NamedTuple):
    key: str  # "product" or "store"
    values: dict[str, str]  # by id


def find_attributes(rows: Rows, records: Records, earlier: Habits) -> dict[str, Attribute]:
    """`rows` are indexed by record. A model's attributes stay its attributes, whatever newer sales show."""
    if not earlier.remembered:
        return {name: found for name, column in records.extras.items() for found in _described(rows, column)}
    columns = {name: names.spelled_alike(name, records.extras) for name in earlier.attributes}
    return {
        name: _by_id(rows, records.extras[column], key) if (column := columns[name]) else Attribute(key, {})
        for name, key in earlier.attributes.items()
    }


def attributes_table(rows: Rows, attributes: dict[str, Attribute]) -> pd.DataFrame:
    if not attributes:
        return pd.DataFrame()
    series = rows.table.loc[rows.series_starts, ["store", "product"]].astype(str).reset_index(drop=True)
    columns = {
        name: [values.get(id_, "") for id_ in series[key]] for name, (key, values) in attributes.items()
    }
    return pd.concat([series, pd.DataFrame(columns, dtype=str)], axis=1)


def _described(rows: Rows, column: Column) -> Iterator[Attribute]:
    """The attribute that the column is, if it is one."""
    if column.name in names.RECEIPT or column.name in names.REMARK or column.name in _KEYS:
        return
    records, labels = rows.table.index.to_numpy(), _labels(column)
    for key in _KEYS:
        ids = rows.codes(key)
        if not is_constant_within(ids[:_GLANCE], labels[column.codes[records[:_GLANCE]]]):
            continue
        by_row = labels[column.codes[records]]
        filled = np.bincount(ids, ~np.isnan(by_row)) / np.maximum(np.bincount(ids), 1)
        # An offer that a product has now and then is no attribute, even if it is always the same offer.
        if is_constant_within(ids, by_row) and filled.any() and filled[filled > 0].mean() > 0.5:
            found = _by_id(rows, column, key)
            if len(set(found.values.values())) > 1:
                yield found
                return


def _labels(column: Column) -> Floats:
    """Beside the column's texts: one number for each distinct text, and NaN for blank."""
    return np.where(matches(column.texts, BLANK), np.nan, column.texts.dictionary_encode().indices)


def _by_id(rows: Rows, column: Column, key: str) -> Attribute:
    ids, codes = rows.table[key].cat.categories, column.codes[rows.table.index.to_numpy()]
    filled, code_of = ~matches(column.texts, BLANK)[codes], np.full(len(ids), -1)
    code_of[rows.codes(key)[filled]] = codes[filled]
    known = code_of >= 0
    return Attribute(key, dict(zip(ids[known], column.texts.take(code_of[known]).to_pylist(), strict=True)))
