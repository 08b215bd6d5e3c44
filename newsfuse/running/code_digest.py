"""A digest of all that decides a compiled function's machine code, and of nothing else.

That is its bytecode and options, the same for each function that it calls, and the values of the globals that
they read, which numba freezes. Comments, line numbers and paths do not count.
"""

import hashlib
import inspect
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core import types
from numba.core.dispatcher import Dispatcher

from newsfuse.running.compiling import Loop


def digest(*values: object) -> str:
    return hashlib.sha256("\0".join(_parts(values, set())).encode()).hexdigest()[:20]


def _parts(value: Any, seen: set[FunctionType]) -> Iterator[str]:
    yield type(value).__name__
    for part in _contents(value, seen):
        yield from [part] if isinstance(part, str) else _parts(part, seen)
    yield "end"


def _contents(value: Any, seen: set[FunctionType]) -> list[Any]:
    match value:
        case Dispatcher():
            return [value.py_func, value.targetoptions]
        case Loop():
            return [value.function, value.options]
        case FunctionType() if value not in seen:
            seen.add(value)
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            return [value.__module__, value.__code__, value.__defaults__, cells, _globals_used(value)]
        case CodeType():
            return [value.co_qualname, value.co_code, value.co_consts, value.co_names, value.co_varnames]
        case types.BaseTuple():  # its own name leaves out the names of its fields
            return [getattr(value, "instance_class", None), value.types]  # type: ignore[attr-defined]
        case types.Dispatcher():
            return [value.dispatcher]
        case np.ndarray() | np.generic():
            return [value.dtype, value.shape, value.tobytes()]
        case tuple() | list():
            return [getattr(value, "_fields", None), *value]
        case set() | frozenset():
            return sorted(map(repr, value))
        case dict():
            return sorted(value.items())
        case ModuleType():
            return [value.__name__]
        case _ if hasattr(value, "__wrapped__"):
            return [inspect.unwrap(value)]
        case type() | FunctionType():
            return [value.__module__, value.__qualname__, getattr(value, "_fields", None)]
    return [repr(value)]


def _globals_used(function: FunctionType) -> dict[str, Any]:
    """With what it reads as an attribute of a module of its own package."""
    names, package = _names(function.__code__), function.__module__.partition(".")[0]
    used = {name: function.__globals__[name] for name in names if name in function.__globals__}
    for alias, module in list(used.items()):
        if isinstance(module, ModuleType) and module.__name__.partition(".")[0] == package:
            used |= {f"{alias}.{name}": vars(module)[name] for name in names if name in vars(module)}
    return used


def _names(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names(each) for each in code.co_consts if isinstance(each, CodeType)))
