"""Sources whose cells have types: DataFrames, and through them Parquet files and workbooks."""

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from newsfuse.reading.sheets.cells import Column, Floats, Integers, Sheet, clean, narrowed
from newsfuse.reading.sheets.header import check_width, named
from newsfuse.reading.trace import FileReading


def read_frame(frame: pd.DataFrame, file: FileReading) -> Sheet:
    check_width(frame.shape[1], file.name)
    columns = [
        typed_column(spelled(name), frame.iloc[:, position]) for position, name in enumerate(frame.columns)
    ]
    return Sheet(
        file, named([*_index_columns(frame), *columns]), np.arange(1, len(frame) + 1, dtype=np.int32)
    )


def _index_columns(frame: pd.DataFrame) -> list[Column]:
    """An index is data where it has a name or holds dates."""
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    dated = (pd.DatetimeIndex, pd.PeriodIndex)
    keys = {level.name or "date": level for level in levels if level.name or isinstance(level, dated)}
    return [
        typed_column(str(name), pd.Series(level)) for name, level in keys.items() if name not in frame.columns
    ]


def typed_column(name: str, cells: pd.Series) -> Column:
    try:
        codes, distinct = _factorized(cells)
    except (TypeError, NotImplementedError):  # lists and the like
        codes, distinct = pd.factorize(cells.map(str))
    texts, stored = _contents(pd.Index(distinct))
    if (codes < 0).any():
        codes = np.where(codes < 0, len(texts), codes)
        texts, stored = pa.concat_arrays([texts, pa.array([""])]), np.append(stored, np.nan)
    return Column(name, narrowed(codes, len(texts)), texts, stored)


def _factorized(cells: pd.Series) -> tuple[Integers, pd.Index]:
    """Dates and keys mostly come in runs, of which only the first cell needs a look."""
    is_plain = isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "iuM"
    if len(cells) > 1000 and (is_plain or isinstance(cells.dtype, pd.CategoricalDtype)):
        values = cells.to_numpy() if is_plain else cells.array.codes
        changes = values[1:] != values[:-1]
        if np.count_nonzero(changes) < len(cells) / 4:
            firsts = np.append(0, np.flatnonzero(changes) + 1)
            codes, distinct = pd.factorize(cells.iloc[firsts])
            return narrowed(codes, len(distinct)).repeat(np.diff(firsts, append=len(cells))), distinct
    return pd.factorize(cells)


def _contents(distinct: pd.Index) -> tuple[pa.Array, Floats]:
    """The text of each value, and its number if it is one."""
    if isinstance(distinct, pd.DatetimeIndex):
        local = distinct.tz_localize(None).to_numpy("datetime64[s]")
        texts = pa.array(local).cast(pa.string())
        if re.fullmatch(r"(Etc/)?(UTC|GMT)|(UTC)?\+00:00|tzutc\(\)", str(distinct.tz)):
            texts = pc.replace_substring_regex(texts, r"(:\d\d)$", r"\1Z")
        return texts, np.full(len(distinct), np.nan)
    if distinct.dtype.kind in "iuf":
        numbers = distinct.to_numpy(np.float64)
        whole = distinct.dtype.kind == "f" and ((numbers == np.rint(numbers)) & (abs(numbers) < 2**53)).all()
        exact = numbers.astype(np.int64) if whole else numbers if distinct.dtype.kind == "f" else distinct
        return pa.array(np.asarray(exact)).cast(pa.string()), numbers
    values: Sequence[Any] = distinct.to_list()
    stored = np.array([float(value) if _is_number(value) else np.nan for value in values])
    return pa.array([spelled(value) for value in values], pa.string()), stored


def _is_number(value: object) -> bool:
    return isinstance(value, int | float | Decimal | np.integer | np.floating) and not isinstance(value, bool)


def spelled(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, Decimal) and value.is_finite() and value == value.to_integral_value():
        return str(int(value))
    if isinstance(value, pd.Period):
        return str(value.start_time.date())
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, tuple):  # a name on several levels, as a pivot leaves
        return spelled(next((part for part in reversed(value) if part != ""), ""))
    if isinstance(value, bytes):
        return _decoded(value)
    return "" if value is None else clean(str(value))


def _decoded(value: bytes) -> str:
    """Bytes that are no text, such as a binary UUID, stay distinct in hexadecimal."""
    with suppress(UnicodeDecodeError):
        if (text := value.decode()).isprintable():
            return clean(text)
    return value.hex()
