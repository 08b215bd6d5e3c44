"""A table of cells, before any has a meaning. Each distinct cell is held, and later parsed, only once."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from newsfuse.errors import InputError
from newsfuse.notices import listing
from newsfuse.reading.trace import FileReading
from newsfuse.reading.vocabulary import spelled_alike

Floats = NDArray[np.float64]
Integers = NDArray[np.integer]
Mask = NDArray[np.bool_]

CELLS = "(cells)"  # the column that holds the body of an unfolded wide table

UNCOMPUTED = "#FORMULA"  # stands for a workbook's formula that was saved without its result
ERROR = (  # a pattern for what a spreadsheet shows in place of a value, in its languages
    r"^(#[¡¿]?[a-zà-ÿ/0_][a-zà-ÿ/0_]+[!?]|#(n/[abd]|nv|n\.a\.|formula|#{2,})|err:\d{3})$"
)
EMAIL = r"[\w.+-]+@[A-Za-z][\w-]*(\.[\w-]+)*\.[A-Za-z]{2,}"

_NEEDS_CLEANING = r"[^ -~]|^[ =]| $"
_SPACES = re.compile(r"\r\n|[\t\r\n\xa0\u2007\u2009\u202f]")
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x1f\x7f\xad\u200b\u200e\u200f\u2060\ufeff\ud800-\udfff]")
_TEXT_FORMULA = re.compile(r'^="(.*)"$')  # how exports keep Excel from turning 007 into 7


def clean(text: str) -> str:
    """The text without the differences that nobody can see."""
    visible = _INVISIBLE.sub("", _SPACES.sub(" ", text)).strip()
    return unicodedata.normalize("NFC", _TEXT_FORMULA.sub(r"\1", visible))


def quoted(text: str) -> str:
    text = re.sub(EMAIL, "...@...", text[:200]) if "@" in text else text
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"


def narrowed(codes: Integers, distinct: int) -> Integers:
    """In the smallest type: on millions of rows, most of the time goes into moving codes about."""
    return codes.astype(np.min_scalar_type(-distinct - 1))


def matches(texts: pa.Array, pattern: str) -> Mask:
    if not len(texts):  # compiling the pattern is most of the work on a small file
        return np.zeros(0, bool)
    found = pc.match_substring_regex(texts, pattern, ignore_case=True)
    return np.asarray(found.to_numpy(zero_copy_only=False))


@dataclass(frozen=True, eq=False)
class Column:
    """Row i holds `texts[codes[i]]`; an empty cell is "". Every text is in use."""

    name: str
    codes: Integers
    texts: pa.Array
    stored: Floats | None = (
        None  # beside `texts`: the number, where the source stored one and not its spelling
    )

    @classmethod
    def of(cls, name: str, cells: pa.ChunkedArray) -> "Column":
        encoded = cells.dictionary_encode().combine_chunks()
        return cls(
            name, narrowed(encoded.indices.to_numpy(), len(encoded.dictionary)), encoded.dictionary
        ).cleaned()

    @classmethod
    def filled(cls, name: str, text: str, rows: int) -> "Column":
        return cls(name, np.zeros(rows, np.int8), pa.array([text], pa.string()))

    @classmethod
    def stacked(cls, name: str, parts: Sequence["Column"]) -> "Column":
        """The parts one below the other. A text may then be listed more than once."""
        if len(parts) == 1:
            return replace(parts[0], name=name)
        starts = np.cumsum([0, *(len(part.texts) for part in parts)], dtype=np.int32)
        codes = np.concatenate([part.codes + start for part, start in zip(parts, starts, strict=False)])
        stored = [np.full(len(p.texts), np.nan) if p.stored is None else p.stored for p in parts]
        return cls(name, codes, pa.concat_arrays([part.texts for part in parts]), np.concatenate(stored))

    def deduplicated(self) -> "Column":
        """With each text listed once."""
        merged = self.texts.dictionary_encode()
        indices, stored = narrowed(merged.indices.to_numpy(), len(merged.dictionary)), None
        if self.stored is not None:
            stored = np.empty(len(merged.dictionary))
            stored[indices] = self.stored
        return Column(self.name, indices.take(self.codes), merged.dictionary, stored)

    def cleaned(self) -> "Column":
        unclean = matches(self.texts, _NEEDS_CLEANING)
        if not unclean.any():
            return self
        mended = pa.array([clean(text) for text in self.texts.filter(unclean).to_pylist()], pa.string())
        return replace(self, texts=pc.replace_with_mask(self.texts, pa.array(unclean), mended))

    def rewritten(self, texts: pa.Array) -> "Column":
        """With each text replaced by its counterpart in `texts`, and equal ones merged."""
        merged = texts.dictionary_encode()
        return Column(
            self.name, narrowed(merged.indices.to_numpy(), len(texts))[self.codes], merged.dictionary
        )

    def take(self, rows: Integers | Mask) -> "Column":
        codes, used = pd.factorize(self.codes[rows])
        stored = None if self.stored is None else self.stored[used]
        return Column(self.name, narrowed(codes, len(used)), self.texts.take(used), stored)

    def text(self, row: int) -> str:
        return str(self.texts[int(self.codes[row])].as_py())

    def sample(self, size: int = 50) -> list[str]:
        """The first distinct texts that are not empty."""
        return [text for text in self.texts[: size + 1].to_pylist() if text]

    def rows_matching(self, pattern: str) -> Mask:
        found = matches(self.texts, pattern)
        return found[self.codes] if found.any() else np.zeros(len(self.codes), bool)

    def first_row(self, among_texts: Mask) -> int:
        return int(among_texts[self.codes].argmax())

    def as_ids(self) -> pd.Categorical:
        codes, ids = pd.factorize(self.texts.to_numpy(zero_copy_only=False), sort=True)
        return pd.Categorical.from_codes(narrowed(codes, len(ids))[self.codes], pd.Index(ids, dtype=str))

    @cached_property
    def empty(self) -> Mask:
        """Beside `texts`."""
        return np.asarray(pc.binary_length(self.texts).to_numpy() == 0)

    @cached_property
    def counts(self) -> Integers:
        """Beside `texts`: the number of rows that hold each."""
        return np.bincount(self.codes, minlength=len(self.texts))


@dataclass(frozen=True, eq=False)
class Sheet:
    """Named columns, and the line of the file that each row came from."""

    file: FileReading
    columns: dict[str, Column]
    lines: Integers
    label: str = ""  # the bare name of the file or worksheet, which may be that of a store
    heads: str | None = None  # of an unfolded wide table: the column that holds its former column names
    withheld: frozenset[str] = frozenset()  # columns about people, whose values are never used or shown

    @classmethod
    def stacked(cls, parts: Sequence["Sheet"]) -> "Sheet":
        """Stretches of one file, one below the other."""
        if len(parts) == 1:
            return parts[0]
        names = dict.fromkeys(name for part in parts for name in part.columns)
        columns = {
            name: Column.stacked(
                name, [part.columns.get(name) or Column.filled(name, "", len(part)) for part in parts]
            ).deduplicated()
            for name in names
        }
        lines = np.concatenate([part.lines for part in parts])
        withheld = frozenset().union(*(part.withheld for part in parts))
        return replace(parts[0], columns=columns, lines=lines, withheld=withheld)

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def name(self) -> str:
        return self.file.name

    def take(self, rows: Integers | Mask) -> "Sheet":
        columns = {name: column.take(rows) for name, column in self.columns.items()}
        return replace(self, columns=columns, lines=self.lines[rows])

    def without(self, rows: Mask) -> "Sheet":
        return self.take(~rows) if rows.any() else self

    def with_columns(self, *columns: Column) -> "Sheet":
        return replace(self, columns=self.columns | {column.name: column for column in columns})

    def row(self, row: int) -> list[str]:
        return ["" if name in self.withheld else column.text(row) for name, column in self.columns.items()]

    def find(self, name: str) -> str | None:
        """The column of that name, whatever its case, accents and spacing."""
        return spelled_alike(name, self.columns)

    def require(self, name: str, flag: str) -> str:
        if found := self.find(name):
            return found
        raise InputError(f"{self.name} has no column {quoted(name)}, which {flag} names. {self.contents}")

    @property
    def contents(self) -> str:
        return f"Its columns are {listing(map(quoted, self.columns), 12)}."

    def place(self, row: int) -> str:
        return f"{self.name}, {self.file.line_word} {self.lines[row]}"

    def cell(self, row: int, column: Column) -> str:
        """The start of a message about one cell."""
        if column.name == self.heads:
            return f"{self.name}: the column name {quoted(column.text(row))}"
        name = self.columns[self.heads].text(row) if self.heads and column.name == CELLS else column.name
        return f"{self.place(row)}, column {quoted(name)}: {quoted(column.text(row))}"
