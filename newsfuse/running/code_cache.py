"""Machine code kept between runs.

numba's own cache trusts an index that it writes before the code, watches only the function's own file, and
fails on a damaged entry. Here an entry is named by what was compiled, and any fault in it is a miss.
"""

import pickle
import sys
from contextlib import suppress
from functools import cached_property
from importlib import import_module
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import config, serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

from newsfuse.running.cache_files import keep, kept
from newsfuse.running.code_digest import digest


class CodeCache(NullCache):
    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher
        self._name = f"{dispatcher.py_func.__module__}.{dispatcher.py_func.__name__}"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        start_runtime()
        for content in kept(self._name, self._version, _variant(sig, target_context)):
            with suppress(Exception):  # whatever is wrong with an entry, compiling replaces it
                return CompileResult._rebuild(target_context, *pickle.loads(content))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:  # it holds addresses of this process
            return
        *parts, callees = cres._reduce()
        # Loading a callee's environment imports its module, and only one that holds objects is ever read.
        content = serialize.dumps((*parts, tuple(each for each in callees if each.consts)))
        keep(content, self._name, self._version, _variant(sig, cres.target_context))

    @cached_property
    def _version(self) -> str:
        """Globals are read at the function's first call, as numba reads them."""
        libraries = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
        settings = (getattr(config, name) for name in ("BOUNDSCHECK", "OPT"))
        return digest(self._dispatcher, libraries, *settings)


def start_runtime() -> None:
    """numba would first import its whole compiler, and scipy's linear algebra, which takes several times as
    long as loading. Finished code needs only the symbols that these two lines register.
    """
    rtsys.initialize(cpu_target.target_context)
    import_module("numba.cpython.hashing")


def _variant(signature: Any, target_context: Any) -> str:
    return digest(signature, target_context.codegen().magic_tuple())
