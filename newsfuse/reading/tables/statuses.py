"""Rows that do not count, by a status such as Draft or Quarantined, or by a tick under Closed or Disabled."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from newsfuse.notices import listing
from newsfuse.reading import vocabulary as names
from newsfuse.reading.sheets.cells import Column, Mask, matches, quoted
from newsfuse.reading.tables.accounting import harmless
from newsfuse.reading.tables.keyed import KeyedFile
from newsfuse.reading.tables.kinds import NO_DATE, Role, has_dates, has_ticks
from newsfuse.reading.values.numbers import BLANK, Numerals, with_answers
from newsfuse.reading.vocabulary.systems import any_system

_MOST_STATUSES = 30

STATUS = Role.of(
    "state",
    fits=lambda column: (
        len(column.texts) <= _MOST_STATUSES
        and column.name not in names.term("billing")
        and not (column.name not in names.STATUS and Numerals.of(column).is_numeric)
    ),
    several=True,
)


@dataclass(frozen=True)
class Statuses:
    """What the role `status` means in one kind of file."""

    counting: str  # the term for statuses under which a row counts
    excluded: str  # and the term for the others
    flag: str  # the role whose tick also excludes a row
    effect: str  # of being excluded, to end a sentence

    def rows(self, file: KeyedFile, also: Sequence[Column] = ()) -> Mask:
        """The excluded ones. The columns `also` have other roles, but may name a place such as Quarantine."""
        columns, rows = file.columns, np.zeros(len(file.sheet), bool)
        named = columns.find("status")
        if columns.may_guess("status") and (
            unnamed := [c for c in columns.free if self._are_all_known(c, file)]
        ):
            columns.assign("status", [*named, *unnamed], "by its cells")
        columns.doubtful |= {column.name for column in columns.free if False in self._verdicts(column, file)}
        for column in (*columns["status"], *also):
            if columns.tested.get(column.name) != "keep" and len(column.texts) <= _MOST_STATUSES:
                verdicts = {text: self._counts(text, file) for text in column.texts.to_pylist()}
                for code in (code for code, text in enumerate(verdicts) if verdicts[text] is False):
                    how = f"whose {quoted(column.name)} is {quoted(column.texts[code].as_py())}"
                    rows |= self._reported(file, (column.codes == code) & ~rows, how)
                if column not in also and column.name not in columns.tested:
                    self._warn(file, column, [text for text, counts in verdicts.items() if counts is None])
        return rows

    def ticked_rows(self, file: KeyedFile, columns: Sequence[Column], by_no: bool = False) -> Mask:
        """`by_no`: the rows that say no, as under Active."""
        rows = np.zeros(len(file.sheet), bool)
        for column in columns:
            marked = _ticks(column, file)[column.codes] == (not by_no)
            rows |= self._reported(file, marked & ~rows, f"marked in {quoted(column.name)}")
        return rows

    def _counts(self, text: str, file: KeyedFile) -> bool | None:
        """None if unknown."""
        columns = file.columns
        verdict = columns.export.says(text, self.counting, self.excluded, any_system(columns.kind.name))
        return not text or (False if verdict is None and text in names.VOID else verdict)

    def _verdicts(self, column: Column, file: KeyedFile) -> set[bool | None]:
        """Of a column without a status's name; none if it cannot be one."""
        is_other = column.name in names.term("billing") or column.name in file.columns.export["other"]
        if is_other or len(column.texts) > _MOST_STATUSES or matches(column.texts, r"^[\d\W]*$").all():
            return set()
        return {self._counts(text, file) for text in column.texts.to_pylist()}

    def _are_all_known(self, column: Column, file: KeyedFile) -> bool:
        if False not in (verdicts := self._verdicts(column, file)):
            return False
        is_cancelled = column.name in names.STATUS and any(text in names.VOID for text in column.sample())
        return is_cancelled or (None not in verdicts and not _is_label(column, file))

    def _reported(self, file: KeyedFile, rows: Mask, how: str) -> Mask:
        file.trace.tally("status", f"{file.sheet.name}: {{count}} {how}: {self.effect}.", rows.sum())
        return rows

    def _warn(self, file: KeyedFile, column: Column, unknown: list[str]) -> None:
        if unknown:
            mapping = file.columns.mapping
            file.trace.warn(
                "unknown-status",
                f"{file.sheet.name}: rows whose {quoted(column.name)} is {listing(map(quoted, unknown), 10)} "
                f"count like any other. If one means {self.effect}, give "
                f"{mapping.flag(self.flag, f'{column.name}=VALUE')}. If the column changes no order, "
                f"give {mapping.flag('ignore', column.name)}.",
            )


def _is_label(column: Column, file: KeyedFile) -> bool:
    """A pub has a category Draft."""
    return (
        len(column.texts) > 1
        and harmless(column, file.columns) is not None
        and column.name not in names.STATUS
    )


def _ticks(column: Column, file: KeyedFile) -> np.ndarray:
    """Beside the texts: 1, 0, or NaN for blank. A date is a tick, and a blank beside ticks is no."""
    if not has_ticks(column) and has_dates(column):
        return np.where(matches(column.texts, NO_DATE), 0.0, 1.0)
    values = abs(np.sign(with_answers(column, Numerals.of(column).under["."])))
    is_blank = matches(column.texts, BLANK)
    values[np.isnan(values) & matches(column.texts, r"^[a-z]$")] = 1
    file.refuse((np.isnan(values) & ~is_blank)[column.codes], column, "is not yes or no. Correct it")
    is_ticked = matches(column.texts, r"^[x✓]$").any() and not (values == 0).any()
    return np.where(is_blank & is_ticked, 0.0, values)
