"""Settings for a process that is newsfuse's own. A program that imports newsfuse keeps its own."""

import atexit
import ctypes
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import TYPE_CHECKING

from newsfuse.running.cores import usable_cores

if TYPE_CHECKING:
    from newsfuse.running.forks import ForkServer

# A run makes many objects and little garbage; Python's default is to look for it after every 700.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000
_SWITCH_SECONDS = 2e-4  # how long a thread that comes back from numpy waits for its turn
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # of glibc's mallopt
# Parallel work goes by product. Threads that a library starts at import only slow the start, and bar forks.
_NO_THREADS = {"OPENBLAS_NUM_THREADS": "1", "JE_ARROW_MALLOC_CONF": "background_thread:false"}

_is_own = False
_fork_server: "ForkServer | None" = None


def fork_server() -> "ForkServer | None":
    return _fork_server


def tune_process() -> None:
    global _is_own
    _is_own = True
    for name, value in _NO_THREADS.items():
        os.environ.setdefault(name, value)
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    sys.setswitchinterval(_SWITCH_SECONDS)
    keep_freed_memory()


@cache
def keep_freed_memory() -> None:
    """Otherwise each product's arrays go back to the system, and the next one's fault in page by page."""
    if sys.platform == "linux":
        with suppress(AttributeError, OSError):
            mallopt = ctypes.CDLL(None).mallopt
            mallopt(_M_TRIM_THRESHOLD, 64 << 20)
            mallopt(_M_MMAP_THRESHOLD, 8 << 20)


def expect_workers() -> None:
    if _fork_server and usable_cores() > 1:
        _fork_server.prepare()


@contextmanager
def importing() -> Iterator[None]:
    """For a command's heavy imports, which workers then share, and whose objects are never garbage."""
    global _fork_server
    if not _is_own:
        yield
        return
    from newsfuse.running.forks import ForkServer

    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
    if _fork_server is None and (_fork_server := ForkServer.start()):
        atexit.register(_fork_server.close)
