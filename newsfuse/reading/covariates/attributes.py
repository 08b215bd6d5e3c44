"""Columns that describe a product or a store rather than a day: category, brand, region."""

import re

import numpy as np
import pandas as pd

from newsfuse.reading import vocabulary as names
from newsfuse.reading.memory import Habits
from newsfuse.reading.sales.records import Records
from newsfuse.reading.sales.rows import Rows, is_constant_within
from newsfuse.reading.sheets.cells import ERROR, Column, Mask, matches
from newsfuse.reading.values.numbers import BLANK, numbers_of

_KEYS = ("product", "store")
_GLANCE = 2_000
_FEW = 50


class Attributes:
    """Gathered over the parts of a reading. A model's own stay its attributes, whatever newer sales show."""

    def __init__(self, sample: Records, earlier: Habits) -> None:
        self._are_given = earlier.remembered
        possible = ((name, key) for name in filter(_may_describe, sample.extras) for key in _KEYS)
        self._values: dict[tuple[str, str], dict[str, str]] = {
            each: {} for each in (earlier.attributes.items() if self._are_given else possible)
        }
        self._earlier, self._title = earlier, next(filter(_is_title, sample.extras.values()), None)
        self.titles = dict(earlier.titles)

    def add(self, rows: Rows, records: Records) -> None:
        """`rows` are indexed by record."""
        if self._title and (title := records.extras.get(self._title.name)):
            self.titles |= _by_id(rows, title, "product")
        for (name, key), known in list(self._values.items()):
            if column := records.extras.get(names.spelled_alike(name, records.extras) or ""):
                is_fixed = self._are_given or _is_fixed(rows, column, key)
                found = _by_id(rows, column, key) if is_fixed else {}
                agrees = all(known.setdefault(id_, value) == value for id_, value in found.items())
                if not self._are_given and not (is_fixed and agrees):
                    del self._values[name, key]

    @property
    def keys(self) -> dict[str, str]:
        """For each attribute, whether it is of the product or of the store."""
        keys: dict[str, str] = {}
        for (name, key), values in self._values.items():
            if self._are_given or len(set(values.values())) > 1:
                keys.setdefault(name, key)
        return keys

    @property
    def labels(self) -> dict[str, dict[str, str]]:
        """For each attribute by which several products or stores could be chosen, the value of each."""
        labels = {
            name: self._earlier.labels.get(name, {}) | self._values[name, k] for name, k in self.keys.items()
        }
        return {
            name: own for name, own in labels.items() if len(set(own.values())) <= max(len(own) / 2, _FEW)
        }

    def table(self, rows: Rows) -> pd.DataFrame:
        if not (keys := self.keys):
            return pd.DataFrame()
        series = rows.table.loc[rows.series_starts, ["store", "product"]].astype(str).reset_index(drop=True)
        columns = {
            name: [self._values[name, key].get(id_, "") for id_ in series[key]] for name, key in keys.items()
        }
        return pd.concat([series, pd.DataFrame(columns, dtype=str)], axis=1)


def _may_describe(name: str) -> bool:
    is_other = any(name in kind for kind in (names.RECEIPT, names.REMARK, names.BARE_NAME, _KEYS))
    return not is_other and not re.search(names.TOTAL, name, re.I)


def _is_title(column: Column) -> bool:
    is_about_goods = column.name in names.GOODS or any(column.name in usual for usual in names.PRODUCT)
    is_named = column.name in names.TITLE or (
        column.name in names.PRODUCT[0] and column.name not in names.CODE
    )
    is_group = column.name in names.term("attribute")
    return is_about_goods and is_named and not is_group and np.isnan(numbers_of(column)).mean() > 0.5


def _is_blank(column: Column) -> Mask:
    return matches(column.texts, f"{BLANK}|{ERROR}")


def _is_fixed(rows: Rows, column: Column, key: str) -> bool:
    records, ids = rows.table.index.to_numpy(), rows.codes(key)
    first = column.take(records[:_GLANCE])
    if not is_constant_within(ids[:_GLANCE], np.where(_is_blank(first)[first.codes], np.nan, first.codes)):
        return False
    labels = np.where(_is_blank(column), np.nan, column.texts.dictionary_encode().indices)[
        column.codes[records]
    ]
    filled = np.bincount(ids, ~np.isnan(labels)) / np.maximum(np.bincount(ids), 1)
    # An offer that a product has now and then is no attribute, even if it is always the same offer.
    return is_constant_within(ids, labels) and bool(not filled.any() or filled[filled > 0].mean() > 0.5)


def _by_id(rows: Rows, column: Column, key: str) -> dict[str, str]:
    ids, codes = rows.table[key].cat.categories, column.codes[rows.table.index.to_numpy()]
    filled, code_of = ~_is_blank(column)[codes], np.full(len(ids), -1)
    code_of[rows.codes(key)[filled]] = codes[filled]
    known = code_of >= 0
    return dict(zip(ids[known], column.texts.take(code_of[known]).to_pylist(), strict=True))
