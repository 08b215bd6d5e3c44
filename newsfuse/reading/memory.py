"""What a model remembers of how its sales were read, so that later files are read alike."""

from dataclasses import asdict, dataclass, field
from typing import Any

from newsfuse.domain.calendar import Calendar
from newsfuse.errors import InputError
from newsfuse.reading.trace import FileReading


@dataclass(frozen=True)
class CovariateHabit:
    name: str
    known_ahead: bool = True
    categories: list[str] | None = None  # None for numbers
    blank_is_zero: bool = False  # filled only while there is an offer or an event
    sizes: list[float] | None = None  # the least and the greatest, sign and zeros aside


@dataclass(frozen=True)
class Habits:
    """The default is a first reading, with nothing remembered."""

    roles: dict[str, str] = field(default_factory=dict)  # role -> column name
    ignore: list[str] = field(default_factory=list)
    store_columns: list[str] = field(default_factory=list)
    only_store: str | None = None  # stands in where a file has no such column
    only_product: str | None = None
    store_from_file: bool = False
    encoding: str | None = None
    sheet: str | None = None
    separator: str | None = None
    decimal: str | None = None
    date_format: str | None = None
    row_calendar: Calendar | None = None  # of the file's rows
    calendar: Calendar | None = None  # of the orders; coarser than the rows' under --period
    last_day: int | None = None  # with known sales, in days since 1970
    duplicates: str | None = None
    missing: str | None = None
    selling: dict[str, list[str]] = field(default_factory=dict)  # store -> products, where absent means zero
    covariates: list[CovariateHabit] = field(default_factory=list)
    attributes: dict[str, str] = field(default_factory=dict)  # column -> "product" or "store"
    ids: dict[str, list[str]] = field(default_factory=dict)  # of the stores and of the products
    ids_were_numbers: list[str] = field(default_factory=list)  # the keys whose leading zeros may be lost
    file_stores: dict[str, str] = field(default_factory=dict)  # a file's bare name -> its store
    timezone: str | None = None
    keep: list[str] = field(default_factory=list)
    drop: list[str] = field(default_factory=list)
    negated: bool = False  # sales are booked with a minus sign
    left_out: list[str] = field(default_factory=list)  # columns that cannot help to explain demand
    movement: str | None = None  # the column that holds the type of a goods movement
    blank_store: bool = False  # receipts that name no store are a store of their own
    titles: dict[str, str] = field(default_factory=dict)  # product -> its latest title
    labels: dict[str, dict[str, str]] = field(default_factory=dict)  # attribute -> product or store -> value

    @property
    def remembered(self) -> bool:
        return self.calendar is not None

    @property
    def last_period(self) -> int | None:
        """Of the orders' calendar."""
        if self.calendar is None or self.last_day is None or self.calendar.numbered:
            return self.last_day
        return int(self.calendar.periods(self.last_day))

    def decimal_in(self, file: FileReading) -> str | None:
        """A file with another separator comes from another program, and may have another decimal mark."""
        return self.decimal if file.separator == self.separator else None

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, memory: dict[str, Any] | None) -> "Habits":
        if not memory:
            return cls()
        try:
            nested: dict[str, Any] = {name: Calendar(**memory[name]) for name in ("row_calendar", "calendar")}
            nested["covariates"] = [CovariateHabit(**covariate) for covariate in memory["covariates"]]
            return cls(**(memory | nested))
        except (KeyError, TypeError) as error:
            raise InputError(
                "The model's record of how its sales were read is damaged. Fit it again."
            ) from error


def with_newer(memory: dict[str, Any], newer: dict[str, Any] | None) -> dict[str, Any]:
    """A model's memory, with the ids, attributes and last day that newer sales have brought."""
    if not newer:
        return memory
    days = [each["last_day"] for each in (memory, newer) if each.get("last_day") is not None]
    return (
        memory
        | {key: newer[key] for key in ("ids", "titles", "labels")}
        | {"last_day": max(days, default=None)}
    )
