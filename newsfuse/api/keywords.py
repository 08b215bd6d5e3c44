"""Checked keywords, as the options that each stage takes."""

import csv
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from newsfuse.options.declaration import FILE, NAMES, options_of
from newsfuse.options.reading import ReadingKeywords, column_entries
from newsfuse.reading import ReadOptions, Source

Sources = Source | Sequence[Source]


def read_options(keywords: Mapping[str, Any]) -> ReadOptions:
    given: dict[str, Any] = {}
    for option in options_of(ReadingKeywords):
        if (value := keywords.get(option.name)) is None:
            continue
        if option.name == "columns":
            value = tuple(column_entries(value))
        elif option.flag.value == NAMES:
            names = next(csv.reader([value], skipinitialspace=True)) if isinstance(value, str) else value
            value = tuple(name.strip() for name in names if name.strip())
        elif option.flag.repeats:
            value = (value,) if isinstance(value, str) else tuple(value)
        elif option.flag.value == FILE and isinstance(value, str | PathLike):
            value = Path(value)
        elif option.flag.value == "DATE":
            value = str(value).removesuffix(" 00:00:00")
        given[option.name] = value
    return ReadOptions(**given)
