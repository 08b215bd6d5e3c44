"""The rows of all files, dealt by product into a temporary file, and a sample to understand them by."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from newsfuse.errors import InputError
from newsfuse.reading import vocabulary as names
from newsfuse.reading.columns.arranging import arrange_keys
from newsfuse.reading.columns.roles import Roles
from newsfuse.reading.limits import MAX_YEARS
from newsfuse.reading.parts.stash import Parts, packed
from newsfuse.reading.parts.stretches import UnsuitedError, estimated_rows, stretches_of
from newsfuse.reading.sheets.cells import Column, Integers, Sheet
from newsfuse.reading.sheets.formats import Input, Opener
from newsfuse.reading.trace import Trace
from newsfuse.reading.values.dates import without_times
from newsfuse.running.workers import Workers

_FIRST_ROWS = 50_000  # of all files together, in the sample as they stand
_SPREAD = 499  # one row in so many joins them; a prime, so as not to fall in step with stores or weekdays
_MOST_TEXTS = 2_000  # of a column, each of which has a row in the sample; all days have


@dataclass
class _File:
    """What is kept of one file while its stretches go by."""

    roles: dict[str, str]
    sample: list[Sheet] = field(default_factory=list)
    rows: int = 0


class Spill:
    def __init__(self, inputs: Sequence[Input], opener: Opener, rows: int, workers: Workers) -> None:
        self._opener, self._most, self._first_rows = opener, rows, max(_FIRST_ROWS // len(inputs), 200)
        self._files: dict[str, _File] = {}
        self._sizes, self._seen = Counter[str](), dict[str, pa.Array]()
        self._workers, length = workers, max(rows // 2, 100)
        stretches = (sheet for given in inputs for sheet in stretches_of(given, opener, length, workers))
        count = sum(estimated_rows(given) // length + 1 for given in inputs)
        self._stretches = Parts(map(self._surveyed, workers.counted(stretches, count, "Reading")))
        if not self._files or len({name.casefold() for name in self._sizes}) < 2:
            raise UnsuitedError

    @property
    def sample(self) -> list[Sheet]:
        sheets = ((Sheet.stacked(file.sample), file.rows) for file in self._files.values())
        return [replace(sheet, file=replace(sheet.file, rows=rows)) for sheet, rows in sheets]

    def parts(self) -> Iterator[list[Sheet]]:
        """For some products at a time, their rows of each file. Any called `Total` come last."""
        is_total = {name: bool(re.search(names.TOTAL, name, re.I)) for name in self._sizes}
        products = sorted(self._sizes, key=lambda name: (is_total[name], name))
        numbers = packed(np.array([self._sizes[name] for name in products]), self._most)
        part_of = {
            name: numbers[-1] if is_total[name] else n for name, n in zip(products, numbers, strict=True)
        }
        dealt, parts = Parts[Sheet](), [list[int]() for _ in range(numbers[-1] + 1)]
        for sheet in self._workers.counted(self._stretches.drained(), len(self._stretches), "Sorting"):
            ids = sheet.columns[self._files[sheet.name].roles["product"]]
            part = np.array(
                [part_of[name] for name in ids.texts.to_pylist()], np.min_scalar_type(len(parts))
            )[ids.codes]
            order, sizes = np.argsort(part, kind="stable"), np.bincount(part)
            for number, rows in enumerate(np.split(order, sizes.cumsum()[:-1])):
                if len(rows):
                    parts[number].append(len(dealt))
                    dealt.append(sheet if len(rows) == len(sheet) else sheet.take(rows))
        for places in self._workers.counted(parts, len(parts), "Checking"):
            sheets = (dealt[place] for place in places)
            yield [Sheet.stacked(list(alike)) for _, alike in groupby(sheets, lambda sheet: sheet.name)]

    def _surveyed(self, sheet: Sheet) -> Sheet:
        if sheet.name not in self._files:
            self._files[sheet.name] = _File(self._keys(sheet))
        file = self._files[sheet.name]
        if not {file.roles["product"], *_date_columns(file, sheet)} <= sheet.columns.keys():
            raise UnsuitedError
        if any(
            sheet.columns[name].counts[sheet.columns[name].empty].sum() > 5
            for name in _date_columns(file, sheet)
        ):
            raise UnsuitedError  # they may continue the row above
        ids = sheet.columns[file.roles["product"]]
        for name, count in zip(ids.texts.to_pylist(), ids.counts.tolist(), strict=True):
            self._sizes[name] += count
        usual = np.append(
            np.arange(min(max(self._first_rows - file.rows, 0), len(sheet))),
            np.arange(0, len(sheet), _SPREAD),
        )
        news = [
            self._new_rows(column, name in _date_columns(file, sheet))
            for name, column in sheet.columns.items()
        ]
        file.sample.append(sheet.take(np.unique(np.concatenate([usual, *news]))))
        file.rows += len(sheet)
        return sheet

    def _keys(self, sheet: Sheet) -> dict[str, str]:
        """Rows can be dealt out only if each names its own date and product."""
        roles = Roles(sheet, self._opener.options, self._opener.habits, Trace())
        try:
            arrange_keys(roles, required=True)
        except InputError as error:
            raise UnsuitedError from error
        is_outlined = any(notice.code == "merged-cells" for notice in roles.trace.notices)
        if is_outlined or "date" not in roles or "product" not in roles:
            raise UnsuitedError
        return roles.found

    def _new_rows(self, column: Column, is_date: bool) -> Integers:
        """A row for each text that the sample lacks, so that a rare category or spelling is not missed."""
        seen = self._seen.get(column.name, pa.array([], pa.string()))
        room = (366 * MAX_YEARS if is_date else _MOST_TEXTS) - len(seen)
        if room <= 0:
            return np.empty(0, np.int64)
        column = without_times(column) if is_date else column
        new = np.flatnonzero(~np.asarray(pc.is_in(column.texts, seen)))[:room]
        if not len(new):
            return new
        self._seen[column.name] = pa.concat_arrays([seen, column.texts.take(new)])
        row_of = np.empty(len(column.texts), np.int64)
        row_of[column.codes] = np.arange(len(column.codes))
        return row_of[new]


def _date_columns(file: _File, sheet: Sheet) -> list[str]:
    """One, or those from which the date is joined."""
    name = file.roles["date"]
    return [name] if name in sheet.columns else name.split(",")
