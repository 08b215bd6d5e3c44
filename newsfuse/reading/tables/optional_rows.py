"""Files that on some nights rightly have a header and nothing below it."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import pandas as pd

from newsfuse.notices import Notice
from newsfuse.reading.options import AUTOMATIC, ReadOptions
from newsfuse.reading.sheets.formats import Source
from newsfuse.reading.sheets.header import NoRowsError
from newsfuse.reading.tables.keyed import Keyed

Reader = Callable[[Source, dict[str, Any] | None, ReadOptions], Keyed]


def may_be_empty(*columns: str) -> Callable[[Reader], Callable[..., Keyed]]:
    def decorate(read: Reader) -> Callable[..., Keyed]:
        @wraps(read)
        def tolerant(
            source: Source, memory: dict[str, Any] | None = None, options: ReadOptions = AUTOMATIC
        ) -> Keyed:
            try:
                return read(source, memory, options)
            except NoRowsError as error:
                name = error.source
            table = pd.DataFrame(columns=["line", *columns], dtype=float)
            return Keyed(table, name, (Notice("no-rows", f"{name} has no rows."),))

        return tolerant

    return decorate
