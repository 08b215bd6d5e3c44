"""Ending a run in good order when a scheduler or a person says so."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

WORKER_THREAD = "newsfuse-worker"
_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


class Stopped(BaseException):
    """Not an Exception, so that nothing takes it for the failure of one job."""

    def __init__(self, cause: signal.Signals) -> None:
        super().__init__(f"Stopped by {cause.name}.")
        self.exit_code = 128 + cause  # as a shell reports it


@contextmanager
def stoppable() -> Iterator[None]:
    """Turn the first signal into Stopped, and ignore more, since they would cut the tidying short."""
    stopping = False

    def stop(number: int, _: FrameType | None) -> None:
        nonlocal stopping
        if not stopping:
            stopping = True
            raise Stopped(signal.Signals(number))

    # Only the main thread may set handlers. A signal that the caller ignores, as nohup does, stays ignored.
    signals = _SIGNALS if threading.current_thread() is threading.main_thread() else []
    heeded = [number for number in signals if signal.getsignal(number) not in (signal.SIG_IGN, None)]
    previous = {number: signal.signal(number, stop) for number in heeded}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def abandon_threads(exit_code: int) -> None:
    """End the process now if a job is still running on a thread, which Python would wait for."""
    for thread in threading.enumerate():
        if thread.name.startswith(WORKER_THREAD):
            thread.join(0.2)
            if thread.is_alive():
                os._exit(exit_code)
