"""Rows of a costs, stock or supply file, matched to the stores and products of the sales."""

import sys
from collections.abc import Sequence
from dataclasses import replace

from newsfuse.domain.series import Series, keys_for
from newsfuse.errors import InputError
from newsfuse.notices import Notice, counted, listing, natural_order, warning
from newsfuse.reading import Keyed


def row_keys(file: Keyed) -> list[Series]:
    ids = (
        file.table[key].tolist() if key in file.table else [""] * len(file.table) for key in Series._fields
    )
    return list(map(Series, *(map(sys.intern, each) for each in ids)))


def mismatches(file: Keyed, series: Sequence[Series], otherwise: str) -> list[Notice]:
    """Name the rows that match nothing, and the series that no row matches."""
    if "members" in file.table:  # rows for a group were matched when their members were found
        grouped = {each for members in file.table["members"].dropna() for each in members}
        rest = replace(file, table=file.table[file.table["members"].isna()].drop(columns="members"))
        notices = mismatches(rest, series, otherwise)
        return [notice for notice in notices if notice.code != "no-row" or not grouped]
    keys = row_keys(file)
    known, given = {key for each in series for key in keys_for(each)}, set(keys)
    unmatched = [
        f"{key} ({file.line_word} {line})"
        for key, line in zip(keys, file.table["line"], strict=True)
        if key not in known
    ]
    if series and keys and len(unmatched) == len(keys):
        kind = file.reading.kind if file.reading and "store" in file.table else None
        other = f" If the file's places are no stores, give --columns '{kind}.store='." if kind else ""
        raise InputError(
            f"No row of {file.source} matches the sales: {listing(unmatched)}. Spell its stores and "
            f"products as the sales do, such as {series[0]}.{other}"
        )
    notices = []
    if unmatched:
        rows = counted(len(unmatched), "row")
        message = (
            f"{file.source}: no store and product of the sales matches {rows}: {listing(unmatched, 20)}."
        )
        message += " Spell them as the sales do, or remove them."
        notices.append(warning("unmatched-rows", message))
    if unlisted := [each for each in series if given.isdisjoint(keys_for(each))]:
        named = (
            sorted(map(str, unlisted), key=natural_order)
            if "store" in file.table
            else dict.fromkeys(each.product for each in unlisted)
        )
        notices.append(
            warning(
                "no-row",
                f"{file.source} has no row for {listing(named, 20)}; they {otherwise}. Add their rows.",
            )
        )
    return notices
