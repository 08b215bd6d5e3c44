"""Which column is the date, store, product and demand: by flag, by memory, by name or by content."""

from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from newsfuse.errors import InputError
from newsfuse.notices import listing
from newsfuse.reading import vocabulary as names
from newsfuse.reading.columns.content import (
    STATES,
    count_distinct,
    holds_amounts,
    holds_dates,
    is_yes_no,
)
from newsfuse.reading.mapping.entries import FileMapping
from newsfuse.reading.memory import Habits
from newsfuse.reading.options import FLAGGED_ROLES, ReadOptions
from newsfuse.reading.sheets.cells import Column, Sheet, quoted
from newsfuse.reading.sheets.header import IsExpected
from newsfuse.reading.trace import Trace
from newsfuse.reading.values.date_spelling import is_spelled_date
from newsfuse.reading.values.dates import DateReader
from newsfuse.reading.vocabulary.systems import Export, recognised

_OPPOSITE = {"open": "closed", "closed": "open", "sold_out": "in_stock", "in_stock": "sold_out"}


def flag_for(role: str) -> str:
    return f"--{role.replace('_', '-')}-col"


def stated_roles(options: ReadOptions) -> dict[str, str]:
    return {role: name for role in FLAGGED_ROLES if (name := getattr(options, f"{role}_col"))}


def expecting(
    usual: Iterable[Container[str]], options: ReadOptions, habits: Habits, mapping: FileMapping
) -> IsExpected:
    """The names by which a header is recognised."""
    given = [*stated_roles(options).values(), *options.store_columns, *habits.roles.values()]
    given += [text for texts in mapping.entries.values() for text in texts]
    own = {names.folded(name) for name in (*given, *(covariate.name for covariate in habits.covariates))}
    kinds = (*names.STORE, *names.PRODUCT, names.DATE, *usual)
    return lambda name: len(name) < 100 and (names.folded(name) in own or any(name in kind for kind in kinds))


