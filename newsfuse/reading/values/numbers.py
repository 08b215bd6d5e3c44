"""Numbers as people spell them. The decimal mark is decided from evidence, never from the locale."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from newsfuse.errors import InputError
from newsfuse.reading.sheets.cells import ERROR, UNCOMPUTED, Column, Floats, Mask, Sheet, matches
from newsfuse.reading.trace import Trace

BLANK = r"^(|[-–—.?]+|#?n/?a|#nv|n\.a\.|nan|nat|null|<na>|\\n|k\.a\.|n/d)$"
_NO_NUMBER = f"{BLANK}|^(none|missing)$"  # in a column of text these two are categories
_YES = r"^(y|yes|t|true|x|✓|j|ja|wahr|oui|vrai|s[ií]|verdadero|sim|verdadeiro|waar|vero|on)\.?$"
_NO = r"^(n|no|f|false|nein|falsch|non|faux|falso|n[aã]o|nee|onwaar|off)\.?$"
_CURRENCY = r"(?:r|us|[acs])?\p{Sc}|eur|euros?|usd|gbp|chf|brl|mxn|cad|aud|sek|nok|dkk|pln|kr\.?|zł|kč|fr\."
_UNIT = r"%|°[cf]?|kg|mm|km/h|pcs?\.?|pieces?|units?|ea|stk\.?|st\.?|stück|stuks|uds?\.?|un\.?"
_LARGEST = 1e30  # beyond this a cell is a fault, and its square would soon overflow
_MARK_NAMES = {".": "point", ",": "comma"}


@dataclass(frozen=True, eq=False)
class Numerals:
    """The value of each of a column's texts under a decimal point and under a decimal comma; NaN if none."""

    column: Column
    under: dict[str, Floats]

    @classmethod
    def of(cls, column: Column) -> "Numerals":
        stored = np.full(len(column.texts), np.nan) if column.stored is None else column.stored
        spelled = np.isnan(stored) & ~column.empty
        under = {mark: stored.copy() for mark in _MARK_NAMES}
        for mark, values in _parsed(column.texts.filter(spelled)).items():
            under[mark][spelled] = values
            under[mark][~(abs(under[mark]) < _LARGEST)] = np.nan
        return cls(column, under)

    @cached_property
    def is_numeric(self) -> bool:
        numbers = ~np.isnan(self.under["."]) | ~np.isnan(self.under[","])
        stray = non_numbers(self.column, ~numbers)
        if not stray.any():
            return bool(numbers.any())
        return bool(self.column.counts[numbers].sum() > self.column.counts[stray].sum())

    @cached_property
    def mark(self) -> str | None:
        """The decimal mark that the column itself proves."""
        point, comma = (np.count_nonzero(~np.isnan(values)) for values in self.under.values())
        return None if point == comma or not self.is_numeric else "." if point > comma else ","

    @property
    def likely(self) -> Floats:
        """Row by row, before the mark is settled: enough to judge what a column is."""
        return self.under[self.mark or "."][self.column.codes]

    @cached_property
    def ambiguous(self) -> Mask:
        """Texts such as 1.234, which are numbers under either mark."""
        return np.asarray(abs(self.under["."] - self.under[","]) > 0)


def common_mark(columns: Iterable[Numerals]) -> str | None:
    marks = {numerals.mark for numerals in columns} - {None}
    return marks.pop() if len(marks) == 1 else None


@dataclass(frozen=True)
class NumberReader:
    """Reads the numbers of one file."""

    sheet: Sheet
    stated: str | None  # by --decimal
    usual: str | None  # in the file's other columns, in other files, or in the model's memory
    trace: Trace

    def read(self, numerals: Numerals, exact: bool = False) -> Column:
        """The column with its numbers stored. In an `exact` one, a factor of 1,000 would spoil the orders."""
        mark = self.stated or numerals.mark or self.usual or self._guess_mark(numerals, exact)
        return replace(numerals.column, stored=numerals.under[mark])

    def quantities(self, numerals: Numerals) -> Floats:
        """Row by row, NaN for blank. Anything that is no number stops the run."""
        column = self.read(numerals, exact=True)
        if (errors := matches(column.texts, ERROR)).any():
            raise spreadsheet_error(self.sheet, column, errors)
        return self._by_row(column, numbers_of(column), "a number")

    def flags(self, column: Column, yes: str = _YES, no: str = _NO) -> Floats:
        """Row by row: 1, 0 or NaN. `yes` and `no` match further words for each."""
        numerals = Numerals.of(column)
        values = np.fmax(numerals.under["."], numerals.under[","])
        values = with_answers(column, values, f"{_YES}|{yes}", f"{_NO}|{no}")
        return self._by_row(column, abs(np.sign(values)), "yes or no")

    def _by_row(self, column: Column, values: Floats, wanted: str) -> Floats:
        unreadable = non_numbers(column, np.isnan(values))
        if unreadable.any():
            row = column.first_row(unreadable)
            has_other_mark = re.fullmatch(r"\d+[.,]\d+", column.text(row))
            remedy = "give the decimal mark with --decimal" if has_other_mark else "leave it empty"
            raise InputError(f"{self.sheet.cell(row, column)} is not {wanted}. Correct it, or {remedy}.")
        return values[column.codes]

    def _guess_mark(self, numerals: Numerals, exact: bool) -> str:
        """For a column in which every mark is followed by just three digits."""
        column = numerals.column
        if not numerals.ambiguous.any() or not (exact or numerals.is_numeric):
            return "."
        row = column.first_row(numerals.ambiguous)
        seen, other = (",", ".") if "," in column.text(row) else (".", ",")
        is_grouped = _looks_grouped(numerals, seen)
        # Where commas separate the cells, the point is the decimal mark.
        writes_points = self.sheet.file.separator in (",", None)
        if writes_points and seen == "." and not is_grouped:
            return "."
        cell = self.sheet.cell(row, column)
        if writes_points and seen == ",":
            mark = "."
        elif exact:
            raise InputError(
                f"{cell} may have decimals or thousands. Give --decimal . or --decimal , to say."
            )
        else:
            mark = other if is_grouped else seen
        value = numerals.under[mark][column.codes[row]]
        self.trace.notice("decimal", f"{cell} was read as {value:g}. If that is wrong, give --decimal.")
        return mark


