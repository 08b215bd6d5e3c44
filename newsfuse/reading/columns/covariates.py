"""The columns without a role, as numbers or as categories."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from unicodedata import normalize

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from newsfuse.notices import counted, listing
from newsfuse.reading.limits import MAX_CATEGORIES, refuse_above
from newsfuse.reading.memory import CovariateHabit
from newsfuse.reading.sheets.cells import Column, Floats, matches, quoted
from newsfuse.reading.trace import Trace
from newsfuse.reading.values.numbers import BLANK, numbers_of, strays, with_answers

Place = Callable[[int], str]

_ANOTHER_UNIT = 20  # times larger or smaller than any value in the fit
_MOST_STRAYS = 0.2  # of the filled cells of a numeric column


def is_numeric(column: Column) -> bool:
    """A stray word does not make numbers text, but a 0 among letters does not make letters numbers."""
    values = with_answers(column, numbers_of(column))
    read, stray = ~np.isnan(values), strays(column, np.isnan(values))
    if not stray.any():
        return True
    distinct, share = (
        len(np.unique(values[read])),
        column.counts[stray].sum() / column.counts[read | stray].sum(),
    )
    return bool((distinct > 1 and share <= _MOST_STRAYS) or distinct > 5 * stray.sum())


def learn(column: Column, where: str) -> CovariateHabit:
    if is_numeric(column):
        values = with_answers(column, numbers_of(column))
        is_tick = column.empty.any() and set(np.unique(values[~np.isnan(values)])[:2]) == {1}
        return CovariateHabit(column.name, blank_is_zero=bool(is_tick), sizes=_sizes(values))
    remedy = "Group its values, or leave it out with --ignore."
    refuse_above(MAX_CATEGORIES, count_texts(column), f"categories in {quoted(column.name)}", where, remedy)
    return CovariateHabit(column.name, categories=_categories(column, []))


def count_texts(column: Column) -> int:
    return len(column.texts.unique())


def values_of(column: Column, habit: CovariateHabit, place: Place, trace: Trace) -> Floats | pd.Categorical:
    """Beside the column's texts."""
    column = replace(column, name=habit.name)
    if habit.categories is not None:
        return _as_categories(column, habit.categories)
    values = with_answers(column, numbers_of(column))
    stray = strays(column, np.isnan(values))
    if stray.any():
        row, cells = column.first_row(stray), counted(column.counts[stray].sum(), "cell")
        trace.warn(
            "stray-value",
            f"{place(row)}, column {quoted(column.name)}: {quoted(column.text(row))} is not a number, and "
            f"counts as blank ({cells} in all).",
        )
    _check_units(column, values, habit, place, trace)
    return np.where(column.empty & habit.blank_is_zero, 0.0, values)


def _sizes(values: Floats) -> list[float] | None:
    sizes = abs(values[abs(values) > 0])
    return [float(sizes.min()), float(sizes.max())] if len(sizes) else None


def _check_units(column: Column, values: Floats, habit: CovariateHabit, place: Place, trace: Trace) -> None:
    """20 for 20%, or 1.250 read the other way, is a number all the same, and only its size tells."""
    least, greatest = habit.sizes or (0, np.inf)
    sizes, is_per_cent = abs(values), np.asarray(pc.match_substring(column.texts, "%"))
    odd = (sizes > _ANOTHER_UNIT * greatest) | ((sizes > 0) & (sizes < least / _ANOTHER_UNIT))
    if not odd.any() and is_per_cent.any():
        odd = ~is_per_cent & (sizes > 1)
    if odd.any():
        row = column.first_row(odd)
        trace.warn(
            "odd-value",
            f"{place(row)}, column {quoted(column.name)}: {quoted(column.text(row))} was read as "
            f"{values[column.codes[row]]:g}, far from the column's other values. Check its unit.",
        )


def blank_values(habit: CovariateHabit, rows: int) -> Floats | pd.Categorical:
    if habit.categories is None:
        return np.full(rows, np.nan)
    return pd.Categorical.from_codes(np.full(rows, -1), pd.Index(habit.categories, dtype=str))


def report_unused(unused: Sequence[str], where: str, trace: Trace) -> None:
    if unused:
        trace.notice("unused-column", f"{where}: did not use {listing(map(quoted, unused), 12)}.")


def _plain(text: str) -> str:
    """Rain, rain and `rain.` are one category; A+ and A- are two."""
    return " ".join(normalize("NFKC", text).casefold().rstrip(".").split())


def _categories(column: Column, known: list[str]) -> list[str]:
    """The known ones, and the commonest spelling of each other."""
    spellings = {_plain(text): text for text in known}
    texts, blank = column.texts.to_pylist(), matches(column.texts, BLANK)
    for position in np.argsort(-column.counts, kind="stable"):
        if not blank[position]:
            spellings.setdefault(_plain(texts[position]), texts[position])
    return sorted(spellings.values())


def _as_categories(column: Column, known: list[str]) -> pd.Categorical:
    categories = _categories(column, known)
    code_of = {_plain(text): code for code, text in enumerate(categories)}
    codes = np.array([code_of.get(_plain(text), -1) for text in column.texts.to_pylist()], np.int32)
    return pd.Categorical.from_codes(codes, pd.Index(categories, dtype=str))
