"""Keyword arguments, sorted into the options that each part takes."""

import csv
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from newsfuse.errors import InputError
from newsfuse.notices import listing
from newsfuse.reading import ReadOptions, Source

Sources = Source | Sequence[Source]
_LISTS = ("covariates", "past_only", "ignore", "store_columns")


def take(kind: type, keywords: dict[str, Any]) -> dict[str, Any]:
    """Remove from the keywords those that are fields of a dataclass."""
    return {field.name: keywords.pop(field.name) for field in fields(kind) if field.name in keywords}


def read_options(keywords: dict[str, Any]) -> ReadOptions:
    """From the keywords that are left once all others have been taken."""
    given = {name: value for name, value in take(ReadOptions, keywords).items() if value is not None}
    if keywords:
        raise InputError(f"There is no option {listing(keywords)}.")
    for name in given.keys() & _LISTS:
        names = (
            next(csv.reader([given[name]], skipinitialspace=True))
            if isinstance(given[name], str)
            else given[name]
        )
        given[name] = tuple(each.strip() for each in names if each.strip())
    if isinstance(given.get("in_stock"), str):
        given["in_stock"] = Path(given["in_stock"])
    return ReadOptions(**given)
