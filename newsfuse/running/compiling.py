"""Compiling loops with numba, which is imported only by a process that runs one.

Compiled functions allocate nothing, release the GIL, and divide by zero as numpy does. They may use functions
and constants of any file, since their cache is named by a digest of all that they use.
"""

import threading
from collections.abc import Callable
from functools import cache, update_wrapper
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])
Record = Any  # one element of a structured array
REORDERED = {"reassoc", "contract", "arcp", "nsz"}  # sums may suit the vector unit; NaN keeps its meaning
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
# A helper that is not inlined exists twice after compiling and once after loading, and the two round apart.
_HELPER_OPTIONS: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": True}
_lock = threading.Lock()


class Loop:
    """Stands in for a numba function until Python calls it, or numba compiles a call of it."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any], is_cached: bool) -> None:
        update_wrapper(self, function)
        self.function, self.options, self._is_cached = function, options, is_cached
        self._dispatcher: Any = None

    def __call__(self, *arguments: Any) -> Any:
        return (self._dispatcher or self.dispatcher)(*arguments)

    @property
    def dispatcher(self) -> Any:
        with _lock:
            if self._dispatcher is None:
                njit, code_cache = _numba()
                dispatcher = njit(**self.options)(self.function)
                if self._is_cached:
                    dispatcher._cache = code_cache(dispatcher)
                self._dispatcher = dispatcher
        return self._dispatcher


def compiled(**options: Any) -> Callable[[Function], Function]:
    """For a function that Python calls."""

    def decorate(function: Function) -> Function:
        return cast(Function, Loop(function, _OPTIONS | options, is_cached=True))

    return decorate


def helper(function: Function) -> Function:
    """For a function that only compiled ones call."""
    return cast(Function, Loop(function, _HELPER_OPTIONS, is_cached=False))


def start_numba() -> None:
    """Ahead of the first loop, which would otherwise wait for it."""
    from newsfuse.running.code_cache import start_runtime

    _numba()
    start_runtime()


@cache
def _numba() -> tuple[Any, Any]:
    import numba
    from numba.extending import typeof_impl

    from newsfuse.running.code_cache import CodeCache

    typeof_impl.register(Loop)(lambda loop, _: numba.typeof(loop.dispatcher))
    return numba.njit, CodeCache
