"""Which columns of a file have which role: as mapped, by our own name, by a system's, or by a usual one."""

from collections.abc import Callable, Container, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from newsfuse.errors import InputError
from newsfuse.notices import listing
from newsfuse.reading.mapping import formulas
from newsfuse.reading.mapping.entries import FileMapping
from newsfuse.reading.mapping.rules import column_of, holding, rules_by_column, value_of
from newsfuse.reading.sheets.cells import Column, Floats, Sheet, quoted
from newsfuse.reading.sheets.typed import typed_column
from newsfuse.reading.tables.kinds import KEYS, FileKind
from newsfuse.reading.vocabulary import folded
from newsfuse.reading.vocabulary.spelling import as_first
from newsfuse.reading.vocabulary.systems import Export, Names, any_system

MAPPED = "as mapped"


@dataclass
class Assignment:
    """Holds names, not columns, so that rows can be dropped from `sheet` at any time."""

    sheet: Sheet
    kind: FileKind
    mapping: FileMapping
    export: Export
    taken: dict[str, list[str]] = field(default_factory=dict)  # by role
    why: dict[str, str] = field(default_factory=dict)  # by role
    operands: dict[str, str] = field(default_factory=dict)  # column of a formula -> the formula's role
    tested: dict[str, str] = field(default_factory=dict)  # column of a COLUMN=VALUE -> its key
    aside: dict[str, str] = field(default_factory=dict)  # column -> why it is not needed
    labels: dict[str, str] = field(default_factory=dict)  # as `aside`, but still free for a role
    doubtful: set[str] = field(default_factory=set)  # columns whose cells may matter, whatever their name
    header: tuple[str, ...] = ()

    def take_mapped(self, numbers: Callable[[Column], Floats]) -> None:
        """A formula or a COLUMN=VALUE becomes a column of its own."""
        mapping, sheet = self.mapping, self.sheet
        mapping.refuse_unknown([*KEYS, *self.kind.roles, *self.kind.settings])
        self.header = tuple(sheet.columns)
        self.set_aside(filter(None, map(sheet.find, mapping.all("ignore"))), "ignored by name")
        self.aside |= dict.fromkeys(sheet.withheld, "personal data")
        for key in ("keep", "drop"):
            self.tested |= dict.fromkeys(rules_by_column(sheet, mapping, key), key)
        for role in (role for role in mapping.roles if role not in self.kind.settings):
            texts = [text for text in mapping.all(role) if text not in mapping.all("ignore")]
            columns = [self._mapped(role, text, sheet, numbers) for text in texts]
            if len(columns) > 1 and (role in KEYS or not self.kind.roles[role].several):
                raise InputError(f"--columns gives {mapping.file}.{role} {len(columns)} times. Keep one.")
            self.sheet = self.sheet.with_columns(*columns)
            self.assign(role, columns, MAPPED)

    def __getitem__(self, role: str) -> list[Column]:
        return [self.sheet.columns[name] for name in self.taken.get(role, ())]

    def assign(self, role: str, columns: Iterable[Column], why: str) -> None:
        self.taken[role], self.why[role] = [column.name for column in columns], why

    def set_aside(self, names: Iterable[str], why: str) -> None:
        self.aside = dict.fromkeys(names, why) | self.aside

    def is_mapped(self, role: str) -> bool:
        return self.why.get(role) == MAPPED

    def may_guess(self, role: str) -> bool:
        return role not in self.mapping and not self.mapping.is_pinned

    @property
    def free(self) -> list[Column]:
        used = {*self.operands, *self.aside, *(name for names in self.taken.values() for name in names)}
        return [self.sheet.columns[name] for name in self.header if name not in used]

    def find(self, role: str, fits: Callable[[Column], bool] | None = None) -> list[Column]:
        """Takes the columns for that role, if it has none yet. `fits` overrules the role's own test."""
        if not self.taken.get(role):
            columns, why = self._best(role, fits or self.kind.roles[role].fits)
            self.assign(role, columns, self.why.get(role, why) if role in self.mapping else why)
        return self[role]

    def candidates(self, role: str) -> list[Column]:
        """All that could have the role, without taking them."""
        tiers = self._tiers(role, self.kind.roles[role].fits)
        return self[role] or list(dict.fromkeys(column for columns, _ in tiers for column in columns))

    def is_own_name(self, name: str, role: str) -> bool:
        return folded(as_first(name)) == folded(role)

    def _best(self, role: str, fits: Callable[[Column], bool]) -> tuple[list[Column], str]:
        tiers = self._tiers(role, fits)
        columns, why = next(tiers, ([], ""))
        if self.kind.roles[role].several:
            return list(dict.fromkeys([*columns, *(c for later, _ in tiers for c in later)])), why
        columns = [column for column in columns if not column.empty.all()] or columns[:1]
        if len(columns) > 1:
            raise InputError(
                f"{self.sheet.name}: {listing(quoted(c.name) for c in columns)} could each be {role}. Name "
                f"one, as in {self.mapping.flag(role, columns[0].name)}."
            )
        return columns, why

    def _tiers(self, role: str, fits: Callable[[Column], bool]) -> Iterator[tuple[list[Column], str]]:
        """The free columns that could have the role, in groups from the surest to the least sure."""
        if not self.may_guess(role):
            return
        free = self.free
        own = [column for column in free if self.is_own_name(column.name, role)]
        if any(column.name == role or fits(column) for column in own):
            yield own, "by its name"
        free = [column for column in free if column not in own and not self._has_own_role(column)]
        for column in _in_order(free, self.export[role], fits):
            yield [column], f"as {self.export.system} names it"
        free = [column for column in free if not self.export.knows(column.name)]
        usual: Container[str]
        for usual in self.kind.roles[role].usual if free else ():
            if columns := [column for column in free if column.name in usual and fits(column)]:
                yield columns, "by its name"
        for column in _in_order(free, any_system(self.kind.name)[role], fits):
            yield [column], "by its name"

    def _has_own_role(self, column: Column) -> bool:
        return any(
            self.is_own_name(column.name, role) and own.fits(column) for role, own in self.kind.roles.items()
        )

    def _mapped(self, role: str, text: str, sheet: Sheet, numbers: Callable[[Column], Floats]) -> Column:
        flag = self.mapping.flag(role, text)
        if "=" in text and not formulas.column_named(text, sheet):
            name = sheet.require(column_of(text), flag)
            self.tested.setdefault(name, role)
            rows = holding(sheet.columns[name], [value_of(text)])
            return typed_column(text, pd.Series(np.where(rows, "yes", "no")))
        formula = formulas.parse(text, sheet, flag)
        self.operands |= dict.fromkeys(formula.operands, role)
        return formula.column(sheet, numbers)


def _in_order(columns: list[Column], names: Names, fits: Callable[[Column], bool]) -> list[Column]:
    return sorted((c for c in columns if c.name in names and fits(c)), key=lambda c: names.rank(c.name))