@dataclass
class Roles:
    """Hands out the columns of one sheet, each at most once."""

    sheet: Sheet
    options: ReadOptions
    habits: Habits
    trace: Trace
    found: dict[str, str] = field(default_factory=dict)  # role -> column name
    why: dict[str, str] = field(default_factory=dict)
    movement: str | None = None  # the column of types of goods movements, which stays free

    @cached_property
    def export(self) -> Export:
        """The system that wrote the sheet, as far as its header tells."""
        return recognised("sales", self.sheet.columns, self.options.vocabulary)

    def __getitem__(self, role: str) -> Column:
        return self.sheet.columns[self.found[role]]

    def __contains__(self, role: str) -> bool:
        return role in self.found

    @property
    def free(self) -> list[Column]:
        """The columns that have no role and are not ignored."""
        ignored = map(self.sheet.find, (*self.options.ignore, *self.habits.ignore))
        taken = {*self.found.values(), *ignored, *self.sheet.withheld}
        return [column for name, column in self.sheet.columns.items() if name not in taken]

    @property
    def candidates(self) -> list[Column]:
        """The free columns that nobody has called a covariate."""
        known = (covariate.name for covariate in self.habits.covariates)
        covariates = set(
            map(self.sheet.find, (*(self.options.covariates or ()), *self.options.past_only, *known))
        )
        return [column for column in self.free if column.name not in covariates and not column.empty.all()]

    def assign(self, role: str, name: str, why: str) -> None:
        self.found[role], self.why[role] = name, why

    def take_given(self, roles: Container[str], required: bool) -> None:
        """The columns that a flag names, then those that the model remembers."""
        for role, name in stated_roles(self.options).items():
            if role in roles and role not in self:
                is_new = names.folded(name) != names.folded(self.habits.roles.get(role, ""))
                column = (
                    self.sheet.require(name, flag_for(role)) if required and is_new else self.sheet.find(name)
                )
                if column in self.found.values():
                    raise InputError(
                        f"{flag_for(role)} names {quoted(name)}, which already has another role."
                    )
                if column:
                    self.assign(role, column, f"named by {flag_for(role)}")
        for role, name in self.habits.roles.items():
            column = self.sheet.find(name)
            if role in roles and self.is_vacant(role) and column and column not in self.found.values():
                self.assign(role, column, "as in the model's sales")

    def take_exported(self) -> None:
        """The roles that a known system gives its columns, unless another plainly has that role."""
        for role in () if self.habits.remembered else ("date", "store", "product", "demand"):
            usual, is_given = (
                self.export[role],
                role in stated_roles(self.options) or role in self.habits.roles,
            )
            columns = [column for column in self.candidates if column.name in usual] if usual.listed else []
            rivals = [c.name for c in self.candidates if c not in columns] if columns else []
            is_plain = any(names.folded(n) == role or (role == "demand" and n in names.SOLD) for n in rivals)
            if columns and role not in self and not is_given and not is_plain:
                best = min(columns, key=lambda column: usual.rank(column.name))
                self.assign(role, best.name, f"as {self.export.system} names it")

    def find_keys(self) -> None:
        if "store" not in self and (columns := self._named_stores()):
            self.assign("store", self._finest("store", columns).name, "by its name")
        if "product" not in self and (columns := self._named_products()):
            self.assign("product", self._finest("product", columns).name, "by its name")
        vacant = next((role for role in ("store", "product") if role not in self), None)
        series = [
            c for c in self.candidates if c.name in names.SERIES and len(c.texts) <= len(self.sheet) / 2
        ]
        if vacant and series and "product" not in self:
            self.assign(vacant, series[0].name, "by its name")

    def _named_stores(self) -> list[Column]:
        """Beside a plant, a storage location is only a part of it."""
        columns = self.candidates
        if any(column.name in names.PLANT for column in columns):
            columns = [column for column in columns if column.name not in names.ROOM]
        return self.first_named(names.STORE, columns)

    def _named_products(self) -> list[Column]:
        """A code outranks a title, which may change, unless it is missing on more rows."""
        columns = self.first_named(names.PRODUCT, self.candidates)
        titles = [column for column in columns if column.name not in names.CODE or column.name in names.TITLE]
        if not titles:
            return columns
        named = [c for c in self.candidates if c in columns or c.name in names.PRODUCT[-1]]
        blanks = min(title.counts[title.empty].sum() for title in titles) + len(self.sheet) // 100
        codes = [
            column
            for column in named
            if column not in titles and column.name in names.CODE and column.name not in names.TITLE
            if column.counts[column.empty].sum() <= blanks and _is_code_for(column, titles[0])
        ]
        return codes or columns

    def find_states(self) -> None:
        for role, usual in STATES.items():
            columns = [column for column in self.candidates if column.name in usual and is_yes_no(column)]
            if columns and self.is_vacant(role):
                self.assign(role, columns[0].name, "by its name")
                self.trace.notice(
                    "role", f"{quoted(columns[0].name)} says when a store was {role.replace('_', ' ')}."
                )

    def find_date(self) -> None:
        if "date" in self:
            return
        named = [column for column in self.candidates if column.name in names.DATE]
        dated = [column for column in self.candidates if holds_dates(column)]
        if columns := [column for column in named if column in dated] or dated:
            self.assign("date", self._same_dates(columns).name, "by its name" if named else "by its content")
            if is_spelled_date(self.found["date"]):
                raise InputError(
                    f"{self.sheet.name} starts with a row of data. Add a row that names the columns."
                )
        elif named:
            self.assign("date", named[0].name, "by its name")

    def find_period_number(self) -> None:
        if "date" not in self and (columns := self.first_named(names.PERIODS, self.candidates)):
            self.assign("date", self.only("date", columns).name, "by its name")

    def find_orders(self) -> None:
        columns = [c for c in self.candidates if c.name in names.ORDERS and holds_amounts(c)]
        if "orders" not in self and len(columns) == 1:
            self.assign("orders", columns[0].name, "by its name")
            self.trace.notice("role", f"{quoted(columns[0].name)} holds your own orders, to compare with.")

    def require(self, role: str, advice: str = "") -> None:
        if role not in self:
            raise InputError(
                f"{self.sheet.name}: cannot tell which column is the {role}. {self.sheet.contents} "
                f"Name it with {flag_for(role)}{advice}."
            )

    def is_vacant(self, role: str) -> bool:
        return role not in self and _OPPOSITE.get(role, role) not in self

    @staticmethod
    def first_named(tiers: Sequence[Container[str]], columns: list[Column]) -> list[Column]:
        matching = ([c for c in columns if c.name in tier] for tier in tiers)
        return next(filter(None, matching), [])

    def only(self, role: str, columns: list[Column]) -> Column:
        first = columns[0]
        if all(c.texts.equals(first.texts) and np.array_equal(c.codes, first.codes) for c in columns[1:]):
            return first
        raise self.ambiguous(role, columns)

    def _finest(self, role: str, columns: list[Column]) -> Column:
        """Of a number and a name for the same thing, the one that tells more apart."""
        finest = max(columns, key=lambda column: np.count_nonzero(~column.empty))
        others = (column for column in columns if column is not finest)
        if all(count_distinct([finest.codes, other.codes]) <= 1.5 * len(finest.texts) for other in others):
            return finest
        raise self.ambiguous(role, columns)

    def _same_dates(self, columns: list[Column]) -> Column:
        """Several date columns leave no choice if they agree. A constant one is the date of the export."""
        varying = [column for column in columns if len(column.texts) > 1] or columns
        if len(varying) > 1:
            reader = DateReader(self.sheet, None, self.habits, Trace(), timezone=self.options.timezone)
            filled = np.logical_and.reduce([column.rows_matching(r"\d") for column in varying])
            try:
                days = [reader.read(column.take(filled)).by_row for column in varying] if filled.any() else []
            except InputError:
                days = []
            if not days or any((other != days[0]).any() for other in days):
                raise self.ambiguous("date", varying)
        return varying[0]

    def ambiguous(self, role: str, columns: list[Column]) -> InputError:
        options = listing(quoted(column.name) for column in columns)
        return InputError(
            f"{self.sheet.name}: {options} could each be the {role}. Name one with {flag_for(role)}."
        )


def _is_code_for(code: Column, title: Column) -> bool:
    """Each title has about one code, and a code has few titles. A column called `product` is always meant."""
    is_coarse = len(title.texts) > 3 * len(code.texts) or len(code.texts) == 1 < len(title.texts)
    is_finer = count_distinct([code.codes, title.codes]) <= 1.5 * max(len(code.texts), len(title.texts))
    return (
        title.name != "product" and is_finer and not is_coarse and not code.rows_matching(r"e\+\d\d$").any()
    )
