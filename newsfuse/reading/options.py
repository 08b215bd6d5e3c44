"""What the planner can say about how files are read."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from newsfuse.domain.calendar import Unit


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

    def spelling(self) -> "ReadOptions":
        """The options that hold for every file of a run, whatever its columns and sheets."""
        return ReadOptions(decimal=self.decimal, encoding=self.encoding, timezone=self.timezone)


AUTOMATIC = ReadOptions()
