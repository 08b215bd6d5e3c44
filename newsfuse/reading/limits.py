"""How large an input may be. Each limit is far above real use and is checked before memory is spent."""

from newsfuse.errors import InputError

MAX_BYTES = 4_000_000_000  # of one file, once unpacked
MAX_ROWS = 100_000_000
MAX_COLUMNS = 5_000
MAX_CELL_LENGTH = 10_000
MAX_COVARIATES = 200
MAX_CATEGORIES = 1_000
MAX_YEARS = 50


def refuse_above(limit: int, found: int, what: str, where: str, remedy: str) -> None:
    if found > limit:
        raise InputError(f"{where}: {found:,} {what} is past the limit of {limit:,}. {remedy}")
