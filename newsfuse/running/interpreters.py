"""Workers that are fresh interpreters, for where a fork is unsafe, as it is within another program.

Unlike multiprocessing, loky does not run the caller's script again.
"""

import gc
import os
import signal
import threading
import time
from contextlib import suppress
from queue import Empty

from joblib.externals.loky import ProcessPoolExecutor

from newsfuse.running.tuning import tune_process

# Thread pools that would never be used only slow the start.
_ENVIRONMENT = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_IDLE_SECONDS = 300  # after which a worker ends


class InterpreterExecutor(ProcessPoolExecutor):
    def __init__(self, size: int) -> None:
        super().__init__(
            size, timeout=_IDLE_SECONDS, env=_ENVIRONMENT, initializer=_prepare, initargs=(os.getpid(),)
        )

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """`cancel_futures` drops the jobs that are under way too."""
        # While killing its workers, loky trips over jobs that are still queued, and prints a traceback.
        with suppress(AttributeError, Empty):
            while cancel_futures:
                self._work_ids.get_nowait()
        super().shutdown(wait=wait or cancel_futures, kill_workers=cancel_futures)


def _prepare(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches all processes, and the parent answers it
    gc.freeze()  # loky collects garbage now and then, and would search all that was ever imported
    tune_process()
    if os.name == "posix":
        threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    """A parent that is killed outright cannot stop its workers."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
