"""What the names of files and folders say: which hold tables, in what order, and of which partition."""

import re
from collections.abc import Sequence
from datetime import date
from itertools import takewhile
from pathlib import Path
from urllib.parse import unquote

from newsfuse.errors import InputError
from newsfuse.reading.sheets.cells import clean
from newsfuse.reading.values.date_spelling import ORDERS, parse_date

TABLE_SUFFIXES = re.compile(r"(\.(csv|tsv|tab|txt|dat|xlsx|xlsm|xlsb|xls|ods|parquet|pq|gz|zip))+$", re.I)
_NOT_SALES = re.compile(r"[.~]|(readme|licen[cs]e)\b", re.I)  # hidden files, lock files and prose
_PARTITION = re.compile(r"([^=]+)=(.*)")
_PIECE = re.compile(r"part[-._]\d|data_\d+\.|[0-9a-f]{32}-\d")  # as Spark, Dask, DuckDB and Arrow name them
_COPY = re.compile(
    r"(?:[ _-]*(?:[(\[]\d{1,3}[)\]]|(?<![^\W_])(?:copy|kopie|copie|c[oó]pia)(?: \d+)?|(?<![^\W_])v\d+))+$",
    re.I,
)
_DATE = re.compile(
    r"(?<!\d)((?:19|20)\d\d[-_.]?[01]\d(?:[-_.]?[0-3]\d)?|\d\d?[-_.]\d\d?[-_.](?:20)?\d\d|[0-3]\d[0-3]\d20\d\d"
    r"|\d\d?[-_. ]+[^\W\d_]{3,10}[-_. ]+20\d\d|20\d\d[-_]?k?w\d\d)"
    r"(?:[T_ -]+\d\d(?:[-_.:h]?\d\d){1,2}Z?|\d{4,6})?(?!\d)",
    re.I,
)


def shown(path: Path | str) -> str:
    """The path as text, also where the locale cannot spell it."""
    return clean(str(path).encode(errors="surrogateescape").decode(errors="replace"))


def label_of(path: Path) -> str:
    return TABLE_SUFFIXES.sub("", shown(path.name))


def report_name(label: str) -> str:
    """`Köln (2)` and `Köln_2024-03-17` are downloads of the report `Köln`."""
    return _DATE.sub("", _COPY.sub("", label)).strip(" _-.")


def tables_in(folder: Path) -> list[Path]:
    """With those of its partitions, and in the order in which people count: export-9 before export-10."""
    try:
        entries = sorted(folder.iterdir(), key=lambda path: _counting(path.name))
        if any(path.name == "_delta_log" for path in entries):
            raise InputError(
                f"{shown(folder)} is a Delta table, which also keeps old rows. Export it as Parquet."
            )
        partitions = [path for path in entries if _PARTITION.fullmatch(path.name) and path.is_dir()]
        files = [path for path in entries if TABLE_SUFFIXES.search(path.name) and path.is_file()]
    except OSError as error:
        raise InputError(f"Cannot read the folder {shown(folder)}: {error.strerror}.") from error
    wanted = [path for path in files if not _NOT_SALES.match(path.name)]
    return [*oldest_first(wanted), *(path for partition in partitions for path in tables_in(partition))]


def oldest_first(paths: Sequence[Path]) -> list[Path]:
    """Each report's downloads by the date or number in their names. The alphabet has `a (1)` before `a`."""
    places: dict[tuple[Path, str], list[int]] = {}
    for place, path in enumerate(paths):
        places.setdefault((path.parent, report_name(label_of(path))), []).append(place)
    ordered = list(paths)
    for alike in (alike for alike in places.values() if len(alike) > 1):
        labels = [label_of(paths[place]) for place in alike]
        ages = zip(_dates_in(labels), map(_counting, labels), alike, strict=True)
        for place, (_, _, source) in zip(alike, sorted(ages), strict=True):
            ordered[place] = paths[source]
    return ordered


def partition_of(path: Path) -> dict[str, str]:
    """The columns that `store=A/year=2024/part-0.parquet` holds in its path, as text."""
    found = takewhile(bool, (_PARTITION.fullmatch(parent.name) for parent in path.parents))
    pairs = [(shown(unquote(match[1])), shown(unquote(match[2]))) for match in found if match]
    return {name: "" if value == "__HIVE_DEFAULT_PARTITION__" else value for name, value in pairs[::-1]}


def dataset_of(path: Path) -> Path:
    """The folder of whose one table this file is a piece; the file itself if it is none."""
    depth = len(partition_of(path))
    return path.parents[depth] if depth or _PIECE.match(path.name) else path


def _counting(name: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name)


def _dates_in(labels: list[str]) -> list[date]:
    """Under the order of day and month that keeps them closest together."""
    texts = [found[1] if (found := _DATE.search(label)) else None for label in labels]
    readings = [[parse_date(text, order) if text else date.min for text in texts] for order in ORDERS]
    complete = [[day for day in days if day] for days in readings if all(days)]
    return min(complete, key=lambda days: max(days) - min(days), default=[date.min] * len(labels))
