"""Rows that are for a supplier, a category or any other attribute. Such a key is never dropped."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from newsfuse.domain.series import Series
from newsfuse.errors import InputError
from newsfuse.notices import Notice, listing, warning
from newsfuse.reading import vocabulary as names
from newsfuse.reading.sheets.cells import Column, quoted
from newsfuse.reading.tables.assignment import Assignment
from newsfuse.reading.tables.keyed import Keyed, KeyedFile
from newsfuse.reading.tables.kinds import KEYS, Role

GROUP = Role((), several=True)
GROUPS_HARMLESS = ("comment", "audit")

Attributes = Mapping[str, Callable[[Series], str | None]]  # by name: how to look up a series' own value


def find_groups(file: KeyedFile) -> list[Column]:
    """Any column that is left, unless it is known to be harmless. `with_members` settles what it is."""
    columns = file.columns
    if columns.may_guess("group") and not columns["group"]:
        ignored = set(map(file.sheet.find, columns.mapping.all("ignore")))
        personal = [file.sheet.columns[name] for name in sorted(file.sheet.withheld) if name not in ignored]
        rest = [column for column in (*columns.free, *personal) if column.name not in columns.tested]
        columns.assign(
            "group", [c for c in rest if not c.empty.all() and _may_choose(c, columns)], "may choose items"
        )
    return columns["group"]


def _may_choose(column: Column, columns: Assignment) -> bool:
    """A key is one even if all rows have the same value, or 0."""
    is_remark = any(column.name in usual for usual in names.terms(*GROUPS_HARMLESS))
    return not is_remark and column.name not in columns.labels


def group_values(file: KeyedFile) -> dict[str, Any]:
    """`group`, if the file has any: for each row, the filled cells of those columns by name."""
    texts = {column.name: file.texts(column) for column in find_groups(file)}
    rows = [
        {name: cells[row] for name, cells in texts.items() if cells[row]} for row in range(len(file.sheet))
    ]
    return {"group": rows} if any(rows) else {}


def with_members(file: Keyed, series: Sequence[Series], attributes: Attributes) -> Keyed:
    """With `members` in place of `group`: the series that a row is for, or None if its keys say that."""
    if "group" not in file.table:
        return file
    known = {
        name: pd.Series([names.plain(look_up(s) or "") for s in series])
        for name, look_up in attributes.items()
    }
    own = pd.DataFrame(series, columns=list(KEYS))
    rows, notices, meant = file.table.to_dict("records"), list(file.notices), dict[str, str]()
    for name in dict.fromkeys(name for row in rows for name in row["group"]):
        if any(name in usual for usual in names.terms("author", "value")) and not names.spelled_alike(
            name, known
        ):
            continue
        using = [row for row in rows if name in row["group"]]
        if attribute := _attribute_for(name, {names.plain(row["group"][name]) for row in using}, known):
            meant[name] = attribute
            if not names.spelled_alike(name, [attribute]):
                notices.append(Notice("role", f"{file.source}: read {quoted(name)} as {quoted(attribute)}."))
        else:
            notices += _without_key(file, name, using, attributes)
    members: list[tuple[Series, ...] | None] = []
    for row in rows:
        tests = [known[meant[n]] == names.plain(text) for n, text in row["group"].items() if n in meant]
        if not tests or all(row.get(key) for key in KEYS):
            members.append(None)
            continue
        tests += [own[key] == row[key] for key in KEYS if row.get(key)]
        members.append(tuple(series[k] for k in own.index[pd.concat(tests, axis=1).all(axis=1)]))
        if not members[-1]:
            cells = listing(f"{name} {quoted(text)}" for name, text in row["group"].items() if name in meant)
            message = (
                f"{file.source}, {file.line_word} {row['line']}: no item has {cells}. Check the spelling."
            )
            notices.append(warning("unmatched-rows", message))
    table = file.table.drop(columns="group").assign(members=pd.Series(members, file.table.index, object))
    return replace(file, table=table, notices=tuple(notices))


def _attribute_for(name: str, values: set[str], known: Mapping[str, pd.Series]) -> str | None:
    """By its name or, as for `Lieferant` beside `supplier`, by its values."""
    if found := names.spelled_alike(name, known):
        return found
    if name in names.term("supplier") and "supplier" in known:
        return "supplier"
    holding = [attribute for attribute, cells in known.items() if values <= set(cells)]
    return holding[0] if len(holding) == 1 and not any(map(str.isdigit, values)) else None


def _without_key(file: Keyed, name: str, rows: list[dict[str, Any]], attributes: Attributes) -> list[Notice]:
    """A row that names its product, or under an unknown column at least its store, can do without it."""
    assert file.reading is not None
    ignore = f"If it changes no order, give --columns '{file.reading.kind}.ignore={name}'."
    is_group = _names_group(name)
    needing = [row for row in rows if not row.get("product") and (is_group or not row.get("store"))]
    row = (needing or rows)[0]
    cell = (
        f"{file.source}, {file.line_word} {row['line']}, column {quoted(name)}: {quoted(row['group'][name])}"
    )
    if needing:
        choices = listing(["store", "product", *map(quoted, attributes)], 20)
        raise InputError(
            f"{cell} may say which items the row is for, but neither the items nor the sales have such a "
            f"column. Rows can be for {choices}. {ignore}"
        )
    return (
        []
        if is_group
        else [warning("unknown-column", f"{cell} was not used, so the orders may be wrong. {ignore}")]
    )


def _names_group(name: str) -> bool:
    return name in names.term("supplier") or name in names.term("attribute")
