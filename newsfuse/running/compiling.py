"""Compiling loops with numba, and keeping the machine code wherever it can be kept.

Compiled functions allocate nothing, release the GIL, and divide by zero as numpy does. The cache notices
changes only to a function's own file, so one should use no function or constant of another file.
"""

from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])
Record = Any  # one element of a structured array
REORDERED = {"reassoc", "contract", "arcp", "nsz"}  # sums may suit the vector unit; NaN keeps its meaning
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
# A helper that is not inlined exists twice after compiling and once after loading, and the two round apart.
_HELPER_OPTIONS: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": True}


def compiled(**options: Any) -> Callable[[Function], Function]:
    """For a function that Python calls. Unlike `cache=True`, it works on a read-only or full disk."""

    def decorate(function: Function) -> Function:
        dispatcher = numba.njit(**_OPTIONS | options)(function)
        with suppress(RuntimeError):  # neither the package nor the user's cache folder may be written
            dispatcher._cache = _Cache(function)
        return cast(Function, dispatcher)

    return decorate


def helper(function: Function) -> Function:
    """For a function that only compiled ones call."""
    return cast(Function, numba.njit(**_HELPER_OPTIONS)(function))


class _Cache(FunctionCache):
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # numba would first import its whole compiler, and scipy's linear algebra, which takes several times
        # as long as the loading. Finished code needs only the symbols that these two lines register.
        rtsys.initialize(target_context)
        import_module("numba.cpython.hashing")
        with suppress(OSError):  # such as another account's private files
            return self._load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)
