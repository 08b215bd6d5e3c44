"""Files that share their header are read alike, whatever the rows of a single one suggest."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from newsfuse.errors import InputError
from newsfuse.reading import vocabulary as names
from newsfuse.reading.columns.arranging import arrange_sales
from newsfuse.reading.columns.roles import Roles
from newsfuse.reading.memory import Habits
from newsfuse.reading.options import ReadOptions
from newsfuse.reading.sheets.cells import Sheet
from newsfuse.reading.trace import Trace

_MIXED = (
    "The files differ in their columns. If some are not sales, name those with their own flags, such as "
    "--items, --stock and --open-orders."
)


def arranged_alike(
    sheets: Sequence[Sheet], options: ReadOptions, earlier: Habits, trace: Trace
) -> list[Roles]:
    """Those that have rows left. Each role goes to the column that has it in most rows of that header."""
    headers = [frozenset(map(names.folded, sheet.columns)) for sheet in sheets]
    by_content = len(set(headers)) == 1 and not earlier.remembered
    tables = [Roles(sheet, options, earlier, Trace()) for sheet in sheets]
    outcomes = [_attempt(roles, by_content) for roles in tables]
    votes = {header: Counter[tuple[str, str]]() for header in headers}
    for header, roles, outcome in zip(headers, tables, outcomes, strict=True):
        if not isinstance(outcome, InputError):
            votes[header].update(dict.fromkeys(_decisions(roles).items(), len(roles.sheet)))
    arranged = []
    for sheet, header, roles, outcome in zip(sheets, headers, tables, outcomes, strict=True):
        agreed = dict(pair for pair, _ in reversed(votes[header].most_common()))
        if agreed and (isinstance(outcome, InputError) or _decisions(roles) != agreed):
            movement = agreed.pop("movement", earlier.movement)
            roles = Roles(sheet, options, replace(earlier, roles=agreed, movement=movement), Trace())
            outcome = _attempt(roles, by_content)
        if isinstance(outcome, InputError):
            raise outcome if len(votes) == 1 else InputError(f"{outcome} {_MIXED}")
        trace.merge(roles.trace)
        roles.trace, roles.habits = trace, earlier
        arranged += [roles] if outcome else []
    return arranged


def _attempt(roles: Roles, by_content: bool) -> bool | InputError:
    """Whether any row is left, or why the sheet cannot be read."""
    try:
        return arrange_sales(roles, by_content) is not None
    except InputError as error:
        return error


def _decisions(roles: Roles) -> dict[str, str]:
    return roles.found | ({"movement": roles.movement} if roles.movement else {})