def spreadsheet_error(sheet: Sheet, column: Column, errors: Mask) -> InputError:
    """`errors` are beside the column's texts."""
    row = column.first_row(errors)
    if column.text(row) == UNCOMPUTED:
        return InputError(
            f"{sheet.cell(row, column)} stands for a formula whose result was never computed. "
            "Open the workbook in a spreadsheet, and save it."
        )
    return InputError(
        f"{sheet.cell(row, column)} is not a number, but a spreadsheet's error. Correct or clear it."
    )


def has_currency_sign(column: Column) -> bool:
    sample = pa.array(column.sample(), pa.string())
    return bool(len(sample) and matches(sample, rf"^[-+(]? *({_CURRENCY})|({_CURRENCY})[-)]?$").mean() > 0.5)


def numbers_of(column: Column) -> Floats:
    return np.full(len(column.texts), np.nan) if column.stored is None else column.stored


def non_numbers(column: Column, unread: Mask) -> Mask:
    """Those of the unread texts that do not stand for a blank."""
    found = unread.copy()
    found[unread] = ~matches(column.texts.filter(unread), _NO_NUMBER)
    return found


def with_answers(column: Column, values: Floats, yes: str = _YES, no: str = _NO) -> Floats:
    """With 1 and 0 for the words for yes and no."""
    unread = np.isnan(values)
    texts, answered = column.texts.filter(unread), values.copy()
    answered[unread] = np.select([matches(texts, yes), matches(texts, no)], [1.0, 0.0], np.nan)
    return answered


def spelling_of(numerals: Numerals) -> str:
    marks = [f"decimal {_MARK_NAMES[numerals.mark]}"] if numerals.mark else []
    signs = {"currency sign": _CURRENCY, "per cent, as a fraction": "%"}
    head = numerals.column.texts[:200]
    return ", ".join(marks + [name for name, sign in signs.items() if matches(head, sign).any()])


def _looks_grouped(numerals: Numerals, seen: str) -> bool:
    """1.214 beside 987 is probably a thousand and more; beside 2 it is probably not."""
    values = abs(numerals.under[seen])
    others = values[~numerals.ambiguous & (values > 0)]
    return bool(
        len(others) and others.max() < 1000 and others.max() > 10 * np.median(values[numerals.ambiguous])
    )


def _parsed(texts: pa.Array) -> dict[str, Floats]:
    try:
        plain = texts.cast(pa.float64()).to_numpy()
    except pa.ArrowInvalid:
        digits, factor = _undressed(texts)
        return {mark: _value(digits, mark) / factor for mark in _MARK_NAMES}
    has_point = np.asarray(pc.match_substring(texts, "."))
    grouped = matches(texts, r"^[-+]?[1-9]\d{0,2}\.\d{3}$")
    under_comma = np.where(has_point, np.nan, plain)
    under_comma[grouped] = np.rint(plain[grouped] * 1000)
    return {".": plain, ",": under_comma}


def _undressed(texts: pa.Array) -> tuple[pa.Array, Floats]:
    """The digits and marks alone, and the divisor that sign and per cent amount to."""
    texts = pc.utf8_lower(pc.utf8_normalize(texts, "NFKC"))
    divisor = np.where(matches(texts, "%"), 100.0, 1.0)
    for pattern, replacement in (
        ("[−–]", "-"),
        (rf"^(?:(?:{_CURRENCY}) *-|- *(?:{_CURRENCY}))$", "0"),  # the accountant's zero
        (rf"^([-+(]?) *(?:{_CURRENCY}) *", r"\1"),
        (rf"([\d)-]) *(?:{_CURRENCY}|{_UNIT})([-)]?)$", r"\1\2"),
        (r"(\d)[.,]-$", r"\1"),  # 12,- is twelve exactly
        (r"^\((.*)\)$|^(.*\d) ?-$", r"-\1\2"),
    ):
        texts = pc.replace_substring_regex(texts, pattern, replacement)
    divisor[np.asarray(pc.starts_with(texts, "-"))] *= -1
    return pc.replace_substring_regex(texts, r"^[-+] ?([\d.,])", r"\1"), divisor


def _value(digits: pa.Array, mark: str) -> Floats:
    group = f"[{',' if mark == '.' else '.'} '’]"
    whole = (
        rf"\d+|[1-9]\d{{0,2}}({group}\d{{3}})+|[1-9]\d?({group}\d\d)+{group}\d{{3}}"  # the last as in India
    )
    valid = matches(digits, rf"^(({whole})([{mark}]\d*)?|[{mark}]\d+)(e[-+]?\d{{1,3}})?$")
    plain = pc.replace_substring(pc.replace_substring_regex(digits.filter(valid), group, ""), mark, ".")
    values = np.full(len(digits), np.nan)
    values[valid] = plain.cast(pa.float64()).to_numpy()
    return values
