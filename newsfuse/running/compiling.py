"""Compiling loops with numba.

Compiled functions allocate nothing, release the GIL, and divide by zero as numpy does. They may use functions
and constants of any file, since their cache is named by a digest of all that they use.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from newsfuse.running.code_cache import CodeCache

Function = TypeVar("Function", bound=Callable[..., Any])
Record = Any  # one element of a structured array
REORDERED = {"reassoc", "contract", "arcp", "nsz"}  # sums may suit the vector unit; NaN keeps its meaning
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
# A helper that is not inlined exists twice after compiling and once after loading, and the two round apart.
_HELPER_OPTIONS: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": True}


def compiled(**options: Any) -> Callable[[Function], Function]:
    """For a function that Python calls."""

    def decorate(function: Function) -> Function:
        dispatcher = numba.njit(**_OPTIONS | options)(function)
        dispatcher._cache = CodeCache(dispatcher)
        return cast(Function, dispatcher)

    return decorate


def helper(function: Function) -> Function:
    """For a function that only compiled ones call."""
    return cast(Function, numba.njit(**_HELPER_OPTIONS)(function))
