"""The columns without a role, as numbers or as categories."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from newsfuse.errors import InputError
from newsfuse.notices import counted
from newsfuse.reading import vocabulary as names
from newsfuse.reading.limits import MAX_CATEGORIES, refuse_above
from newsfuse.reading.memory import CovariateHabit
from newsfuse.reading.sheets.cells import ERROR, UNCOMPUTED, Column, Floats, Integers, matches, quoted
from newsfuse.reading.trace import Trace
from newsfuse.reading.values.numbers import BLANK, non_numbers, numbers_of, with_answers

Place = Callable[[int], str]

NO_OFFER = "(none)"  # the category of a blank, in a column that is filled only now and then

_MOST_OFFERS = 12  # distinct values of such a column of numbers
_ANOTHER_UNIT = 20  # times larger or smaller than any value in the fit
_MOST_STRAYS = 0.2  # of the filled cells of a numeric column


def is_numeric(column: Column) -> bool:
    """A stray word does not make numbers text, but a 0 among letters does not make letters numbers."""
    values = with_answers(column, numbers_of(column))
    read, stray = ~np.isnan(values), non_numbers(column, np.isnan(values))
    if not stray.any():
        return True
    distinct, share = (
        len(np.unique(values[read])),
        column.counts[stray].sum() / column.counts[read | stray].sum(),
    )
    return bool((distinct > 1 and share <= _MOST_STRAYS) or distinct > 5 * stray.sum())


def learn(column: Column, days: Integers, where: str) -> CovariateHabit:
    """`days` are beside the column's rows."""
    if is_numeric(column):
        values = with_answers(column, numbers_of(column))
        distinct = np.unique(values[~np.isnan(values)])
        is_tick = column.empty.any() and set(distinct[:2]) == {1}
        is_offer = 0 not in distinct and _is_occasional(column, days, few=len(distinct) <= _MOST_OFFERS)
        return CovariateHabit(column.name, blank_is_zero=bool(is_tick or is_offer), sizes=_sizes(values))
    remedy = "Group its values, or leave it out with --ignore."
    refuse_above(MAX_CATEGORIES, count_texts(column), f"categories in {quoted(column.name)}", where, remedy)
    categories = _categories(column, [])
    is_offer = not any(text in names.NOTHING for text in categories) and _is_occasional(
        column, days, few=True
    )
    return CovariateHabit(column.name, True, sorted(categories + [NO_OFFER] * is_offer), is_offer)


def widened(habit: CovariateHabit, column: Column) -> CovariateHabit:
    """With the categories and sizes of more rows."""
    if habit.categories is not None:
        return replace(habit, categories=_categories(column, habit.categories))
    return replace(
        habit, sizes=_sizes(np.append(with_answers(column, numbers_of(column)), habit.sizes or []))
    )


def _is_occasional(column: Column, days: Integers, few: bool) -> bool:
    """Whether a blank means that there is none, and not that nobody knows. `few`: it has few values."""
    is_blank = matches(column.texts, BLANK)
    if not is_blank.any() or is_blank.all():
        return False
    if column.name in names.OFFER:
        return True
    blank = is_blank[column.codes]
    in_use = (days >= days[~blank].min()) & (days <= days[~blank].max())
    is_once = count_texts(column) == 2 and blank.mean() > 0.5 and not is_numeric(column)
    return is_once or bool(few and column.name not in names.KNOWN_AHEAD and blank[in_use].mean() >= 0.4)


def count_texts(column: Column) -> int:
    return len(column.texts.unique())


def values_of(column: Column, habit: CovariateHabit, place: Place, trace: Trace) -> Floats | pd.Categorical:
    """Beside the column's texts."""
    column = replace(column, name=habit.name)
    if (uncomputed := matches(column.texts, f"^{UNCOMPUTED}$")).any():
        raise InputError(
            f"{place(column.first_row(uncomputed))}, column {quoted(column.name)}: a formula's result was "
            "never computed. Open the workbook in a spreadsheet, and save it."
        )
    if habit.categories is not None:
        return _as_categories(column, habit)
    values = with_answers(column, numbers_of(column))
    stray = non_numbers(column, np.isnan(values))
    if stray.any():
        row, cells = column.first_row(stray), counted(column.counts[stray].sum(), "cell")
        trace.warn(
            "stray-value",
            f"{place(row)}, column {quoted(column.name)}: {quoted(column.text(row))} is not a number, and "
            f"counts as blank ({cells} in all).",
        )
    _check_units(column, values, habit, place, trace)
    return np.where(matches(column.texts, BLANK), 0.0, values) if habit.blank_is_zero else values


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


def _categories(column: Column, known: list[str]) -> list[str]:
    """The known ones, and the commonest spelling of each other."""
    spellings = {names.plain(text): text for text in known}
    texts, blank = column.texts.to_pylist(), matches(column.texts, f"{BLANK}|{ERROR}")
    for position in np.argsort(-column.counts, kind="stable"):
        if not blank[position]:
            spellings.setdefault(names.plain(texts[position]), texts[position])
    return sorted(spellings.values())


def _as_categories(column: Column, habit: CovariateHabit) -> pd.Categorical:
    categories = _categories(column, habit.categories or [])
    code_of = {names.plain(text): code for code, text in enumerate(categories)}
    codes = np.array([code_of.get(names.plain(text), -1) for text in column.texts.to_pylist()], np.int32)
    if habit.blank_is_zero:
        says_none = [text in names.NOTHING for text in column.texts.to_pylist()]
        codes[matches(column.texts, BLANK) | says_none] = code_of[NO_OFFER]
    return pd.Categorical.from_codes(codes, pd.Index(categories, dtype=str))
