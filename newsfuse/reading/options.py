"""What the planner can say about how files are read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from newsfuse.domain.calendar import Unit
from newsfuse.reading.mapping.entries import FileMapping, by_file

FLAGGED_ROLES = ("date", "store", "product", "demand", "open", "sold_out", "orders")


@dataclass(frozen=True)
class ReadOptions:
    """Each field is the flag of the same name. What is left unset is recognised from the file."""

    date_col: str | None = None
    store_col: str | None = None
    product_col: str | None = None
    demand_col: str | None = None
    open_col: str | None = None
    sold_out_col: str | None = None
    orders_col: str | None = None  # what the planner really ordered, to compare with
    covariates: tuple[str, ...] | None = None
    past_only: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()
    store_columns: tuple[str, ...] = ()
    in_stock: Path | None = None  # a table by store, product and date; false marks a sold-out period
    duplicates: Literal["sum", "last"] | None = None
    missing: Literal["zero", "unknown"] | None = None
    date_format: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | None = None
    period: Unit | None = None  # sum finer rows into this period
    through: str | None = None  # the last date whose rows are sales; later ones are a plan
    timezone: str | None = None  # in which times given in UTC fall on a day
    keep: tuple[str, ...] = ()  # COLUMN=VALUE: only rows with one of a column's values count
    drop: tuple[str, ...] = ()  # COLUMN=VALUE: rows that do not count
    columns: Sequence[str] | Mapping[str, Any] = ()  # FILE.ROLE=COLUMN, or a dict of roles for each file
    vocabulary: Path | None = None  # the planner's own names, in the form of the files in vocabulary/exports

    @property
    def named_columns(self) -> list[str]:
        roles = filter(None, (getattr(self, f"{role}_col") for role in FLAGGED_ROLES))
        rules = (rule.partition("=")[0] for rule in (*self.keep, *self.drop))
        return [*roles, *rules, *(self.covariates or ()), *self.past_only, *self.ignore, *self.store_columns]

    def mapping(self, file: str) -> FileMapping:
        return self._mappings.get(file, FileMapping(file))

    def spelling(self) -> "ReadOptions":
        """The options that hold for every file of a run, whatever its columns and sheets."""
        shared = ("decimal", "encoding", "timezone", "date_format", "columns", "vocabulary")
        return ReadOptions(**{name: getattr(self, name) for name in shared})

    def with_mapping(self, file: str) -> "ReadOptions":
        """With the mapping of a file that is laid out like the sales as flags. For the sales, flags win."""
        mapping = self.mapping(file)
        given = {f"{role}_col": mapping.one(role) for role in FLAGGED_ROLES} | mapping.spelling
        flags: dict[str, Any] = {
            k: v for k, v in given.items() if v and not (file == "sales" and getattr(self, k))
        }
        lists = ("ignore", "keep", "drop") if file == "sales" else ("ignore",)
        flags |= {key: tuple(dict.fromkeys((*getattr(self, key), *mapping.all(key)))) for key in lists}
        return replace(self, **flags)

    @cached_property
    def _mappings(self) -> dict[str, FileMapping]:
        return by_file(self.columns)


AUTOMATIC = ReadOptions()
