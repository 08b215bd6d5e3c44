"""An export, compared with the header that the config has pinned."""

import re
from collections.abc import Iterable
from dataclasses import replace

from newsfuse.notices import listing
from newsfuse.reading.mapping.entries import FileMapping
from newsfuse.reading.sheets.cells import Sheet, quoted
from newsfuse.reading.trace import Trace
from newsfuse.reading.vocabulary import folded

_UNNAMED = re.compile(r"unnamed \d+")  # there only while it holds a value


def as_pinned(sheet: Sheet, mapping: FileMapping, wanted: Iterable[str], trace: Trace) -> Sheet:
    """Without the columns that are new, unless the mapping names them or they are `wanted`."""
    if "header" not in mapping:
        return sheet
    expected, present = set(map(folded, (*mapping.all("header"), *wanted))), set(map(folded, sheet.columns))
    keys = [key for key in mapping.entries if key != "header"]
    gained = [n for n in sheet.columns if folded(n) not in expected and not is_named(n, mapping, keys)]
    lost = [name for name in mapping.all("header") if folded(name) not in present]
    changes = [
        f"{verb} {listing(map(quoted, columns), 20)}"
        for verb, columns in (("gained", gained), ("lost", [n for n in lost if not _UNNAMED.fullmatch(n)]))
        if columns
    ]
    if changes:
        unused = " New columns were not used." * bool(gained and mapping.is_pinned)
        trace.warn(
            "changed-columns",
            f"{sheet.name} has {' and '.join(changes)} since the config was written.{unused} Check the "
            "export, then run `newsfuse check --write newsfuse.toml`.",
        )
    kept = {name: column for name, column in sheet.columns.items() if name not in gained}
    return replace(sheet, columns=kept) if kept and mapping.is_pinned else sheet


def is_named(column: str, mapping: FileMapping, keys: Iterable[str]) -> bool:
    """Whether an entry under one of those keys names the column, alone or in a formula."""
    alone = rf"(^|[-+*/(]) *{re.escape(column)} *($|[-+*/)=])"
    texts = (text for key in keys for text in mapping.all(key))
    return any(folded(text) == folded(column) or re.search(alone, text, re.I) for text in texts)
