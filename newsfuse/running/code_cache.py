"""Machine code kept between runs.

numba's own cache trusts an index that it writes before the code, watches only the function's own file, and
fails on a damaged entry. Here each entry is one file, named by what was compiled and led by a checksum. So it
is either right or a miss.
"""

import hashlib
import logging
import os
import pickle
import stat
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import config, serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.misc.appdirs import AppDirs

from newsfuse.running.code_digest import digest

_PACKAGE_FOLDER = Path(__file__).parent / "__pycache__"
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_KEPT_SECONDS = 30 * 86_400  # of another version's entries, since two installations may share a folder


class CodeCache(NullCache):
    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher
        self._name = f"{dispatcher.py_func.__module__}.{dispatcher.py_func.__name__}"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # numba would first import its whole compiler, and scipy's linear algebra, which takes several times
        # as long as the loading. Finished code needs only the symbols that these two lines register.
        rtsys.initialize(target_context)
        import_module("numba.cpython.hashing")
        name = self._file_name(sig, target_context)
        for folder in _folders():
            with suppress(Exception):  # whatever is wrong with an entry, compiling replaces it
                return CompileResult._rebuild(target_context, *pickle.loads(_read(folder / name)))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:  # it holds addresses of this process
            return
        name, content = self._file_name(sig, cres.target_context), serialize.dumps(cres._reduce())
        for folder in _folders():
            with suppress(OSError):
                _write(folder / name, content)
                self._prune(folder)
                return
        _warn_once()

    @cached_property
    def _version(self) -> str:
        """The prefix of this function's entries. Globals are read at its first call, as numba reads them."""
        libraries = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
        settings = (getattr(config, name) for name in ("BOUNDSCHECK", "OPT"))
        return f"{self._name}-{digest(self._dispatcher, libraries, *settings)}"

    def _file_name(self, sig: Any, target_context: Any) -> str:
        return f"{self._version}-{digest(sig, target_context.codegen().magic_tuple())}.code"

    def _prune(self, folder: Path) -> None:
        for path in folder.glob(f"{self._name}-*"):
            with suppress(OSError):
                if not path.name.startswith(self._version) and _age(path) > _KEPT_SECONDS:
                    path.unlink()


def _folders() -> Iterator[Path]:
    """All are read, and the first that allows it is written. The last serves an account with no home."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "newsfuse")
    else:
        yield _PACKAGE_FOLDER
    if (personal := Path(AppDirs("newsfuse", appauthor=False).user_cache_dir)).is_absolute():
        yield personal
    if private := _private_folder():
        yield private


def _private_folder() -> Path | None:
    """In the temporary folder. What is in it gets run, so no other account may be able to write there."""
    if os.name != "posix":
        return None
    with suppress(OSError):
        folder = Path(tempfile.gettempdir(), f"newsfuse-code-{os.geteuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
        if stat.S_ISDIR(found.st_mode) and found.st_uid == os.geteuid() and not found.st_mode & 0o022:
            return folder
    return None


def _read(path: Path) -> bytes:
    stored = path.read_bytes()
    checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    if hashlib.sha256(content).digest() != checksum:
        raise ValueError(f"{path} is damaged")
    return content


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{os.urandom(4).hex()}")
    try:
        draft.write_bytes(hashlib.sha256(content).digest() + content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _age(path: Path) -> float:
    return time.time() - path.stat().st_mtime


@cache
def _warn_once() -> None:
    logging.getLogger("newsfuse").warning(
        "Compiled code cannot be kept, so every run starts slowly. Free some space, or set NUMBA_CACHE_DIR "
        "to a folder that this account may write.",
        extra={"code": "no-cache"},
    )
