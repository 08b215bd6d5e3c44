"""Declared options as typer's parameters, and the flags that only the command line has."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, TypedDict

import typer

from newsfuse.cli.config import load_config, with_config_columns
from newsfuse.errors import InputError
from newsfuse.model.folder import DEFAULT_FOLDER
from newsfuse.options.declaration import FILE, FILES, FOLDER, Flag, Option, options_of

Flags = dict[str, Any]
Command = Callable[..., None]

MODEL = Path(DEFAULT_FOLDER)
MORE_FILES = {"allow_extra_args": True}


def option(panel: str, help_text: str, metavar: str | None = None, *names: str, **settings: Any) -> Any:
    return typer.Option(*names, help=help_text, metavar=metavar, rich_help_panel=panel, **settings)


running = functools.partial(option, "Running")

Sales = Annotated[
    list[Path] | None,
    typer.Argument(help="Sales files, or a folder of them.", metavar="SALES...", show_default=False),
]
ModelFolder = Annotated[Path, running("The model's folder.", FOLDER, "--model")]
Output = Annotated[
    Path | None, option("Orders", "Write the table to a .csv, .json or .xlsx file.", FILE, "-o", "--output")
]


class RunFlags(TypedDict):
    config: Annotated[Path, Flag("Running", "Flags in TOML; by default ./newsfuse.toml.", FILE)]
    quiet: Annotated[bool, Flag("Running", "Print only results, warnings and errors.")]
    log: Annotated[Path, Flag("Running", "Append every message as a line of JSON.", FILE)]


def with_flags(keywords: type) -> Callable[[Command], Command]:
    """The command gets the flags of `keywords` that were given as `options`, and `RunFlags` as `run`."""
    groups = {"options": list(options_of(keywords)), "run": list(options_of(RunFlags))}

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def gathered(**flags: Any) -> None:
            options, run = ({each.name: flags.pop(each.name) for each in own} for own in groups.values())
            given = {name: value for name, value in options.items() if value not in (None, [], ())}
            command(**flags, options=_without_overridden_costs(flags["context"], given), run=run)

        parameters = [
            each.replace(kind=each.KEYWORD_ONLY)
            for name, own in inspect.signature(command).parameters.items()
            for each in (map(_parameter, groups[name]) if name in groups else [own])
        ]
        gathered.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        gathered.__annotations__ = {each.name: each.annotation for each in parameters}
        return gathered

    return decorate


def required(files: list[Path] | None) -> list[Path]:
    if not files:
        raise InputError("Name the sales files or their folder, as in `newsfuse fit sales.csv --b 9 --h 1`.")
    return files


def with_all_sales(context: typer.Context, options: Flags) -> Flags:
    """In `--sales a.csv b.csv`, the files after the first arrive as arguments."""
    if context.args and "sales" not in options:
        raise InputError(f"Say what {context.args[0]} is: put a flag such as --sales or --stock before it.")
    return options | {"sales": [*options["sales"], *map(Path, context.args)]} if context.args else options


def _parameter(declared: Option) -> inspect.Parameter:
    flag, kind = declared.flag, _typed_as(declared)
    names = [declared.spelling, *(["-q"] if declared.name == "quiet" else [])]
    settings = {"is_eager": True, "callback": load_config} if declared.name == "config" else {}
    settings |= {"callback": with_config_columns} if declared.name == "columns" else {}
    annotation = Annotated[kind, option(flag.panel, flag.help, flag.value, *names, **settings)]  # type: ignore[valid-type]
    default = False if kind is bool else None
    return inspect.Parameter(
        declared.name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )


def _typed_as(declared: Option) -> Any:
    value = declared.flag.value
    if value is None:
        return bool
    if declared.choices:
        return Literal[declared.choices] | None
    if value == FILES:
        return list[Path] | None
    if declared.flag.repeats:
        return list[str] | None
    return (Path if value in (FILE, FOLDER) else str if str in declared.kinds else declared.kinds[0]) | None


def _without_overridden_costs(context: typer.Context, options: Flags) -> Flags:
    """Costs typed one way replace those that the config gives the other way."""
    typed = {
        name for name in options if getattr(context.get_parameter_source(name), "name", "") == "COMMANDLINE"
    }
    overridden = (
        {"b", "h"} if "service_level" in typed else {"service_level"} if typed & {"b", "h"} else set()
    )
    return {name: value for name, value in options.items() if name not in overridden - typed}
