"""Settings for a process that is newsfuse's own. A program that imports newsfuse keeps its own."""

import ctypes
import gc
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

# A run makes many objects and little garbage; Python's default is to look for it after every 700.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000
_SWITCH_SECONDS = 2e-4  # how long a thread that comes back from numpy waits for its turn
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # of glibc's mallopt


_is_own = False


def may_fork() -> bool:
    """Another thread could hold a lock at that moment, and macOS's own libraries do not survive it."""
    return _is_own and sys.platform == "linux" and threading.active_count() == 1


def tune_process() -> None:
    global _is_own
    _is_own = True
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    sys.setswitchinterval(_SWITCH_SECONDS)
    if sys.platform == "linux":
        # Otherwise each product's arrays go back to the system, and the next one's fault in page by page.
        with suppress(AttributeError, OSError):
            mallopt = ctypes.CDLL(None).mallopt
            mallopt(_M_TRIM_THRESHOLD, 64 << 20)
            mallopt(_M_MMAP_THRESHOLD, 8 << 20)


@contextmanager
def importing() -> Iterator[None]:
    """For a command's heavy imports, whose objects last and so need never be searched for garbage."""
    if _is_own:
        gc.disable()
    try:
        yield
    finally:
        if _is_own:
            gc.freeze()
            gc.enable()
