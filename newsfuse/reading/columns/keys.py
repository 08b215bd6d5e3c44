"""The ids of stores and products: damaged by a spreadsheet, or known from the sales."""

import numpy as np
import pyarrow as pa

from newsfuse.errors import InputError
from newsfuse.notices import listing
from newsfuse.reading import vocabulary as names
from newsfuse.reading.columns.roles import Roles, flag_for
from newsfuse.reading.sheets.cells import ERROR, UNCOMPUTED, Column, matches, quoted
from newsfuse.reading.trace import Trace
from newsfuse.reading.values.numbers import spreadsheet_error

KEYS = ("store", "product")

_ROUNDED = r"^\d([.,]\d+)?e\+\d\d$"


def check_ids(roles: Roles) -> None:
    for key in filter(roles.__contains__, KEYS):
        column = roles[key]
        _refuse_rounded(roles, key)
        if (uncomputed := matches(column.texts, f"^{UNCOMPUTED}$")).any():
            raise spreadsheet_error(roles.sheet, column, uncomputed)
        errors = matches(column.texts, ERROR)  # a look-up that failed names no product
        blanks = dict.fromkeys(column.texts.filter(errors).to_pylist(), "")
        if changes := blanks | _respelled(roles, key):
            texts = [changes.get(text, text) for text in column.texts.to_pylist()]
            roles.sheet = roles.sheet.with_columns(column.rewritten(pa.array(texts, pa.string())))


def are_numbers(column: Column) -> bool:
    """Whether the source stored them so, and thereby dropped any leading zeros."""
    return column.stored is not None and not np.isnan(column.stored).all()


def _refuse_rounded(roles: Roles, key: str) -> None:
    column = roles[key]
    rounded, long = matches(column.texts, _ROUNDED), matches(column.texts, r"^\d{12,}$")
    if long.any() and matches(column.texts, r"^\d{3}[1-9]\d\d0{6,}$")[long].all():  # saved again as a number
        rounded = rounded | long
    if rounded.any():
        raise InputError(
            f"{roles.sheet.cell(column.first_row(rounded), column)} is an id that was rounded, so different "
            f"{key}s may share it. Export the ids as text, or name another column with {flag_for(key)}."
        )


def _respelled(roles: Roles, key: str) -> dict[str, str]:
    """A workbook shows 0007 and stores 7. Between two texts, 007 and 7 stay different ids."""
    column, known = roles[key], set(roles.habits.ids.get(key, ()))
    if not known or not (are_numbers(column) or key in roles.habits.ids_were_numbers):
        return {}
    own = set(column.texts.to_pylist())
    spellings: dict[str, list[str]] = {}
    for name in filter(str.isdigit, known - own):
        spellings.setdefault(name.lstrip("0"), []).append(name)
    strangers = filter(str.isdigit, sorted(own - known))
    changes = {name: alike[0] for name in strangers if len(alike := spellings.get(name.lstrip("0"), [])) == 1}
    if changes:
        pairs = listing(f"{quoted(name)} as {quoted(other)}" for name, other in changes.items())
        roles.trace.notice("leading-zeros", f"{roles.sheet.name}: read the {key} {pairs}, as in the sales.")
    return changes


def find_keys_by_ids(roles: Roles, columns: list[Column]) -> None:
    """In a small table: the one of those columns that holds the model's stores, or its products."""
    for key in KEYS:
        known = set(roles.habits.ids.get(key, ()))
        if key in roles or len(known) < 2:
            continue
        free = (
            column for column in columns if column in roles.free and column.name not in names.COUNTS_UNITS
        )
        found = [
            c for c in free if (ids := c.sample()) and sum(map(known.__contains__, ids)) >= 0.8 * len(ids)
        ]
        if found:
            name = roles.only(key, found).name
            roles.assign(key, name, f"holds the model's {key}s")
            roles.trace.notice("role", f"{roles.sheet.name}: {quoted(name)} holds the {key}s of the sales.")


def warn_of_near_twins(ids: list[str], key: str, trace: Trace) -> None:
    spellings: dict[str, list[str]] = {}
    for name in ids:
        spellings.setdefault(names.plain(name.removesuffix(".0")), []).append(name)
    for twins in (twins for twins in spellings.values() if len(twins) > 1):
        message = f"{listing(map(quoted, twins))} count as different {key}s. If not, spell them alike."
        trace.warn("similar-ids", message)
