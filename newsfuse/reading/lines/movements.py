"""Goods movements of several types. Transfers, receipts and corrections of the stock are no demand."""

from collections.abc import Iterable

import numpy as np

from newsfuse.notices import listing
from newsfuse.reading import vocabulary as names
from newsfuse.reading.columns.content import count_distinct
from newsfuse.reading.columns.roles import Roles
from newsfuse.reading.lines.filters import kept_columns
from newsfuse.reading.sheets.cells import Column, Integers, quoted
from newsfuse.reading.trace import Trace
from newsfuse.reading.values.numbers import numbers_of
from newsfuse.reading.vocabulary.systems import any_system

_MOST_TYPES = 60


def drop_other_movements(roles: Roles) -> bool:
    """Whether any row is left. A column counts as the type only if some of its cells say sale or issue."""
    export, remembered = roles.export, roles.sheet.find(roles.habits.movement or "")
    for column in roles.free:
        is_named = column.name in export["movement"] or column.name in names.MOVEMENT
        is_possible = column.name in names.STATUS and column.name not in names.term("billing")
        if len(column.texts) > _MOST_TYPES or not (is_named or is_possible or column.name == remembered):
            continue
        texts = column.texts.to_pylist()
        codes = any_system("sales") if is_named else None
        verdicts = [export.says(text.removesuffix(".0"), "issue", "no_demand", codes) for text in texts]
        if column.name in kept_columns(roles) or not (True in verdicts or column.name == remembered):
            continue
        others = np.array([verdict is False for verdict in verdicts])
        if not (is_named or others.any() or column.name == remembered):
            continue
        roles.movement = column.name
        _report(
            roles, column, [text for text, verdict in zip(texts, verdicts, strict=True) if verdict is None]
        )
        for code in np.flatnonzero(others):
            message = (
                f"Left out {{count}} whose {quoted(column.name)} is {quoted(texts[code])}, as no demand."
            )
            advice = " To count them, choose the rows with --keep."
            roles.trace.tally("movements", message + advice, column.counts[code], "line")
        if others.all():
            return False
        roles.sheet = roles.sheet.without(others[column.codes])
        break
    return True


def warn_of_unknown_types(
    columns: Iterable[Column], keys: Iterable[Integers], where: str, trace: Trace
) -> None:
    """Among goods issues: the columns of few values that are fixed by none of `keys`, such as the product."""
    suspects = [column for column in columns if 1 < len(column.texts) <= _MOST_TYPES // 2]
    suspects = [c for c in suspects if c.name not in names.TIME and c.name not in names.UNIT]
    suspects = [c for c in suspects if c.name not in names.IS_MONEY or np.isnan(numbers_of(c)).all()]
    for key in keys:
        suspects = [c for c in suspects if count_distinct([key, c.codes]) > count_distinct([key])]
    if suspects:
        first = suspects[0]
        trace.warn(
            "movements",
            f"{where} books goods issues, and all count as demand. If "
            f"{listing(quoted(c.name) for c in suspects)} tells sales from transfers or corrections, choose "
            f"the sales, as in --keep {quoted(f'{first.name}={first.sample()[0]}')}. If not, name it in "
            "--ignore.",
        )


def _report(roles: Roles, column: Column, others: list[str]) -> None:
    unknown = [text for text in others if text and text not in names.DONE and text not in names.VOID]
    if unknown and not (roles.habits.remembered or roles.options.drop):
        roles.trace.warn(
            "movements",
            f"Rows count as demand whose {quoted(column.name)} is {listing(map(quoted, unknown))}. To leave "
            f"some out, give --drop {quoted(f'{column.name}={unknown[0]}')}; or name all that count with "
            "--keep.",
        )
