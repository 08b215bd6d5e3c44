"""Workers in processes of their own.

Each is a fresh interpreter. A fork would start sooner, but is unsafe beside the threads of pyarrow and the
progress bar, and would inherit the folder's lock. Unlike multiprocessing, loky does not run the caller's
script again.
"""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from queue import Empty
from typing import Any
from weakref import WeakSet

from joblib import cpu_count as usable_cores  # heeds a container's quota
from joblib.externals.loky import ProcessPoolExecutor

from newsfuse.errors import NewsfuseError
from newsfuse.running.tuning import tune_process
from newsfuse.running.workers import Pool, Progress

__all__ = ["Processes", "usable_cores"]

# Thread pools that would never be used only slow the start.
_ENVIRONMENT = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_IDLE_SECONDS = 300


class Processes(Pool):
    """They start with the first job and serve every stream after it."""

    _executor: ProcessPoolExecutor

    def __init__(self, size: int, progress: Progress | None = None) -> None:
        executor = ProcessPoolExecutor(
            size, timeout=_IDLE_SECONDS, initializer=_prepare, initargs=(os.getpid(),), env=_ENVIRONMENT
        )
        super().__init__(executor, size, progress)
        self._futures: WeakSet[Future] = WeakSet()

    def close(self) -> None:
        busy = not all(future.done() for future in self._futures)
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

    def _submit(self, function: Callable, job: Any) -> Future:
        self._futures.add(future := super()._submit(function, job))
        return future


def _prepare(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches all processes, and the parent answers it
    tune_process()
    if os.name == "posix":
        threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    """A parent that is killed outright cannot stop its workers."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
