"""Workers in processes of their own.

Within another program each is a fresh interpreter, since that program's threads make a fork unsafe. Unlike
multiprocessing, loky does not run the caller's script again. The command line forks where the system is made
for it, which spares each worker a second of imports.
"""

import gc
import multiprocessing
import operator
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from queue import Empty
from typing import Any

from joblib import cpu_count as usable_cores  # heeds a container's quota
from joblib.externals.loky import ProcessPoolExecutor

from newsfuse.errors import NewsfuseError
from newsfuse.running.tuning import may_fork, tune_process
from newsfuse.running.workers import Pool, Progress

__all__ = ["Processes", "usable_cores"]

# Thread pools that would never be used only slow the start.
_ENVIRONMENT = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_FRESH = {"timeout": 300, "env": _ENVIRONMENT}  # one that is idle for so many seconds ends


class Processes(Pool):
    """They start with the first job and serve every stream after it."""

    _executor: ProcessPoolExecutor

    def __init__(self, size: int, progress: Progress | None = None) -> None:
        # Forks are all made with the first job, before the executor has threads, and are never replaced.
        start = {"context": multiprocessing.get_context("fork")} if may_fork() else _FRESH
        executor = ProcessPoolExecutor(size, initializer=_prepare, initargs=(os.getpid(),), **start)
        super().__init__(executor, size, progress)

    def prepare(self, chores: Sequence[Callable[[], None]]) -> None:
        self.map(operator.call, chores, len(chores), "Preparing")

    def close(self) -> None:
        busy = not self._is_idle
        # While killing its workers, loky trips over jobs that are still queued, and prints a traceback.
        with suppress(AttributeError, Empty):
            while True:
                self._executor._work_ids.get_nowait()
        self._executor.shutdown(wait=busy, kill_workers=busy)

    def _in_order(self, function: Callable, jobs: Iterator) -> Iterator[Any]:
        try:
            yield from super()._in_order(function, jobs)
        except BrokenExecutor:
            raise NewsfuseError(
                "A worker process was killed, perhaps for lack of memory. Nothing was written. Try fewer "
                "--jobs."
            ) from None


def _prepare(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches all processes, and the parent answers it
    signal.signal(signal.SIGTERM, signal.SIG_DFL)  # a fork has its parent's handler
    gc.freeze()  # loky collects garbage now and then, and would search all that was ever imported
    tune_process()
    if os.name == "posix":
        threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    """A parent that is killed outright cannot stop its workers."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
