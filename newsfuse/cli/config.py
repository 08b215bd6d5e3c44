"""newsfuse.toml: the flags without their dashes. A table such as [predict] is for that command alone."""

import difflib
from pathlib import Path
from typing import Any

import typer

from newsfuse.errors import InputError
from newsfuse.options.config import read_config
from newsfuse.options.declaration import FILE, FILES, FOLDER, NAMES
from newsfuse.options.reading import COLUMN_LISTS, column_entries

DEFAULT = Path("newsfuse.toml")
_NIGHT_FILES = ("future", "stock", "open-orders", "book", "supply", "adjust", "columns")


def load_config(context: typer.Context, path: Path | None) -> Path | None:
    """Makes the file's values the defaults of the flags, so that flags win."""
    if context.resilient_parsing or (path is None and not DEFAULT.is_file()):
        return path
    try:
        context.default_map = _defaults(context, path or DEFAULT)
    except InputError as error:
        context.meta["config-error"] = error  # raised once the log is open
    return path


def _defaults(context: typer.Context, path: Path) -> dict[str, Any]:
    settings, commands = read_config(path), context.find_root().command.commands  # type: ignore[attr-defined]
    keys = {name: _keys(command) for name, command in commands.items()}
    tables = {name: settings.pop(name) for name in keys if isinstance(settings.get(name), dict)}
    _refuse_unknown(settings, {key for own in keys.values() for key in own}, str(path))
    for name, table in tables.items():
        _refuse_unknown(table, set(keys[name]), f"{path}, [{name}]")
    command = context.info_name or ""
    own, layers = keys[command], [settings, *_borrowed(command, tables), tables.get(command, {})]
    given = {key: value for layer in layers for key, value in layer.items() if key != "columns"}
    try:
        for layer in layers:
            context.meta["columns"] = with_config_columns(context, column_entries(layer.get("columns")))
    except (InputError, TypeError):
        raise InputError(f"{path}: columns needs a table for each file, such as [columns.stock].") from None
    return {own[key].name: _value(key, value, own[key], path) for key, value in given.items() if key in own}


def with_config_columns(context: typer.Context, typed: list[str] | None) -> list[str]:
    """A role that is typed replaces the config's. Lists such as `ignore` add up."""

    def key_of(entry: str) -> str:
        return entry.partition("=")[0].replace("-", "_")

    replaced = {key for key in map(key_of, typed or ()) if key.partition(".")[2] not in COLUMN_LISTS}
    return [
        *(entry for entry in context.meta.get("columns", ()) if key_of(entry) not in replaced),
        *(typed or ()),
    ]


def _borrowed(command: str, tables: dict[str, dict[str, Any]]) -> list[dict[str, Any]]:
    """`check` is about the files of `fit` and `predict`."""
    night = {key: value for key, value in tables.get("predict", {}).items() if key in _NIGHT_FILES}
    return [night, tables.get("fit", {})] if command == "check" else []


def _keys(command: Any) -> dict[str, Any]:
    """The command's config keys, each with its parameter."""
    return {max(each.opts, key=len).lstrip("-"): each for each in command.params if each.name != "config"}


def _refuse_unknown(table: dict[str, Any], known: set[str], where: str) -> None:
    for key in sorted(table.keys() - known):
        near = difflib.get_close_matches(key, known, n=1)
        advice = f"Did you mean {near[0]}?" if near else "The keys are the flags, without their dashes."
        raise InputError(f"{where}: there is no option {key}. {advice}")


def _value(key: str, value: Any, parameter: Any, path: Path) -> Any:
    """As it would be typed, so that it gets the flag's own checks. Paths start from the config's folder."""
    is_switch = getattr(parameter, "is_flag", False)
    if isinstance(value, dict) or isinstance(value, bool) != is_switch:
        wanted = "true or false" if is_switch else "a number, a text or a list"
        raise InputError(f"{path}: {key} must be {wanted}, not {value!r}.")
    if is_switch:
        return value
    texts = [str(each) for each in (value if isinstance(value, list) else [value])]
    if parameter.metavar in (FILE, FILES, FOLDER) or key == "files":
        texts = [str(path.parent / Path(text).expanduser()) for text in texts]
    if parameter.multiple or parameter.nargs == -1:
        return texts
    is_quoted = isinstance(value, list) and parameter.metavar == NAMES  # a column's name may hold a comma
    return ",".join('"{}"'.format(text.replace('"', '""')) if is_quoted else text for text in texts)
