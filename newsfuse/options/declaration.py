"""An option is a key of a TypedDict, annotated with its `Flag`."""

import difflib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, get_args, get_origin

from newsfuse.errors import InputError

FILE, FILES, FOLDER, NAMES = "FILE", "FILE...", "DIR", "A,B"


@dataclass(frozen=True)
class Flag:
    """How an option appears in `--help`. `value` names what follows it; a switch has nothing."""

    panel: str
    help: str
    value: str | None = None
    repeats: bool = False


@dataclass(frozen=True)
class Option:
    name: str
    flag: Flag
    kinds: tuple[Any, ...]  # the members of its type's union

    @property
    def spelling(self) -> str:
        return "--" + self.name.replace("_", "-")

    @property
    def choices(self) -> tuple[str, ...]:
        return tuple(each for kind in self.kinds if get_origin(kind) is Literal for each in get_args(kind))


def options_of(group: type) -> Iterator[Option]:
    for name, annotation in group.__annotations__.items():
        kind, flag = get_args(annotation)
        yield Option(name, flag, (kind,) if get_origin(kind) in (None, Literal) else get_args(kind))


def checked(keywords: Mapping[str, Any], group: type) -> dict[str, Any]:
    """Without those that are None, which stands for the default."""
    options = {option.name: option for option in options_of(group)}
    for name, value in keywords.items():
        if name not in options:
            near = "".join(f" Did you mean {each}?" for each in difflib.get_close_matches(name, options, 1))
            raise InputError(f"There is no option {name}.{near} The options are {', '.join(options)}.")
        choices = options[name].choices
        if choices and value is not None and not (isinstance(value, str) and value in choices):
            raise InputError(f"{options[name].spelling} must be one of {', '.join(choices)}, not {value!r}.")
    return {name: value for name, value in keywords.items() if value is not None}


def subset(keywords: Mapping[str, Any], group: type) -> dict[str, Any]:
    return {name: value for name, value in keywords.items() if name in group.__annotations__}
