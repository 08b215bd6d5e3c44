"""The commented newsfuse.toml that `check` writes."""

import json
import os
import re
import textwrap
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from newsfuse.api.keywords import read_options
from newsfuse.options.declaration import FILE, FOLDER, options_of
from newsfuse.options.groups import CheckKeywords
from newsfuse.options.reading import ReadingKeywords
from newsfuse.reading import Diagnosis
from newsfuse.reading.mapping.entries import FILES, FileMapping
from newsfuse.reading.trace import UNKNOWN, TableReading
from newsfuse.running.files import replace_file

_WIDTH = 100
_PATHS = {"files", *(each.name for each in options_of(CheckKeywords) if each.flag.value in (FILE, FOLDER))}
_INTRODUCTION = (
    "Written by `newsfuse check`. Every command reads it from the current folder, or from --config. The "
    "keys are the flags without their dashes, and paths start from this file's folder."
)
_COLUMNS = (
    'A role may be any column, or a formula such as "(Ordered - Received) * Factor". With a header, no '
    "role is guessed, and a night warns when the export's columns change."
)
_NO_COSTS = (
    "# b = 9  # the cost of a unit short; or give service-level = 0.9",
    "# h = 1  # the cost of a unit left over",
)


def write_config(path: Path, text: str) -> None:
    """An earlier config is kept beside it, since its comments are not carried over."""
    if path.exists() and path.read_bytes() != text.encode():
        replace_file(path.with_name(f"{path.name}.bak"), path.read_bytes())
    replace_file(path, text.encode())


def config_text(
    given: Mapping[str, Any],
    diagnosis: Diagnosis,
    headers: Mapping[str, tuple[str, ...]],
    earlier: Mapping[str, Any],
    folder: Path,
) -> str:
    """`given` are the keywords of the run, and `earlier` the settings of the config to be replaced."""
    options, reading = read_options(given), tomllib.loads(diagnosis.config)
    commands = {
        name: dict(own) for name, own in earlier.items() if isinstance(own, dict) and name != "columns"
    }
    # At the top, these would hold for every file.
    own = {key: reading.pop(key) for key in ("decimal", "encoding") if key in reading and key not in given}
    reading |= _settings(
        {key: given.get(key) for key in ("decimal", "encoding", "in_stock", "vocabulary")}, folder
    )
    run = _settings(
        {key: v for key, v in given.items() if key not in ReadingKeywords.__annotations__}, folder
    )
    for key in (*run, *reading):
        for table in (commands[name] for name in ("fit", "predict") if key in commands.get(name, {})):
            table[key] = run.pop(key, reading.pop(key, table[key]))
    rest = {k: v for k, v in earlier.items() if not isinstance(v, dict) and k not in run and k not in reading}
    has_costs = {"b", "service_level", "costs", "holding_rate"} & set(given) or any(
        "b" in table.roles or "service_level" in table.roles for table in diagnosis.tables
    )
    sections = [
        _comment(_INTRODUCTION),
        "\n".join([*_lines(run | rest), *(() if has_costs else _NO_COSTS)]),
        "\n".join(["# How the sales are read.", *_lines(reading)]),
        *("\n".join([f"[{name}]", *_lines(table)]) for name, table in commands.items()),
        _comment(_COLUMNS),
    ]
    tables = {table.kind: table for table in diagnosis.tables}
    for kind in FILES:
        mapping = options.mapping(kind)
        if kind in tables:
            sections.append("\n".join(_table_lines(tables[kind], mapping)))
            continue
        entries = (
            {} if kind == "sales" else dict(earlier.get("columns", {}).get(kind, {})) | _entries(mapping)
        )
        entries |= (own if kind == "sales" else {}) | ({"header": headers[kind]} if kind in headers else {})
        if kind == "in_stock" and "header" not in mapping:
            entries.pop("header", None)  # it may have a column for each date
        sections += ["\n".join([f"[columns.{kind}]", *_lines(entries)])] if entries else []
    return "\n\n".join(filter(None, sections)) + "\n"


def _table_lines(table: TableReading, mapping: FileMapping) -> Iterator[str]:
    yield f"[columns.{table.kind}]" + (f"  # {_one_line(table.system)}" if table.system else "")
    roles = {
        role: list(names) if names[1:] else names[0] for role, names in table.roles.items() if role != "group"
    }
    encoding = table.file.encoding
    spelling = {"encoding": encoding} if encoding and not encoding.startswith("utf") else {}
    stated = {key: value for key, value in _entries(mapping).items() if key not in (*roles, "ignore")}
    yield from _lines(roles | table.settings | spelling | stated)
    if table.ignored:
        yield "ignore = ["
        yield from (f"    {_toml(name)},  # {_one_line(why)}" for name, why in table.ignored.items())
        yield "]"
    for column in table.columns:
        if column.role == UNKNOWN:
            yield _comment(f"TO DO: give {_toml(column.name)} a role, or add it to ignore.")
    harmless = [c.name for c in table.columns if c.role == "left out" and c.name not in table.ignored]
    if harmless:
        yield _comment(f"These need no role: {', '.join(harmless)}.")
    yield from _lines({"header": table.header})


def _entries(mapping: FileMapping) -> dict[str, Any]:
    return {key: list(values) if values[1:] else values[0] for key, values in mapping.entries.items()}


def _settings(keywords: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Without what a config cannot hold, such as a DataFrame."""
    settings = {}
    for key, value in keywords.items():
        several = isinstance(value, list | tuple)
        values = list(value) if several else [value]
        if all(isinstance(each, str | int | float | os.PathLike) for each in values):
            values = [_relative(each, folder) if key in _PATHS else _as_number(each) for each in values]
            settings[key.replace("_", "-")] = values if several or key == "files" else values[0]
    return settings


def _relative(path: Any, folder: Path) -> str:
    """A path outside the config's folder stays as absolute as it was given."""
    if Path(path).is_absolute() and not Path(path).is_relative_to(folder.resolve()):
        return Path(path).as_posix()
    return Path(os.path.relpath(path, folder)).as_posix()


def _as_number(value: Any) -> Any:
    return (
        json.loads(value)
        if isinstance(value, str) and re.fullmatch(r"(0|[1-9]\d*)(\.\d+)?", value)
        else value
    )


def _lines(settings: Mapping[str, Any]) -> Iterator[str]:
    for key, value in settings.items():
        line = f"{_key(key)} = {_toml(value)}"
        if len(line) <= _WIDTH or not isinstance(value, list | tuple):
            yield line
            continue
        rows = [""]
        for item in (f" {_toml(each)}," for each in value):
            rows[-1:] = [rows[-1] + item] if len(rows[-1] + item) < _WIDTH - 3 else [rows[-1], item]
        yield "\n".join([f"{_key(key)} = [", *(f"   {row}" for row in rows if row), "]"])


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _toml(key)


def _toml(value: Any) -> str:
    """JSON's texts, numbers and lists are also TOML's."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(key)} = {_toml(each)}" for key, each in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False, default=str)


def _comment(text: str) -> str:
    return textwrap.fill(_one_line(text), _WIDTH, initial_indent="# ", subsequent_indent="# ")


def _one_line(text: str) -> str:
    return " ".join("".join(each if each.isprintable() else " " for each in text).split())
